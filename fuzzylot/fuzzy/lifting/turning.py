"""Where a formula may be least inside the cut of one input, as formulas that a solver can differentiate.

A kink whose arms are linear in the input has a formula for its place. A smooth valley is found by bisection on the sign
of the slope and then Newton's method, written out step by step. The search only proposes points of the cut. That none
is better is proved at the solution, so a search that misses costs a refusal, and never a wrong cut.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from fuzzylot.algebra.expression import (
    ZERO,
    Expr,
    call,
    fold,
    holding,
    largest,
    names_in,
    rebuild,
    smallest,
    substitute,
    walk,
)
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.fuzzy.lifting.breaks import is_kink
from fuzzylot.fuzzy.lifting.cuts import Ends
from fuzzylot.fuzzy.lifting.method import Method
from fuzzylot.fuzzy.lifting.signs import slope

# By `Method.turns`. At 0, only a provably convex formula is searched.
_BRACKETS = (1, 1, 4)
"""Into how many equal parts the support is cut, each to be searched for a valley."""
_HALVINGS = (6, 10, 14)
_MORE_HALVINGS = 28
_NEWTON_STEPS = 2


def clipped(value: Expr, ends: Ends) -> Expr:
    return smallest(largest(value, ends[0]), ends[1])


class TurningPoints:
    """The places at which `formula` may be least, as the input `name` runs over its support."""

    def __init__(self, formula: Expr, name: Any, supports: Mapping[Any, Ends], method: Method) -> None:
        self.name, self.support, self.effort = name, supports[name], method.turns
        first = slope(formula, name)
        second = slope(first, name)
        self._first, self._second = _with_ramps(first), _with_ramps(second)

        # What keeps the formula from being smooth in the input.
        moving = holding([formula], {name})
        kinks = [node for node in walk([formula]) if node in moving and is_kink(node)]
        has_steps = any(node.op == "hull" for node in walk([first]))
        self._kink_places = [] if has_steps else list(self._places_of(kinks))
        self._is_smooth = not kinks and not has_steps
        self._is_parabola = self._is_smooth and name not in names_in(second)

        # How it bends between its kinks.
        bends_up = method.signs.throughout(second, supports) > 0
        bends_down = method.signs.throughout(-second, supports) > 0
        # The solver would need the fourth derivative of a differential equation's solution, and has only two.
        is_numerical = any(node.op in OPERATIONS and OPERATIONS[node.op].is_sampled for node in moving)

        self.seeks_a_valley = not (has_steps or bends_down or is_numerical) and (bends_up or self.effort > 0)
        self.has_places = self.seeks_a_valley or bool(self._kink_places)
        self.is_concave = self._is_smooth and bends_down
        self.cover_the_ends = self.seeks_a_valley and self._is_smooth and bends_up
        """The one valley of a convex formula, moved into a cut, is as good as either end of that."""
        knows_every_kink = not has_steps and len(self._kink_places) == len(kinks)
        self.are_complete = self.cover_the_ends or (bends_down and knows_every_kink)
        """Whether the places and the ends of a cut are sure to hold the least value."""

        self._depend_on = names_in(first, *self._kink_places)
        self._found: dict[tuple[Any, ...], list[Expr]] = {}

    def _places_of(self, kinks: list[Expr]) -> Iterator[Expr]:
        """Where the two arms of a kink meet, if their difference is linear in the input."""
        for kink in kinks:
            gap = kink.args[0] - kink.args[1]
            rate = slope(gap, self.name)
            if self.name not in names_in(rate) and not rate.equals(0):
                (at_zero,) = substitute([gap], {self.name: ZERO})
                yield -at_zero * rate / (rate**2 + 1e-200)  # -at_zero/rate, and 0 where the arms run parallel

    def places(self, others: Mapping[Any, Expr], level: float) -> list[Expr]:
        """With the other inputs at the given values. The places may lie outside the support.

        Towards a support that starts at 0, a valley can sharpen without end. So the lower the level, the longer the
        search. At a kink it stays short: a long one would find the value, but give the solver a wrong slope.
        """
        halvings = _HALVINGS[self.effort]
        if self._is_smooth:
            halvings += int(-math.log2(max(level, 2.0**-_MORE_HALVINGS)))
        key = (halvings, *(others[name] for name in self._depend_on if name in others))
        if key not in self._found:
            valleys = self._valleys(others, halvings) if self.seeks_a_valley else []
            self._found[key] = substitute(self._kink_places, others) + valleys
        return self._found[key]

    def _valleys(self, others: Mapping[Any, Expr], halvings: int) -> list[Expr]:
        first, second = substitute([self._first, self._second], others)
        low, high = self.support
        if self._is_parabola:  # one step of Newton's method lands on its vertex
            return [self._newton_step(first, second, (low + high) / 2, high - low)]
        width = (high - low) / _BRACKETS[self.effort]
        found = []
        for bracket in range(_BRACKETS[self.effort]):
            place = self._bisected(first, low + (bracket + 0.5) * width, width, halvings)
            for _ in range(_NEWTON_STEPS):
                place = clipped(self._newton_step(first, second, place, width * 0.5**halvings), self.support)
            found.append(place)
        return found

    def _bisected(self, first: Expr, middle: Expr, width: Expr, halvings: int) -> Expr:
        """Each step goes downhill, half as far as the one before."""
        # rate/√(rate² + flat) is a smooth sign. It differs from the true one only where the slope is next to nothing.
        typical = (self._at(first, middle + side * width / 4) for side in (-1, 1))
        flat = 1e-20 * sum(rate**2 for rate in typical) + 1e-80
        place = middle
        for halving in range(halvings):
            rate = self._at(first, place)
            place = place - width * 0.5 ** (halving + 2) * rate / call("sqrt", rate**2 + flat)
        return place

    def _newton_step(self, first: Expr, second: Expr, place: Expr, reach: Expr) -> Expr:
        """Downhill, and no longer than `reach`."""
        rate, bend = substitute([first, second], {self.name: place})
        return place - rate * reach / (largest(bend * reach, rate, -rate) + 1e-100)

    def _at(self, formula: Expr, place: Expr) -> Expr:
        return substitute([formula], {self.name: place})[0]


def _with_ramps(root: Expr) -> Expr:
    """The slope of a kink as a steep ramp, which every solver can take."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op != "choose":
            return rebuild(node, args)
        test, then, otherwise = args
        return otherwise + (then - otherwise) * (1 + test / call("sqrt", test**2 + 1e-40)) / 2

    return fold([root], visit)[0]
