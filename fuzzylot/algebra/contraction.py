"""Bound tightening: what limits on expressions imply for their symbols. An empty result proves a conflict."""

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.algebra.ranges import Interval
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
                for slots, implied in zip(arguments, OPERATIONS[op].implies(result, *known), strict=False):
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
