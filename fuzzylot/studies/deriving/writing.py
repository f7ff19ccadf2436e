"""A SymPy expression as an author would write it: first as a graph, and from that as text in the formula language."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import sympy

from fuzzylot.algebra.expression import Expr, const, fold, names_in, symbol
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable, Total, layers_of, operations_by_function
from fuzzylot.studies.deriving.terms import size_of

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_SHORT_SUM = 24
"""A sum with more symbols than this is not put over one denominator, since a fraction cannot break across lines."""
_LONG_WHOLE = 10**10


@lru_cache(maxsize=8192)
def as_graph(formula: Formula, last: frozenset[str] = frozenset()) -> Expr:
    """In a product, the symbols named in `last` follow the others, as decisions follow their coefficients."""
    if formula.is_Symbol:
        return symbol(formula.name)
    if formula in (sympy.oo, -sympy.oo):
        return const(math.inf) if formula == sympy.oo else Expr("neg", (const(math.inf),))
    if formula.is_Add:
        return _sum(formula, last)
    if formula.is_Mul or formula.is_Pow or formula.is_Rational or formula.is_Float:
        return _product(formula, last)
    if formula is sympy.pi:
        return const(math.pi)
    if formula is sympy.E:
        return Expr("exp", (const(1),))
    if isinstance(formula, sympy.Integral):
        return Expr("integral", tuple(as_graph(part, last) for part in layers_of(formula)))
    op = "sum" if isinstance(formula, Total) else operations_by_function().get(type(formula))
    if op is None:
        raise NotDerivable(f"the formula language has no {type(formula).__name__}")
    return Expr(op, tuple(as_graph(argument, last) for argument in formula.args))


def _joined(op: str, parts: Iterable[Expr]) -> Expr:
    return reduce(lambda a, b: Expr(op, (a, b)), parts)


def _natural(name: str) -> list[Any]:
    """So that C2 comes before C10."""
    return [int(part) if i % 2 else part.lower() for i, part in enumerate(re.split(r"(\d+)", name))]


def _is_negative(term: Formula) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _sum(formula: Formula, last: frozenset[str]) -> Expr:
    coefficients = [term.as_coeff_Mul()[0] for term in formula.args]
    is_constant = last.isdisjoint(map(str, formula.free_symbols))
    is_mean = all(x.is_Rational and x.q > 1 for x in coefficients) and (is_constant or size_of(formula) == 1)
    if is_mean and size_of(formula) <= _SHORT_SUM and not formula.has(sympy.Integral):
        denominator = math.lcm(*(x.q for x in coefficients))
        return Expr("div", (as_graph(formula * denominator, last), const(denominator)))

    def place(term: Formula) -> Any:
        names = names_in(as_graph(term, last))
        return term.is_number, [_natural(name) for name in sorted(names, key=last.__contains__)]

    terms = sorted(formula.args, key=place)
    first = next((term for term in terms if not _is_negative(term)), terms[0])
    terms.remove(first)
    rest = [Expr("neg", (as_graph(-term, last),)) if _is_negative(term) else as_graph(term, last) for term in terms]
    return _joined("add", [as_graph(first, last), *rest])


def _product(formula: Formula, last: frozenset[str]) -> Expr:
    """One fraction, with whole numbers in its brackets, and all square roots under one sign."""
    coefficient, rest = formula.as_coeff_Mul()
    number, radicands, powers = sympy.S.One, [], []
    for base, power in map(_base_and_power, sympy.Mul.make_args(rest)):
        if base.is_Add and power.is_Integer:
            content, base = base.primitive()
            if all(map(_is_negative, base.args)):
                content, base = -content, -base
            coefficient *= content**power
        if abs(power) != sympy.S.Half:
            powers += [(base, power)] * (base != 1)
        elif base.is_Rational:
            number *= base ** (2 * power)
        else:
            radicands.append(base ** (2 * power))
    size, is_negative = abs(coefficient), bool(coefficient.is_negative)
    for i, (base, power) in enumerate(powers):
        if is_negative and base.is_Add and abs(power) == 1 and any(map(_is_negative, base.args)):
            powers[i], is_negative = (-base, power), False  # -(a - b) reads better as b - a
    if number != 1 and radicands and size.is_Rational and (size.q > 1 or not powers):
        number, size = number * size**2, sympy.S.One
    root = None
    if number != 1 or radicands:
        inside = as_graph(sympy.Mul(number, *radicands), last)
        is_divisor = inside.op == "div" and inside.args[0].equals(1)
        root = Expr("sqrt", (inside.args[1] if is_divisor else inside,)), is_divisor
    whole = _fraction(size, powers, last, root)
    return Expr("neg", (whole,)) if is_negative else whole


def _base_and_power(factor: Formula) -> tuple[Formula, Formula]:
    return (factor.base, factor.exp) if factor.is_Pow else (factor, sympy.S.One)


def _fraction(
    number: Formula, powers: list[tuple[Formula, Formula]], last: frozenset[str], root: tuple[Expr, bool] | None = None
) -> Expr:
    def place(pair: tuple[Formula, Formula]) -> Any:
        base = pair[0]
        names = names_in(as_graph(base, last))
        return (
            base.is_Function or base.has(sympy.Integral),
            bool(last & {*names}),
            not base.is_Atom,
            [*map(_natural, names)],
        )

    is_plain = number.is_Rational and number.q < _LONG_WHOLE
    top, bottom = ([const(x)] * (x != 1) for x in ((number.p, number.q) if is_plain else (float(number), 1)))
    for base, power in sorted(powers, key=place):
        side, power = (bottom, -power) if power.is_Number and power < 0 else (top, power)
        graph = as_graph(base, last)
        side.append(graph if power == 1 else Expr("pow", (graph, as_graph(power, last))))
    if root:
        (bottom if root[1] else top).append(root[0])
    numerator = _joined("mul", top or [const(1)])
    return Expr("div", (numerator, _joined("mul", bottom))) if bottom else numerator


class _Text(NamedTuple):
    text: str
    rank: int = _ATOM

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"


def as_text(graph: Expr, pi: str = "pi") -> str:
    """`pi` is the constant's spelling, which a parameter may have taken."""

    def visit(node: Expr, args: list[_Text]) -> _Text:
        if node.op == "symbol":
            return _Text(node.data)
        if node.op == "const":
            is_whole = node.data.is_integer() and node.data < 1e15
            return _Text(pi if node.data == math.pi else str(int(node.data)) if is_whole else repr(node.data))
        if node.op == "neg":
            return _Text(f"-{args[0].within(_PRODUCT)}", _SUM)
        if node.op == "add":
            second = f"- {args[1].text[1:]}" if node.args[1].op == "neg" else f"+ {args[1].text}"
            return _Text(f"{args[0].text} {second}", _SUM)
        if node.op == "mul":
            return _Text(f"{args[0].within(_PRODUCT)}*{args[1].within(_PRODUCT)}", _PRODUCT)
        if node.op == "div":
            return _Text(f"{args[0].within(_PRODUCT)}/{args[1].within(_POWER)}", _PRODUCT)
        if node.op == "pow":
            return _Text(f"{args[0].within(_ATOM)}^{args[1].within(_ATOM)}", _POWER)
        name = OPERATIONS[node.op].spelling if node.op in OPERATIONS else {"sum_over": "sum"}.get(node.op, node.op)
        return _Text(f"{name}({', '.join(arg.text for arg in args)})")

    return fold([graph], visit)[0].text
