"""Bound tightening: what limits on expressions imply for their symbols. An empty result proves that they clash."""

from collections.abc import Sequence

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.functions import FUNCTIONS, Array
from fuzzylot.algebra.intervals import Interval
from fuzzylot.algebra.tape import Tape

_SLACK = 1e-11  # ends that cross by less than this share may have crossed through rounding
_UNDERFLOW = 1e-300  # an end that is 0 may have been this


def contract(tape: Tape, low: Array, high: Array, limits: Interval) -> tuple[Array, Array, Array]:
    """One pass. `limits` has the ends for each root. Gives the inputs' new ends, and where nothing is left."""
    ends = np.empty((2, *low.shape))
    empty = np.zeros(len(low), bool)
    for rows in tape.passes(len(low)):
        below, above = tape.spread(low[rows], high[rows])
        below, above = np.fmax(below, -np.inf), np.fmin(above, np.inf)
        with np.errstate(all="ignore"):
            # The terms of a sum may cancel, so its rounding is relative to them and not to itself.
            noise = np.zeros(below.shape)
            for op, place, arguments in tape.steps:
                if op in ("add", "neg"):
                    sizes = np.maximum(np.maximum(below[arguments], -above[arguments]), 0.0)
                    noise[place] = np.maximum(_SLACK * sizes, noise[arguments]).max(axis=0)
            forward = below.copy(), above.copy()
            wanted = limits[0][:, None], limits[1][:, None]
            empty[rows] = _narrow(below, above, tape.roots, wanted, noise[tape.roots])
            for op, place, arguments in reversed(tape.steps):
                known = [(below[i], above[i]) for i in arguments]
                low_end, high_end = below[place], above[place]
                result = (
                    low_end - _margin(op, low_end, forward[0][place], noise[place]),
                    high_end + _margin(op, high_end, forward[1][place], noise[place]),
                )
                for slots, implied in zip(arguments, _inverse(op, result, known), strict=False):
                    empty[rows] |= _narrow(below, above, slots, implied, noise[place])
        ends[:, rows] = below[: tape.inputs].T, above[: tape.inputs].T
    ends[abs(ends) < 1e-140] = 0.0
    return ends[0], ends[1], empty


def _margin(op: str, end: Array, forward: Array, noise: Array) -> Array:
    """How far to move an end outwards, so that rounding in the inverse cuts nothing off.

    An end that no limit has moved has nothing to teach, and can be moved far.
    """
    rounding = 0.0 if op in ("add", "neg", "mul", "div") else 4e-16
    size = np.minimum(abs(end), 1e300)
    return np.asarray(np.where(end == forward, 1e-6 * size + noise, rounding * size) + _UNDERFLOW)


def _narrow(below: Array, above: Array, slots: Array, implied: Interval, noise: Array) -> Array:
    old = below[slots], above[slots]
    low, high = np.fmax(old[0], np.minimum(implied[0], 1e300)), np.fmin(old[1], np.maximum(implied[1], -1e300))
    crossed = low - high > _SLACK * np.minimum(abs(low), abs(high)) + noise
    low, high = np.minimum(low, old[1]), np.maximum(high, old[0])
    if len(set(slots.tolist())) == len(slots):
        below[slots], above[slots] = low, high
    else:
        np.maximum.at(below, slots, low)
        np.minimum.at(above, slots, high)
    return np.asarray(crossed.any(axis=0))


def _inverse(op: str, result: Interval, arguments: Sequence[Interval]) -> Sequence[Interval]:
    a, b = arguments[0], arguments[-1]
    match op:
        case "add":
            return [intervals.add(result, intervals.negate(other)) for other in (b, a)]
        case "neg":
            return [intervals.negate(result)]
        case "mul":
            return [_quotient(result, other) for other in (b, a)]
        case "div":
            return [intervals.multiply(result, b), _quotient(a, result)]
        case "max":
            return [(-np.inf, result[1])] * 2
        case "min":
            return [(result[0], np.inf)] * 2
        case "pow":
            return [_base(result, a, b)]
    function = FUNCTIONS.get(op)
    if function is None or function.inverse is None:
        return []
    low, high = result if op == "log" else (np.maximum(result[0], 0.0), np.maximum(result[1], 0.0))
    return [(function.inverse(low), function.inverse(high))]


def _quotient(product: Interval, factor: Interval) -> Interval:
    anything = (product[0] <= 0) & (product[1] >= 0) & (factor[0] <= 0) & (factor[1] >= 0)
    return intervals.select(anything, (-np.inf, np.inf), intervals.divide(product, factor))


def _base(result: Interval, base: Interval, exponent: Interval) -> Interval:
    fixed = (exponent[0] == exponent[1]) & (exponent[0] != 0)
    root = np.where(fixed, 1 / exponent[0], 1.0)
    size = intervals.power((np.maximum(result[0], 0.0), np.maximum(result[1], 0.0)), (root, root))
    positive = fixed & ((base[0] >= 0) | (exponent[0] % 1 != 0))
    even = fixed & (exponent[0] % 2 == 0)
    return intervals.select(positive, size, intervals.select(even, (-size[1], size[1]), (-np.inf, np.inf)))
