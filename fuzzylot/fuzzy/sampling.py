"""Values drawn from a fuzzy number, with its membership function as the density, by inverse transform sampling."""

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.fuzzy.shapes import Knot, Profile

_CURVE_LEVELS = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2
"""A curved side is followed by straight lines between these levels, which are close where curves are steep."""


def value_at(shares: Array, profile: Profile, vertices: Array) -> Array:
    """The values below which these `shares` of the area under the membership function lie.

    The first axis of `vertices` runs over those of the profile, and the others are broadcast with `shares`.
    """
    points, grades = _outline(profile, vertices)
    widths = np.diff(points, axis=0)
    areas = [width * (left + right) / 2 for width, left, right in zip(widths, grades[:-1], grades[1:], strict=True)]
    wanted = shares * sum(areas)
    value = points[0] + np.zeros(wanted.shape)
    for start, width, area, left, right in zip(points, widths, areas, grades, grades[1:], strict=False):
        # Under a straight side the area grows as left*t + slope*t^2/2. This form of the root t cannot cancel.
        with np.errstate(all="ignore"):
            inside = np.minimum(wanted, area)
            root = np.sqrt(np.maximum(left**2 + 2 * (right - left) * inside / width, 0))
            value = np.where((wanted > 0) & (area > 0), start + np.minimum(2 * inside / (left + root), width), value)
        wanted = wanted - area
    return np.asarray(value)


def _outline(profile: Profile, vertices: Array) -> tuple[Array, Array]:
    """Points from left to right, and their grades."""
    if not profile.curves:
        return vertices, np.array(profile.left + profile.right[::-1])
    lows, highs = zip(*(profile.ends(vertices, Knot(level)) for level in _CURVE_LEVELS.tolist()), strict=True)
    return np.array([*lows, *highs[::-1]]), np.r_[_CURVE_LEVELS, _CURVE_LEVELS[::-1]]
