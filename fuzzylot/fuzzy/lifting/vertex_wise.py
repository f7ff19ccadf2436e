"""What most papers compute: the crisp formula with every input at its left end, and again at its right end.

The results need not ascend. They are defuzzified as they stand. A cut is the least interval that holds the ends at its
own level and at every knot above.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO, Expr, call, either, largest, smallest, substitute
from fuzzylot.fuzzy.lifting.cuts import Ends, with_means_taken
from fuzzylot.fuzzy.lifting.lifted import Check, Lifted, Size, Values
from fuzzylot.fuzzy.lifting.signs import slope
from fuzzylot.fuzzy.shapes import CORE, SUPPORT, Knot


class VertexWise(Lifted):
    def _ends(self, cuts: Mapping[Any, Ends]) -> Ends:
        if all(low is high for low, high in cuts.values()):
            return (self._at_side(cuts, 0),) * 2
        return self._at_side(cuts, 0), self._at_side(cuts, 1)

    def _at_side(self, cuts: Mapping[Any, Ends], side: int) -> Expr:
        return with_means_taken(substitute([self.root], {name: ends[side] for name, ends in cuts.items()})[0])

    @cached_property
    def direction(self) -> int:
        """1 if the formula provably rises with every input, so that its vertices ascend; -1 if it falls; else 0."""
        supports = self.inputs_at(SUPPORT)
        found = {self.method.signs.throughout(slope(self.root, name), supports) for name in self.inputs}
        return found.pop() if len(found) == 1 else 0

    def _knots_from(self, level: float) -> list[Knot]:
        first = self.method.nearest(Knot(level))
        return [first, *(knot for knot in self.method.knots if knot > first)]

    def end(self, level: Expr, upper: bool) -> Expr:
        if self.is_crisp or self.direction:
            return super().end(level, upper == (self.direction >= 0))
        extreme = largest if upper else smallest
        if level.op == "const":
            return extreme(*(end for knot in self._knots_from(level.data) for end in self.cut(knot)))
        end = extreme(super().end(level, False), super().end(level, True))
        for knot in self.method.knots[1:]:
            end = either(call("le", level, knot.level), extreme(end, *self.cut(knot)), end)
        return end

    def comparisons(self, other: Lifted, level: float, below: bool, surely: bool) -> list[Ends]:
        """The two sides of a rule take their inputs at the same end."""
        knots, difference = self._knots_from(level), VertexWise(self.root - other.root, self.method)
        if difference.is_crisp or difference.direction:
            right = (surely == below) == (difference.direction > 0)
            return [(self.cut(knots[0])[right], other.cut(knots[0])[right])]
        pairs = list(dict.fromkeys((self.cut(knot)[i], other.cut(knot)[i]) for knot in knots for i in (0, 1)))
        if surely:
            return pairs
        return [((smallest if below else largest)(*(own - others for own, others in pairs)), ZERO)]

    def simple_bounds(self) -> Ends | None:
        return None

    def corners(self, values: Values, size: Size, added_up: bool = False) -> Array:
        (least, low), (greatest, high) = self.cuts([SUPPORT, CORE], values, size, added_up)
        return np.array([least, low, high, greatest]) + 0.0

    def cuts(self, knots: Sequence[Knot], values: Values, size: Size, added_up: bool = False) -> Array:
        own, at_knots = (Lifted.cuts(self, each, values, size, added_up) for each in (knots, self.method.knots))
        found = np.sort(own, axis=0)
        for knot, low, high in zip(self.method.knots, *np.sort(at_knots, axis=0), strict=True):
            below = [i for i, other in enumerate(knots) if other < knot]
            found[:, below] = np.minimum(found[0, below], low), np.maximum(found[1, below], high)
        return found

    def checks(self, values: Values, size: Size) -> Iterator[Check]:
        vertices = self.outline(values, size)
        yield np.isfinite(vertices).all(axis=0), "it has no finite value" + " at some vertex" * (not self.is_crisp)
        if not self.method.defuzzifier.is_linear and "value" in self.__dict__:
            (value,), slack = self.evaluated([self.value], values, size), 1e-9 * abs(vertices).max(axis=0)
            yield (
                (vertices.min(axis=0) - slack <= value) & (value <= vertices.max(axis=0) + slack),
                f"its vertices are so far out of order that their {self.method.defuzzifier.words} lies outside them. "
                'Choose another defuzzifier, or arithmetic = "extension"',
            )
