"""Integrals worked out where that gives a formula of the formula language. The others are left standing."""

from collections.abc import Set
from functools import lru_cache

import numpy as np
import sympy

from fuzzylot.studies.deriving.deadline import OutOfTime, within
from fuzzylot.studies.deriving.evaluation import Point
from fuzzylot.studies.deriving.regime import finite_range
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable, layers_of, normal_cdf
from fuzzylot.studies.deriving.terms import ONE, joined, separate
from fuzzylot.studies.deriving.writing import as_graph

_SECONDS = 3
"""For SymPy to find one antiderivative."""
_AGREEMENT = 2e-8
_LONGEST_EXPANSION = 400
_T = sympy.Dummy("t", real=True)


def worked_out(formula: Formula, point: Point, decisions: Set[sympy.Symbol]) -> Formula:
    """An integral also stays if its formula fails at the data, as (exp(θ*T) - 1)/θ does at θ = 0."""
    if not formula.has(sympy.Integral):
        return formula
    if not isinstance(formula, sympy.Integral):
        return formula.func(*(worked_out(part, point, decisions) for part in formula.args))

    def checked(integral: Formula) -> Formula:
        # A constant with logarithms in it stays whole, to become one helper. Its definition is worked out then.
        is_constant = integral.free_symbols.isdisjoint(decisions) and not integral.function.has(sympy.Integral)
        is_hard = not integral.function.is_polynomial(*integral.variables) and integral.limits[0][2].is_number
        return integral if is_constant and is_hard else integrated(integral, point)

    # With the decisions moved out in front, one hopeless coefficient does not hold back the others.
    parts = joined(separate(formula, decisions))
    return parts.xreplace({integral: checked(integral) for integral in _outermost(parts)})


def integrated(integral: sympy.Integral, point: Point) -> Formula:
    found = _innermost_first(integral, point)
    # A power of 0 has a value only with a positive exponent. The comparison below confirms that it has one.
    found = found.replace(lambda part: part.is_Pow and part.base == 0, lambda _: sympy.S.Zero)
    return found if np.allclose(point(found), point(integral), rtol=_AGREEMENT, atol=0) else integral


def _outermost(formula: Formula) -> set[Formula]:
    if isinstance(formula, sympy.Integral):
        return {formula}
    return set().union(*map(_outermost, formula.args))


def _innermost_first(integral: sympy.Integral, point: Point) -> Formula:
    integrand, variable, start, end = layers_of(integral)
    middle = point.moved({variable.name: point(sympy.Add(*finite_range(start, end)) / 2)})
    integrand = integrand.xreplace({inner: _innermost_first(inner, middle) for inner in _outermost(integrand)})
    factor, rest = integrand.as_independent(variable, as_Add=False)
    done, standing = [], []
    for summand in _distributed(rest):
        primitive = _primitive(summand, variable, middle)
        value = sympy.nan if primitive is None else _at(primitive, variable, end) - _at(primitive, variable, start)
        if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            standing.append(summand)
        else:
            done.append(value)
    if not done:
        return factor * sympy.Integral(rest, (variable, start, end))
    total = sympy.Add(*done)
    if start.is_number and end.is_number and total.is_polynomial() and sympy.count_ops(total) < _LONGEST_EXPANSION:
        total = sympy.expand(total)  # over α, this gives the weighted sum of vertices that papers print
    return factor * (total + sympy.Integral(sympy.Add(*standing), (variable, start, end)) if standing else total)


def _at(primitive: Formula, variable: sympy.Symbol, limit: Formula) -> Formula:
    """At infinity, a term with a falling exponential vanishes. The check against quadrature confirms that."""
    if not limit.is_infinite:
        return primitive.subs(variable, limit)
    terms = separate(primitive, {variable})
    lasting = {
        term: x for term, x in terms.items() if not any(isinstance(y, sympy.exp) for y in sympy.Mul.make_args(term))
    }
    return sympy.Add(*(coefficient * term.subs(variable, limit) for term, coefficient in lasting.items()))


def _distributed(integrand: Formula) -> list[Formula]:
    """The summands, where a weight such as α may stand before their bracket."""
    sums = [factor for factor in sympy.Mul.make_args(integrand) if factor.is_Add]
    return [integrand / sums[0] * part for part in sums[0].args] if len(sums) == 1 else [integrand]


def _primitive(integrand: Formula, variable: sympy.Symbol, middle: Point) -> Formula | None:
    parts = []
    for term, coefficient in separate(integrand, {variable}).items():
        constants: dict[Formula, sympy.Symbol] = {}
        found = _antiderivative(_pattern(term, variable, constants, middle))
        if found is None:
            return None
        found = found.xreplace({_T: variable} | {symbol: constant for constant, symbol in constants.items()})
        # The integral of 1/x is log|x|.
        negative = [x for x in found.atoms(sympy.log) if (middle(x.args[0]) < 0).all()]
        parts.append(coefficient * found.xreplace({x: sympy.log(-x.args[0]) for x in negative}))
    return sympy.Add(*parts)


def _pattern(part: Formula, variable: sympy.Symbol, constants: dict[Formula, sympy.Symbol], point: Point) -> Formula:
    """With a positive letter for each constant. So SymPy sees a small problem, and the same one at each vertex."""
    if part == variable:
        return _T
    if part.is_Number:
        return part
    if variable not in part.free_symbols:
        sign = -1 if (point(part) < 0).all() else 1
        return sign * constants.setdefault(sign * part, sympy.Symbol(f"constant {len(constants)}", positive=True))
    if isinstance(part, sympy.Integral):
        return part
    if part.is_Add or part.is_Mul:
        terms = separate(part, {variable}) if part.is_polynomial(variable) else {}
        if terms and terms.keys() != {part}:
            return sympy.Add(
                *(_pattern(c, variable, constants, point) * t.subs(variable, _T) for t, c in terms.items())
            )
    return part.func(*(_pattern(arg, variable, constants, point) for arg in part.args))


@lru_cache(maxsize=512)
def _antiderivative(term: Formula) -> Formula | None:
    if not _is_promising(term):
        return None
    try:
        found = within(_SECONDS, lambda: sympy.integrate(term, _T, conds="none", meijerg=False))
        found = found.replace(sympy.erf, lambda x: 2 * normal_cdf(sympy.expand(sympy.sqrt(2) * x)) - 1)
        as_graph(found)
    except (OutOfTime, NotDerivable, NotImplementedError, sympy.PolynomialError):
        return None
    return None if found.has(sympy.Integral) else found


def _is_promising(term: Formula) -> bool:
    """SymPy takes long to give up on the rest: a function of more than a polynomial, or a product of two functions."""
    hard = [x for x in sympy.Mul.make_args(term) if not x.is_polynomial(_T)]
    if len(hard) > 1:
        return len(hard) == 2 and all(x.is_Pow and x.exp == -ONE and x.base.diff(_T, 2) == 0 for x in hard)
    for part in hard:
        base, power = part.as_base_exp()
        if isinstance(part, sympy.exp):
            return bool(power.is_polynomial(_T) and sympy.degree(power, _T) <= 2)
        inside = base.args[0] if isinstance(base, sympy.log | sympy.sin | sympy.cos) else base
        return bool(inside.is_polynomial(_T) and inside.diff(_T, 2) == 0 and power.diff(_T, 2) == 0)
    return True
