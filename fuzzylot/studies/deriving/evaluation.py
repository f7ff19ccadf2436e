"""The values of formulas that hold integrals and sums over items.

Arrays end in the axes trial and item. Each variable of integration puts one more axis in front.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.formulations.calculus.primitives import FAR
from fuzzylot.fuzzy.quadrature import gauss
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable
from fuzzylot.studies.deriving.writing import as_graph

_NODES, _DEEPEST = 32, 3


class Point:
    """A value for each symbol, by name. `depth` counts the axes in front of trial and item."""

    def __init__(self, values: Mapping[str, Array], items: int = 1, depth: int = 0) -> None:
        self.values, self.items, self.depth = dict(values), items, depth

    def __call__(self, formula: Formula) -> Array:
        return self.of_graph(as_graph(formula))

    def first(self, formula: Formula) -> float:
        """In the first trial, for the first item."""
        return float(self(formula).flat[0])

    def moved(self, values: Mapping[str, Array]) -> "Point":
        return Point({**self.values, **values}, self.items, self.depth)

    def spanning(self, ranges: Mapping[str, tuple[Array, Array, Array]]) -> "Point":
        """With one more axis. For each new symbol, `ranges` has two ends, and shares of the way between them."""
        shape = (-1,) + (1,) * (self.depth + 2)
        values = {name: start + (end - start) * shares.reshape(shape) for name, (start, end, shares) in ranges.items()}
        return Point(self.values | values, self.items, self.depth + 1)

    @np.errstate(all="ignore")
    def of_graph(self, root: Expr) -> Array:
        integrals = dict.fromkeys(node for node in walk([root]) if node.op == "integral")
        outermost = {root, *(arg for node in walk([root], integrals) for arg in node.args)} & integrals.keys()
        known = {node: self._integral(*node.args) for node in outermost}
        return np.atleast_2d(fold([root], self._visit, known)[0])

    def _visit(self, node: Expr, args: list[Any]) -> Any:
        if node.op == "const":
            return np.float64(node.data)
        if node.op == "sum":
            return (np.atleast_2d(args[0]) * np.ones(self.items)).sum(axis=-1, keepdims=True)
        if args:
            return OPERATIONS[node.op].value(*args)
        if node.data not in self.values:
            raise NotDerivable("a case depends on the solution of a differential equation")
        return self.values[node.data]

    def _integral(self, integrand: Expr, variable: Expr, start: Expr, end: Expr) -> Array:
        low, high = self.of_graph(start), self.of_graph(end)
        reaches_down, reaches_up = (low <= -FAR).all(), (high >= FAR).all()
        if not (reaches_down or reaches_up):
            return np.where(low == high, 0.0, self._sum(integrand, variable, low, high - low, _between_limits()))
        middle = np.zeros((1, 1)) if reaches_down and reaches_up else high if reaches_down else low
        sides = [-1.0] * bool(reaches_down) + [1.0] * bool(reaches_up)
        return np.asarray(sum(side * self._sum(integrand, variable, middle, side, _to_infinity()) for side in sides))

    def _sum(self, integrand: Expr, variable: Expr, start: Array, width: Any, rule: tuple[Array, Array]) -> Array:
        if self.depth > _DEEPEST or (self.depth == _DEEPEST and len(rule[0]) > _NODES):
            raise NotDerivable("its integrals lie too deep inside one another for a formula to be checked")
        values = self.spanning({variable.data: (start, start + width, rule[0])}).of_graph(integrand)
        weights = rule[1].reshape((-1,) + (1,) * (self.depth + 2))
        return np.asarray(width * (values * weights).sum(axis=0))


@cache
def _between_limits() -> tuple[Array, Array]:
    """Gauss-Legendre nodes after Korobov's substitution, which tames a root such as t^0.4 at either limit."""
    u, weights = np.array(gauss(_NODES)).T
    return u**3 * (10 - 15 * u + 6 * u**2), weights * 30 * u**2 * (1 - u) ** 2


@cache
def _to_infinity() -> tuple[Array, Array]:
    """The double exponential rule from 0, for an integrand that decays at a scale near 1."""
    steps = np.arange(-3.5, 4.3, 0.05)
    nodes = np.exp(steps - np.exp(-steps))
    return nodes, 0.05 * nodes * (1 + np.exp(-steps))
