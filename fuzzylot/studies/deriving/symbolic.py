"""What SymPy lacks for inventory models: exact constants, the normal functions, and the sum over items."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from types import SimpleNamespace
from typing import Any

import sympy

from fuzzylot.algebra.operations import OPERATIONS

Formula = Any
"""A SymPy expression."""

_ROUNDING = 1e-13


class NotDerivable(Exception):
    """Its text says what stands in the way, as a clause."""


class ItemSymbol(sympy.Symbol):
    """A quantity that differs by item. Outside a `Total` it belongs to the typical item."""


class Total(sympy.Function):
    """The sum over the items."""

    @classmethod
    def eval(cls, summand: Formula) -> Formula:
        return summand if summand == 0 else None

    def _eval_derivative(self, by: sympy.Symbol) -> Formula:
        slope = self.args[0].diff(by)
        return slope if isinstance(by, ItemSymbol) else Total(slope)

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive or None


class normal_cdf(sympy.Function):
    is_positive = True

    @classmethod
    def eval(cls, z: Formula) -> Formula:
        if isinstance(z, normal_quantile):
            return z.args[0]
        return {sympy.oo: sympy.S.One, -sympy.oo: sympy.S.Zero, sympy.S.Zero: sympy.S.Half}.get(z)

    def fdiff(self, argindex: int = 1) -> Formula:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)


class normal_loss(sympy.Function):
    is_positive = True

    def fdiff(self, argindex: int = 1) -> Formula:
        return normal_cdf(self.args[0]) - 1


class normal_quantile(sympy.Function):
    is_real = True

    def fdiff(self, argindex: int = 1) -> Formula:
        return sympy.sqrt(2 * sympy.pi) * sympy.exp(self**2 / 2)


LIBRARY = SimpleNamespace(**vars(sympy), normal_cdf=normal_cdf, normal_loss=normal_loss)


def applied(op: str, *arguments: Formula) -> Formula:
    """An operation of the table, in its SymPy form."""
    if op == "normal_quantile":  # it stays whole, so that it can be written again
        return normal_quantile(*arguments)
    form = OPERATIONS[op].sympy if op in OPERATIONS else None
    try:
        if form is not None:
            return form(LIBRARY, *arguments)
    except AttributeError:  # SymPy has no function of this name
        pass
    raise NotDerivable(f"it has no symbolic form of {op}(...)")


@cache
def operations_by_function() -> dict[type, str]:
    """The way back, for the functions that files can spell."""
    found = {}
    for op, operation in OPERATIONS.items():
        arguments = sympy.symbols(f"x:{len(operation.directions)}")
        try:
            form = applied(op, *arguments) if operation.spelling else None
        except NotDerivable:
            continue
        if isinstance(form, sympy.core.function.Application) and set(form.args) == set(arguments):
            found[type(form)] = op
    return found


@cache
def exact(number: float) -> Formula:
    """The constant that a float stands for. The parser has already worked out such parts as 1/6 and log(2)."""
    if math.isinf(number):
        return sympy.oo if number > 0 else -sympy.oo
    if number < 0:
        return -exact(-number)
    short = f"{number:.10g}"
    if abs(float(short) - number) <= _ROUNDING * number / 10:
        return sympy.Rational(short)
    for candidate in _candidates(number):
        if abs(float(candidate) - number) <= _ROUNDING * number:
            return candidate
    return sympy.Float(number, 17)


def _candidates(number: float) -> Iterator[Formula]:
    def fraction(value: float, most: int) -> Formula:
        return sympy.Rational(Fraction(value).limit_denominator(most))

    yield fraction(number, 20_000)
    if not 1e-4 < number < 1e4:
        return
    for unit in (sympy.pi, 1 / sympy.pi, sympy.E, sympy.log(2), 1 / sympy.log(2), sympy.log(10)):
        yield fraction(number / float(unit), 100) * unit
    for unit in (sympy.S.One, sympy.pi, 1 / sympy.pi):
        yield sympy.sqrt(fraction(number**2 / float(unit), 400) * unit)
    if number < 10:
        yield sympy.log(fraction(math.exp(number), 100))


def layers_of(integral: sympy.Integral) -> tuple[Formula, sympy.Symbol, Formula, Formula]:
    """The integrand, variable and limits of the outermost integral. SymPy merges nested ones into one."""
    *inner, (variable, start, end) = integral.limits
    return sympy.Integral(integral.function, *inner) if inner else integral.function, variable, start, end


def without_empty_integrals(formula: Formula) -> Formula:
    """Leibniz's rule and Taylor's formula leave integrals of 0, and integrals from a limit to itself."""

    def is_empty(part: Formula) -> bool:
        return isinstance(part, sympy.Integral) and (part.function == 0 or any(a == b for _, a, b in part.limits))

    return formula.replace(is_empty, lambda _: sympy.S.Zero)


def slope(formula: Formula, x: sympy.Symbol) -> Formula:
    """The derivative. An integral is differentiated by Leibniz's rule."""
    return without_empty_integrals(formula.diff(x))


def differs_by_item(formula: Formula) -> bool:
    if isinstance(formula, Total):
        return False
    return isinstance(formula, ItemSymbol) or any(map(differs_by_item, formula.args))


def signed_symbol(name: str, values: Any, by_item: bool = False) -> sympy.Symbol:
    """A real symbol with the sign that all its values have. That lets SymPy take roots apart."""
    sign = "positive" if (values > 0).all() else "negative" if (values < 0).all() else "real"
    return (ItemSymbol if by_item else sympy.Symbol)(name, **{sign: True})
