"""The vertices of a unit cube as half-spaces cut it, by the double description method (Motzkin and others, 1953)."""

import numpy as np

from fuzzylot.algebra.arrays import Array

_ON_THE_PLANE = 1e-9
_BLOCK = 512


def corners(dimension: int) -> Array:
    """Of the unit cube. Neighbouring rows differ in one place, so each solve starts close to the last (Gray code)."""
    numbers = np.arange(2**dimension)
    return np.asarray(((numbers ^ (numbers >> 1))[:, None] >> np.arange(dimension)) & 1, float)


class Polytope:
    """`vertices` has a row for each, and `values` a number that the caller keeps for it, at first NaN."""

    def __init__(self, dimension: int) -> None:
        self.vertices = corners(dimension)
        self.values = np.full(len(self.vertices), np.nan)
        self._facets = np.c_[self.vertices == 0, self.vertices == 1].astype(np.float32)
        """1 where a vertex lies on a facet."""

    def cut(self, normal: Array, limit: float) -> bool:
        """Keeps the points with normal · x ≤ limit. Says whether any vertex went."""
        excess = (self.vertices @ normal - limit) / (abs(normal).sum() or 1.0)
        is_outside, is_inside = excess > _ON_THE_PLANE, excess < -_ON_THE_PLANE
        inner, outer = self._edges(np.flatnonzero(is_inside), np.flatnonzero(is_outside))
        share = (excess[inner] / (excess[inner] - excess[outer]))[:, None]
        crossings = self.vertices[inner] + share * (self.vertices[outer] - self.vertices[inner])
        self._facets = np.r_[
            np.c_[self._facets, ~is_inside][~is_outside],
            np.c_[self._facets[inner] * self._facets[outer], np.ones(len(inner), np.float32)],
        ]
        self.vertices = np.r_[self.vertices[~is_outside], crossings]
        self.values = np.r_[self.values[~is_outside], np.full(len(inner), np.nan)]
        return bool(is_outside.any())

    def _edges(self, inside: Array, outside: Array) -> tuple[Array, Array]:
        """Two vertices are joined if no third lies on all the facets that they share."""
        facets, pairs = self._facets, [np.empty((0, 2), int)]
        for start in range(0, len(inside), _BLOCK):
            some = inside[start : start + _BLOCK]
            i, j = np.nonzero(facets[some] @ facets[outside].T >= self.vertices.shape[1] - 1)
            pairs.append(np.c_[some[i], outside[j]])
        candidates = np.concatenate(pairs)
        is_edge = np.zeros(len(candidates), bool)
        for start in range(0, len(candidates), _BLOCK):
            first, second = candidates[start : start + _BLOCK].T
            shared = facets[first] * facets[second]
            is_edge[start : start + _BLOCK] = (shared @ facets.T == shared.sum(axis=1)[:, None]).sum(axis=1) == 2
        return candidates[is_edge, 0], candidates[is_edge, 1]
