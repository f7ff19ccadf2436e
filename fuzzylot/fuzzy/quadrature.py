"""Integrals over the level α: the nodes that the solver sees, and an adaptive check on them."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from fuzzylot.algebra.functions import Array

WHOLE = (0.0, 1.0)
"""The edges of a single panel."""

_HALVINGS = 24
_TOLERANCE = 2e-10


@cache
def gauss(count: int) -> list[tuple[float, float]]:
    points, weights = legendre.leggauss(count)
    return list(zip(((points + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))


def nodes(edges: Sequence[Any], count: int) -> list[tuple[Any, Any]]:
    """Levels and weights, `count` to a panel. The edges may be expressions."""
    panels = [(start, end - start) for start, end in pairwise(edges)]
    return [(start + width * point, width * weight) for start, width in panels for point, weight in gauss(count)]


@cache
def _lobatto() -> tuple[Array, Array]:
    """Six nodes that include the ends, so that a kink near an end is noticed."""
    polynomial = legendre.Legendre.basis(5)
    points = np.r_[-1.0, np.sort(polynomial.deriv().roots().real), 1.0]
    return (points + 1) / 2, 1 / (30 * polynomial(points) ** 2)


def moments(ends: Callable[[Array, Array], tuple[Array, Array]], count: int) -> tuple[Array, set[float]]:
    """For each of `count` fuzzy numbers its three defuzzified values and its size; and the edges that took.

    `ends(which, levels)` gives the cuts. The columns are graded mean, signed distance, centroid and size.
    """
    points, weights = _lobatto()
    owner, start = np.arange(count), np.zeros(count)
    support = ends(owner, start)
    centre, size = (support[0] + support[1]) / 2, np.maximum(abs(support[0]), abs(support[1]))
    radius = np.maximum((support[1] - support[0]) / 2, 1e-5 * size) + 1e-300

    def integrals(owner: Array, start: Array, width: float) -> Array:
        levels = start[:, None] + width * points
        low, high = (end.reshape(levels.shape) for end in ends(np.repeat(owner, len(points)), levels.ravel()))
        middle, extent = (low + high) / 2 - centre[owner, None], (high - low) / radius[owner, None]
        return np.asarray(width * np.stack([2 * levels * middle, middle, extent * middle, extent], axis=1) @ weights)

    sums, edges, coarse = np.zeros((count, 4)), set(WHOLE), integrals(owner, start, 1.0)
    for halving in range(1, _HALVINGS + 1):
        width = 0.5**halving
        left, right = integrals(owner, start, width), integrals(owner, start + width, width)
        rough = abs(left + right - coarse)[:, :3].max(axis=1) > _TOLERANCE * size[owner]
        rough &= halving < _HALVINGS
        np.add.at(sums, owner[~rough], (left + right)[~rough])
        owner, start = np.tile(owner[rough], 2), np.r_[start[rough], start[rough] + width]
        coarse = np.vstack([left[rough], right[rough]])
        edges.update(np.unique(start).tolist())
        if not len(owner):
            break
    with np.errstate(all="ignore"):
        centroid = np.where(sums[:, 3] > 1e-3, sums[:, 2] / sums[:, 3], sums[:, 1])
    return np.column_stack([centre + sums[:, 0], centre + sums[:, 1], centre + centroid, size]), edges
