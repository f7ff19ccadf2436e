"""What one layer of a problem is lifted with: its fuzzy inputs, its knots, its arithmetic and its defuzzifier."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from fuzzylot.algebra.expression import Expr, walk
from fuzzylot.fuzzy import quadrature
from fuzzylot.fuzzy.defuzzifiers import Defuzzifier
from fuzzylot.fuzzy.lifting.cuts import Ends
from fuzzylot.fuzzy.lifting.signs import Signs
from fuzzylot.fuzzy.shapes import Knot, Profile, between

MOST_TURNS = 2
_SAME_LEVEL = 1e-13


class Piece(NamedTuple):
    """The levels between two neighbouring knots. Every polygon is straight there."""

    start: Knot
    stop: Knot

    @property
    def width(self) -> float:
        return self.stop.level - self.start.level

    def level(self, share: Any) -> Any:
        return self.start.level + self.width * share

    def share(self, level: Any) -> Any:
        return (level - self.start.level) / self.width

    def inner_edges(self, edges: Iterable[float]) -> list[float]:
        """As shares, the edges of its panels."""
        inside = (edge for edge in edges if self.start.level + _SAME_LEVEL < edge < self.stop.level - _SAME_LEVEL)
        return [0.0, *sorted(map(self.share, set(inside))), 1.0]


@dataclass(eq=False)
class Input:
    """One layer of a fuzzy parameter, of a fuzzy decision, or of a number that `fuzzy(...)` makes."""

    label: str
    profile: Profile
    values: Sequence[Expr]
    height: float
    """Where it is cut off."""
    is_parameter: bool = False
    is_decision: bool = False
    is_shared: bool = True
    """Whether it is the same for all items."""
    _at: dict[Knot, Ends] = field(default_factory=dict)

    @cached_property
    def is_random(self) -> bool:
        """Whether it is a `fuzzy(...)` of a continuous random variable, and so a number of its own for each outcome."""
        return any(node.op == "outcome" for node in walk(self.values))

    def at(self, knot: Knot) -> Ends:
        if knot not in self._at:
            self._at[knot] = self.profile.ends(self.values, knot, self.height)
        return self._at[knot]

    def within(self, piece: Piece, share: Expr | float) -> Ends:
        if share in (0, 1):
            return self.at(piece.stop if share else piece.start)
        if self.profile.curves:
            level = piece.level(share) * (self.height / self.profile.height)
            outer, inner = (self.values[0], self.values[3]), (self.values[1], self.values[2])
            shares = [curve.share(level) for curve in self.profile.curves]
        else:
            outer, inner, shares = self.at(piece.start), self.at(piece.stop), [share, share]
        # Each form is the one whose range interval arithmetic gets right.
        low, high = (
            start + part * (stop - start) if self.is_parameter else between(start, stop, part)
            for start, stop, part in zip(outer, inner, shares, strict=True)
        )
        return low, high


@dataclass(eq=False)
class Method:
    arithmetic: str
    defuzzifier: Defuzzifier
    knots: Sequence[Knot]
    height: float
    signs: Signs
    edges: Sequence[float] = quadrature.WHOLE
    """Of the panels over which α is integrated, beside those that knots and curves call for."""
    turns: int = 0
    """How hard to look inside the cuts for the places where a formula turns or steps, from 0 to `MOST_TURNS`."""
    decisions: Collection[Any] = ()
    """The symbols that the solver moves."""
    inputs: dict[Any, Input] = field(default_factory=dict)
    """By the names of their symbols."""

    @cached_property
    def pieces(self) -> list[Piece]:
        return [Piece(start, stop) for start, stop in pairwise(self.knots) if start.level < stop.level]

    def piece_of(self, knot: Knot) -> Piece:
        """The one that holds a level. A knot belongs to the piece below it, unless it stands above."""
        reach = knot.level + (_SAME_LEVEL if knot.above else -_SAME_LEVEL)
        return next((piece for piece in self.pieces if piece.stop.level >= reach), self.pieces[-1])

    def nearest(self, knot: Knot) -> Knot:
        """The problem's own knot at this level, if it has one."""
        same = [own for own in self.knots if abs(own.level - knot.level) <= _SAME_LEVEL]
        return (same[-1] if knot.above else same[0]) if same else Knot(knot.level)
