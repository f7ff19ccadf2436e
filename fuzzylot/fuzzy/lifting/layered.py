"""A formula lifted in every layer of a problem. Without layers there is just one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold, total
from fuzzylot.fuzzy.lifting.cuts import Condition, Ends
from fuzzylot.fuzzy.lifting.extension import Extension
from fuzzylot.fuzzy.lifting.lifted import Check, Lifted, Size, Values, holds
from fuzzylot.fuzzy.lifting.method import Method
from fuzzylot.fuzzy.lifting.signs import evaluate
from fuzzylot.fuzzy.lifting.vertex_wise import VertexWise

LIFTS: dict[str, Callable[[Expr, Method], Lifted]] = {
    "function": Lifted,
    "alpha-cut": partial(Lifted, is_straight=False),
    "extension": Extension,
    "defuzzify-first": Lifted,
    "vertex-wise": VertexWise,
}


class Reading(NamedTuple):
    """A crisp value that a formula reads off one layer of a fuzzy number: defuzzified, or one end at a level."""

    value: Expr
    number: Lifted
    level: Expr | None = None
    upper: bool = False


@dataclass(eq=False)
class Layered:
    layers: Sequence[Lifted]
    weights: Sequence[float]
    readings: Sequence[Reading] = ()
    """All that its formula holds, however deep."""
    conditions: Sequence[Condition] = ()
    """What the marks in its formula demand."""

    @property
    def is_crisp(self) -> bool:
        """Whether it is crisp in each layer. It may still differ between them."""
        return all(layer.is_crisp for layer in self.layers)

    @property
    def vertices(self) -> Sequence[Expr]:
        """The ends of the first layer's support and core."""
        return self.layers[0].vertices

    @property
    def fuzzy_inputs(self) -> set[Any]:
        return {name for layer in self.layers for name in layer.inputs}

    @cached_property
    def value(self) -> Expr:
        """The weighted mean of the layers' defuzzified values."""
        return self._mean([layer.value for layer in self.layers])

    def _mean(self, values: Sequence[Expr]) -> Expr:
        shares: dict[Expr, float] = {}
        for value, weight in zip(first_alike(values), self.weights, strict=True):
            shares[value] = shares.get(value, 0.0) + weight
        return total(weight * value for value, weight in shares.items()) if len(shares) > 1 else values[0]

    def simple_bounds(self) -> Ends | None:
        """Expressions below and above `value`, if that itself is too involved to reason about."""
        bounds = [layer.simple_bounds() for layer in self.layers]
        if not any(bounds):
            return None
        low, high = zip(*(ends or (x.value, x.value) for ends, x in zip(bounds, self.layers, strict=True)), strict=True)
        return self._mean(low), self._mean(high)

    @property
    def parts(self) -> list[Lifted]:
        """The numbers that it reads from, and then its own layers."""
        return list(dict.fromkeys([*(reading.number for reading in self.readings), *self.layers]))

    def faults(self, values: Values, size: Size) -> dict[int, str]:
        """For each scenario at whose point the formulas do not give the fuzzy number, why not."""
        found: dict[int, str] = {}
        for sound, fault in self._checks(values, size):
            for row in np.flatnonzero(~np.broadcast_to(sound, size).all(axis=1)).tolist():
                found.setdefault(row, fault)
            if len(found) == size[0]:
                break
        return found

    def undefined(self, values: Values, size: Size) -> Array:
        """Where the formulas do not give the fuzzy number. The axes are scenario and item."""
        is_sound = np.ones(size, bool)
        for sound, _ in self._checks(values, size):
            is_sound &= np.broadcast_to(sound, size)
        return ~is_sound

    def _checks(self, values: Values, size: Size) -> Iterator[Check]:
        yield from holds(self.conditions, values, size)
        for part in self.parts:
            yield from part.checks(values, size)

    def exact(self, values: Values, size: Size) -> Array:
        """`value`, with its integrals over α taken adaptively. The axes are scenario and item."""
        integrals = [
            part for part in self.parts if part.is_integrated and (part in self.layers or "value" in vars(part))
        ]
        known = {part.value: part.integrated(values, size)[0] for part in integrals}
        return np.broadcast_to(evaluate([self.value], values, size[1], known)[0], size)


def first_alike(roots: Sequence[Expr]) -> list[Expr]:
    """For each root, the first that is the same formula. Layers give the same where no number tells them apart."""
    if len(roots) < 2:
        return list(roots)
    numbers: dict[Any, int] = {}
    found = fold(roots, lambda node, args: numbers.setdefault((node.op, node.data, *args), len(numbers)))
    return [roots[found.index(number)] for number in found]
