"""One equation solved for one unknown, by the steps of a derivation by hand.

SymPy's `solve` gives every root, in forms that nobody would print, and may take minutes. Here the optimum is known, so
its numbers pick the factor, the sign and the root.
"""

from collections.abc import Iterator, Set

import numpy as np
import sympy

from fuzzylot.studies.deriving.crisp import magnitude
from fuzzylot.studies.deriving.evaluation import Point
from fuzzylot.studies.deriving.regime import Relation
from fuzzylot.studies.deriving.symbolic import Formula, normal_cdf, normal_quantile
from fuzzylot.studies.deriving.terms import ONE, Terms, joined, separate, size_of, tidy, with_powers_joined

_SAME = 1e-5
_LONGEST = 300


def isolate(zero: Formula, x: sympy.Symbol, point: Point) -> Formula | None:
    """The x at which the formula is 0, if it has two terms in x or is a quadratic in a power of x."""
    if x not in zero.free_symbols:
        return None
    for form in _forms(zero, x):
        for root in _roots(separate(form, {x}), x, point):
            if np.allclose(point(root), point(x), rtol=_SAME, atol=1e-8 * (root == 0)):
                return root
    return None


def _forms(zero: Formula, x: sympy.Symbol) -> Iterator[Formula]:
    """The formula itself, and then the factors of its numerator."""
    yield zero
    if sympy.count_ops(zero) < _LONGEST:
        numerator = sympy.together(joined(separate(zero, {x}))).as_numer_denom()[0]
        yield numerator
        yield from (factor for factor in sympy.Mul.make_args(tidy(numerator)) if factor.is_Add and factor.has(x))


def _roots(terms: Terms, x: sympy.Symbol, point: Point) -> Iterator[Formula]:
    if len(terms) == 1:
        yield sympy.S.Zero
    elif len(terms) == 2:
        (first, a), (second, b) = terms.items()
        yield from _inverted(with_powers_joined(first / second), tidy(-b / a), x, point)
    elif len(terms) == 3:
        powers = {term.as_coeff_exponent(x): coefficient for term, coefficient in terms.items()}
        if all(rest == 1 and power.is_Rational for rest, power in powers):
            (low, c), (middle, b), (high, a) = sorted((power, value) for (_, power), value in powers.items())
            if high - middle == middle - low:
                width = sympy.sqrt(tidy(b**2 - 4 * a * c))
                for side in (width, -width):
                    yield from _inverted(x ** (middle - low), sympy.factor_terms((side - b) / (2 * a)), x, point)


def _inverted(part: Formula, value: Formula, x: sympy.Symbol, point: Point) -> Iterator[Formula]:
    """The x for which a part has a value, if the part can be undone one operation at a time."""
    while part != x:
        holding = [arg for arg in part.args if arg.has(x)]
        if len(holding) != 1:
            return
        (inner,) = holding
        if part.is_Add:
            value -= part - inner
        elif part.is_Mul:
            value /= part / inner
        elif isinstance(part, sympy.exp):
            value = sympy.log(value)
        elif isinstance(part, sympy.log):
            value = sympy.exp(value)
        elif isinstance(part, normal_cdf):
            value = normal_quantile(value)
        elif part.is_Pow and inner == part.exp:
            value = sympy.log(value) / sympy.log(part.base)
        elif part.is_Pow and (point(inner) < 0).all():
            value = -(((-1) ** part.exp * value) ** (1 / part.exp))
        elif part.is_Pow:
            value = (1 / value) ** (-1 / part.exp) if part.exp.could_extract_minus_sign() else value ** (1 / part.exp)
        else:
            return
        part = inner
    if not value.has(sympy.I, sympy.zoo, sympy.nan):
        yield value


def reduced(zero: Formula, x: sympy.Symbol, unknowns: Set[sympy.Symbol], point: Point) -> Relation:
    """An equation that gives no x: solved for the one function that holds x, or else cleared of fractions."""
    terms = separate(zero, {x})
    holding = [term for term in terms if term != ONE]
    if len(holding) == 1:
        coefficient = terms.pop(holding[0])
        return Relation.of(holding[0], "==", tidy(-joined(terms) / coefficient))
    terms = separate(zero, unknowns)
    lowest = sympy.Mul(*(y ** min(_power_of(y, term) for term in terms) for y in unknowns))
    number = sympy.gcd([coefficient.as_content_primitive()[0] for coefficient in terms.values()])
    cleared = [coefficient / number * (term / lowest) for term, coefficient in terms.items()]
    constant = sympy.Add(*(term for term in cleared if term.free_symbols.isdisjoint(unknowns)))
    sign = -1 if point.first(constant) > 1e-12 * magnitude(constant, point).flat[0] else 1
    left = sympy.Add(*(sign * term for term in cleared if term.free_symbols & unknowns))
    return Relation.of(min(tidy(left), sympy.factor_terms(left), key=size_of), "==", -sign * constant)


def _power_of(x: sympy.Symbol, term: Formula) -> Formula:
    power = term.as_powers_dict().get(x, 0)
    return power if sympy.sympify(power).is_Rational else 0
