"""The uncertain quantities of a problem, and crisp values drawn for them.

Each quantity has a stream of random numbers of its own, found from the seed and its name. So a draw does not depend on
how the work is split, and two problems with the same parameter are simulated on the same values of it.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold, names_in, rebuild, symbol, walk
from fuzzylot.algebra.numeric import OPERATIONS, evaluate
from fuzzylot.errors import InputError
from fuzzylot.formulations.lift.values import item_columns
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray, as_array
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.fuzzy.sampling import value_at
from fuzzylot.fuzzy.shapes import usual
from fuzzylot.studies.simulation.crisp import made_crisp

Drawn = dict[str, Array]
"""Crisp parameters by name. The axes are draw and item, and either may have length 1."""

_IDLE_ON_CRISP = ("defuzzified", "lower", "upper", "middle", "signed_distance", "opposite")
"""The marks that leave a crisp value as it is."""
_PROBES = (0.37, 2.9)
"""Two unremarkable values, at which a shape is compared to see whether it depends on a decision."""


@dataclass(frozen=True)
class _Quantity:
    name: str
    is_by_item: bool
    value_at: Callable[[Array, Drawn], Array]
    """From uniform shares, and the quantities before it."""


class Uncertainty:
    """`statement` is the crisp problem of one draw, in which each uncertain quantity is a parameter."""

    def __init__(self, stated: Statement) -> None:
        self._stated = stated
        self._item_count = len(stated.items.names) if stated.items else 1
        self._quantities: list[_Quantity] = []
        self._by_item = set(stated.items.columns if stated.items else ())
        self.warnings: list[str] = []
        given = {name: as_array(number) for name, number in stated.parameters.items()} | item_columns(stated)
        self._constants = {name: numbers.middle[None] for name, numbers in given.items()}
        for name, numbers in given.items():
            self._add_parameter(name, numbers)
        # A draw is judged by its cost alone: a criterion and goals are ways to choose among fuzzy costs.
        crisp = made_crisp(replace(stated, criterion=None, goals={}), self._add_made_number)
        self.statement = self._with_parameters(crisp)
        if not self._quantities:
            raise InputError("nothing in the problem is fuzzy or random, so every draw would be the same. Use solve.")

    @property
    def by_item(self) -> list[str]:
        return [quantity.name for quantity in self._quantities if quantity.is_by_item]

    def draw(self, seed: int, start: int, stop: int) -> Drawn:
        values = dict(self._constants)
        for quantity in self._quantities:
            width = self._item_count if quantity.is_by_item else 1
            values[quantity.name] = quantity.value_at(_shares(seed, quantity.name, start, stop, width), values)
        return {quantity.name: values[quantity.name] for quantity in self._quantities}

    def _add_parameter(self, name: str, numbers: FuzzyArray) -> None:
        if numbers.is_crisp.all():
            return
        shape = numbers.shapes[0]
        profile, vertices = shape.layer(numbers.values, 0)
        if shape.kind and not self.warnings:
            first = next(iter(numbers[0].layers), "first")
            self.warnings.append(f"Numbers with layers are drawn from the layer {first}. The others are left out.")
        quantity = _Quantity(name, name in self._by_item, lambda shares, _: value_at(shares, profile, vertices))
        self._quantities.append(quantity)

    def _add_made_number(self, node: Expr, vertices: list[Expr]) -> Expr:
        """A number made with fuzzy(...) follows its vertices. What is drawn is its place between the outer two."""
        own = next((name for name, value in self._stated.derived.items() if value is node), None)
        name = f"place in {own or f'fuzzy number {len(self._quantities)}'}"
        plain = fold(vertices, lambda part, args: args[0] if part.op in _IDLE_ON_CRISP else rebuild(part, args))
        is_by_item = bool(self._stated.items) and not self._is_common(vertices)
        self._quantities.append(_Quantity(name, is_by_item, partial(_place, plain)))
        self._by_item |= {name} if is_by_item else set()
        return vertices[0] + (vertices[-1] - vertices[0]) * symbol(name)

    def _is_common(self, roots: Sequence[Expr]) -> bool:
        """Whether they are the same for all items."""
        own = self._by_item | {name for name, choice in self._stated.choices.items() if not choice.shared}
        return own.isdisjoint(names_in(*roots))

    def _with_parameters(self, crisp: Statement) -> Statement:
        """The quantities that are new get a place among the parameters, with a value that every draw replaces."""
        if not self._quantities:
            return crisp
        first = {name: x[0] for name, x in self.draw(0, 0, 1).items() if name not in self._constants}
        shared = {name: FuzzyNumber(float(x[0])) for name, x in first.items() if name not in self._by_item}
        columns = {name: FuzzyArray.crisp(x) for name, x in first.items() if name in self._by_item}
        items = crisp.items and replace(crisp.items, columns={**crisp.items.columns, **columns})
        return replace(crisp, parameters={**crisp.parameters, **shared}, items=items)


def _shares(seed: int, name: str, start: int, stop: int, width: int) -> Array:
    """Uniform numbers strictly between 0 and 1. The axes are draw and item."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
    stream = np.random.PCG64(np.random.SeedSequence([seed, key])).advance(start * width)
    return np.maximum(np.random.Generator(stream).random((stop - start, width)), 2.0**-54)


def _place(vertices: Sequence[Expr], shares: Array, values: Drawn) -> Array:
    """From 0 at the first vertex to 1 at the last."""
    profile = usual(len(vertices))
    places = [_places_of_vertices(vertices, values, probe, shares.shape) for probe in _PROBES]
    if not np.allclose(*places, atol=1e-6):
        raise InputError(
            "simulate cannot draw a fuzzy(...) whose shape changes with a decision, since the policies would not meet "
            "the same draws. Write it as the decision times a fuzzy parameter, or plus one."
        )
    return value_at(shares, profile, places[0][profile.spread(len(vertices))])


def _places_of_vertices(vertices: Sequence[Expr], values: Drawn, probe: float, shape: tuple[int, ...]) -> Array:
    """Each part that has no drawn value, such as a decision, is taken to be `probe`."""
    unknown: dict[Expr, Expr] = {node: symbol(node) for node in walk(vertices) if _is_opaque(node)}
    roots = fold(vertices, rebuild, unknown)
    point: dict[Any, Any] = {name: values.get(name, probe) for name in names_in(*roots)}
    ends = np.array([np.broadcast_to(x, shape) for x in evaluate(roots, point)])
    with np.errstate(all="ignore"):
        return np.where(ends[-1] == ends[0], 0.0, (ends - ends[0]) / (ends[-1] - ends[0]))


def _is_opaque(node: Expr) -> bool:
    return node.op not in OPERATIONS and node.op not in ("const", "symbol")
