"""Interval arithmetic on symbols (Moore, 1966). Each end is the one formula that the signs at the optimum select."""

from collections.abc import Sequence
from functools import reduce

import sympy

from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.studies.deriving.regime import ZERO, Ends, Regime
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable, applied


def cut_of(regime: Regime, op: str, arguments: Sequence[Ends]) -> Ends:
    """A crisp quantity has the same formula at both ends."""
    spelling = OPERATIONS[op].spelling or op
    if spelling in ("max", "min"):
        low, high = (extreme(regime, ends, spelling == "max") for ends in zip(*arguments, strict=True))
        return low, high
    if op == "abs":
        return _size(regime, *arguments)
    if all(low == high for low, high in arguments):
        return (applied(op, *(low for low, _ in arguments)),) * 2
    if op == "mul":
        return _product(regime, *arguments)
    if op == "div":
        dividend, (low, high) = arguments
        return _product(regime, dividend, (1 / high, 1 / low))
    if op == "pow":
        return _power(regime, *arguments)
    directions = OPERATIONS[op].directions
    if any(low != high and not direction for (low, high), direction in zip(arguments, directions, strict=True)):
        raise NotDerivable(f"{spelling}(...) of a fuzzy term may turn inside a cut")
    ordered = [ends[:: direction or 1] for ends, direction in zip(arguments, directions, strict=True)]
    low, high = (applied(op, *ends) for ends in zip(*ordered, strict=True))
    return low, high


def extreme(regime: Regime, values: Sequence[Formula], greatest: bool) -> Formula:
    def better(first: Formula, second: Formula) -> Formula:
        is_first_larger = regime.larger(first, second) == first
        return first if is_first_larger == greatest else second

    return reduce(better, values)


def _side(regime: Regime, x: Ends) -> int:
    """1 if the interval lies above zero, -1 if below, and 0 if it holds zero."""
    if regime.sign(x[0]) > 0:
        return 1
    return -1 if x[0] == x[1] or regime.sign(x[1]) < 0 else 0


def _negated(x: Ends) -> Ends:
    return -x[1], -x[0]


def _product(regime: Regime, x: Ends, y: Ends) -> Ends:
    for fuzzy, (factor, same) in ((x, y), (y, x)):
        if factor == same:
            low, high = fuzzy[:: regime.sign(factor)]
            return low * factor, high * factor
    # An evident sign costs no condition, so that factor is asked first.
    for a, b in ((y, x), (x, y)) if regime.is_evident(x[0]) else ((x, y), (y, x)):
        side = _side(regime, b)
        if side < 0:
            a, b = _negated(a), _negated(b)
        if side:
            own = _side(regime, a)
            return a[0] * b[own <= 0], a[1] * b[own >= 0]
    return extreme(regime, [x[0] * y[1], x[1] * y[0]], False), extreme(regime, [x[0] * y[0], x[1] * y[1]], True)


def _size(regime: Regime, x: Ends) -> Ends:
    side = _side(regime, x)
    return x if side > 0 else _negated(x) if side < 0 else (ZERO, regime.larger(-x[0], x[1]))


def _power(regime: Regime, base: Ends, exponent: Ends) -> Ends:
    power = exponent[0]
    if power != exponent[1]:
        low, high = _product(regime, (sympy.log(base[0]), sympy.log(base[1])), exponent)
        return sympy.exp(low), sympy.exp(high)
    low, high = (_size(regime, base) if power.is_even else base)[:: regime.sign(power)]
    return low**power, high**power
