"""The cuts of a given fuzzy number, and the defuzzified value of any, on arrays of levels.

Arrays have the axes level, scenario and item.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.legendre import Legendre, legvander

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.ranges import Interval
from fuzzylot.fuzzy.defuzzifiers import Defuzzifier
from fuzzylot.fuzzy.shapes import Knot, Profile

Cuts = Callable[[Array, Any], Interval]
"""From levels, and whether each lies just above a jump of the cuts."""

_SAME_LEVEL = 1e-13
_TOLERANCE = 1e-9
_ROUNDS = 16
_MOST_CELLS = 1 << 19  # levels times scenarios times items in one round
_MOST_PANELS = 256


def _lobatto(count: int) -> tuple[Array, Array]:
    """The nodes, and three rows of weights: for the mean, and for the last two Legendre coefficients.

    Its nodes include the ends of a panel, so that a kink beside an end is noticed.
    """
    polynomial = Legendre.basis(count - 1)
    points = np.r_[-1.0, np.sort(polynomial.deriv().roots().real), 1.0]
    return (points + 1) / 2, np.linalg.inv(legvander(points, count - 1))[[0, -2, -1]]


_SIMPSON, _FINE = _lobatto(3), _lobatto(13)


def on_side(levels: Sequence[float], vertices: Sequence[Any], at: Any, above: Any = False) -> Any:
    """The end of a cut, on straight lines between vertices at ascending levels."""
    end = vertices[0]
    for (bottom, top), (outer, inner) in zip(pairwise(levels), pairwise(vertices), strict=True):
        if top - bottom <= _SAME_LEVEL:
            end = np.where(at + np.where(above, _SAME_LEVEL, -_SAME_LEVEL) > bottom, inner, end)
        else:
            share = (at - bottom) / (top - bottom)
            end = np.where(share >= 1, inner, np.where(share > _SAME_LEVEL, outer + share * (inner - outer), end))
    return end


def cuts_of(profile: Profile, vertices: Sequence[Any], height: float) -> Cuts:
    """Of one layer of a given number, once it is cut off at a height."""

    def cuts(levels: Array, above: Any) -> Interval:
        own = levels * (height / profile.height)
        shares = [curve.share(own) for curve in profile.curves] if profile.curves else [own, own]
        left, right = profile.sides(vertices)
        return on_side(profile.left, left, shares[0], above), on_side(profile.right, right, shares[1], above)

    return cuts


def defuzzified(
    defuzzifier: Defuzzifier, cuts: Cuts, knots: Sequence[Knot], is_straight: bool, tolerance: float = _TOLERANCE
) -> tuple[Array, Any]:
    """The value and its error. `is_straight` says that the ends are linear in the level between the knots."""
    if defuzzifier.taps:
        return defuzzifier.of_taps(lambda knot: tuple(x[0] for x in cuts(_axis([knot.level]), knot.above))), 0.0
    levels = sorted({knot.level for knot in knots})
    start, width = np.array(levels[:-1]), np.diff(levels)
    centre = np.add(*cuts(_axis([0.5]), False))[0] / 2  # moments about it lose no digits to a narrow number

    def moments(rule: tuple[Array, Array]) -> Array:
        """The cuts' weights and weighted offsets. The axes are the rule's row, those two, panel, scenario, item."""
        shares, weights = rule
        at = _axis(start[:, None] + width[:, None] * shares)
        low, high = cuts(at, _axis(np.tile(shares == 0, len(start))))
        weight = defuzzifier.weigh(at, high - low) * _axis(np.repeat(width, len(shares)))
        offset = low + defuzzifier.upper_weight * (high - low) - centre
        both = np.array(np.broadcast_arrays(weight, weight * offset))
        return np.tensordot(weights, both.reshape(2, len(start), len(shares), *both.shape[2:]), axes=(1, 2))

    if is_straight:
        weight, moment = moments(_SIMPSON)[0].sum(axis=1)
        return centre + _quotient(moment, weight), 0.0

    accepted: Any = 0.0
    error: Any = 0.0
    for round_number in range(_ROUNDS):
        fine, *tails = moments(_FINE)
        weight, moment = accepted + fine.sum(axis=1)
        offset = _quotient(moment, weight)
        errors = np.sum([abs(_quotient(tail[1] - offset * tail[0], weight)) for tail in tails], axis=0)
        size = abs(centre) + _quotient(abs(fine[1]).sum(axis=0), abs(weight))
        is_rough = (errors > tolerance * size).any(axis=(1, 2))
        panels = 4 * is_rough.sum()
        if panels > min(_MOST_PANELS, _MOST_CELLS / (len(_FINE[0]) * centre.size)) or round_number == _ROUNDS - 1:
            is_rough[:] = False
        accepted, error = accepted + fine[:, ~is_rough].sum(axis=1), error + errors[~is_rough].sum(axis=0)
        if not is_rough.any():
            break
        start = (start[is_rough, None] + width[is_rough, None] * np.arange(4) / 4).ravel()
        width = np.repeat(width[is_rough] / 4, 4)
    return centre + offset, error


def _axis(levels: Any) -> Array:
    return np.reshape(levels, (-1, 1, 1))


def _quotient(top: Array, bottom: Array) -> Array:
    """A number without width gives its cuts no weight."""
    return np.where(bottom == 0, 0.0, top / bottom)
