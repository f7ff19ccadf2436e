"""The points of the inputs' cuts among which the least or the greatest value of a formula lies.

They are the corners, the turning points along each edge of the box, and one point found by searching all inputs in
turn (coordinate descent). Each is a formula, so it moves with the decisions.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from fuzzylot.algebra.expression import ONE, Expr, largest, names_in, smallest, substitute, total
from fuzzylot.fuzzy.lifting.cuts import Ends
from fuzzylot.fuzzy.lifting.roles import Roles
from fuzzylot.fuzzy.lifting.turning import clipped

Cuts = Mapping[Any, Ends]
Point = dict[Any, Expr]
"""A value for each monotone and each cornered input."""

_SWEEPS = (2, 3, 6)  # of the coordinate descent, by `Method.turns`


def monotone_ends(roles: Roles, cuts: Cuts, end: int) -> Point:
    """Each monotone input at the end of its cut that gives the least value, for `end` 0, or the greatest, for 1."""
    return {name: cuts[name][end if way > 0 else 1 - end] for name, way in roles.directions.items() if way}


class Candidates:
    """For one end of one cut. The searches are long enough for cuts from `level` up."""

    def __init__(self, roles: Roles, cuts: Cuts, end: int, level: float) -> None:
        self.roles, self.cuts, self.end, self.level = roles, cuts, end, level
        self.searched = roles.searched[end]
        self._monotone = monotone_ends(roles, cuts, end)
        # While one input is searched, those that are left to other formulas stand in the middle of their cuts.
        self._resting = {name: self._middle(name) for name in roles.not_monotone if name not in roles.cornered}

    def __iter__(self) -> Iterator[Point]:
        if not any(points.cover_the_ends for points in self.searched.values()):
            yield from self._corners_without([])
        for name in self.searched:
            for corner in self._corners_without([name]):
                yield from (corner | {name: place} for place in self._places(name, corner))
        with_valleys = [name for name, points in self.searched.items() if points.seeks_a_valley]
        if len(with_valleys) > 1:
            yield from (self._descended(corner, with_valleys) for corner in self._corners_without(with_valleys))

    def _middle(self, name: Any) -> Expr:
        return (self.cuts[name][0] + self.cuts[name][1]) / 2

    def _corners_without(self, left_out: Sequence[Any]) -> Iterator[Point]:
        names = [name for name in self.roles.cornered if name not in left_out]
        for ends in product(*(self.cuts[name] for name in names)):
            yield self._monotone | dict(zip(names, ends, strict=True))

    def _places(self, name: Any, point: Point) -> list[Expr]:
        """Where the formula may turn in one input, while the others stay at the point."""
        others = {other: value for other, value in (self._resting | point).items() if other != name}
        return [clipped(place, self.cuts[name]) for place in self.searched[name].places(others, self.level)]

    def _descended(self, corner: Point, names: list[Any]) -> Point:
        """From the middle of their cuts, each of these inputs in turn moves to its best place."""
        slopes = self.roles.slopes
        are_coupled = any(other in names_in(slopes[name]) for name in names for other in names if other != name)
        point = corner | {name: self._middle(name) for name in names}
        for name in names * (_SWEEPS[self.roles.method.turns] if are_coupled else 1):
            places = self._places(name, point) or [point[name]]
            values = [substitute([self.roles.root], self._resting | point | {name: place})[0] for place in places]
            weights = weights_of_the_extreme(values, self.end)
            point[name] = weighted_sum(weights, places) / total(weights)
        return point


def weights_of_the_extreme(values: Sequence[Expr], end: int) -> list[Expr]:
    """For each value, 1 if it is the least (or the greatest) and 0 if not, with a steep ramp between."""
    if len(values) == 1:
        return [ONE]
    extreme = (smallest, largest)[end](*values)
    return [largest(1 - 1e8 * (value - extreme) ** 2 / (extreme**2 + 1e-100), 0) for value in values]


def weighted_sum(weights: Sequence[Expr], values: Sequence[Expr]) -> Expr:
    return total(weight * value for weight, value in zip(weights, values, strict=True))
