"""Signs proved by interval arithmetic, and remembered so that they can be proved again for other values."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzylot.algebra import intervals, numeric
from fuzzylot.algebra.expression import Expr, fold, symbol
from fuzzylot.algebra.functions import Array
from fuzzylot.algebra.intervals import Interval

LEVEL = symbol("α level")  # no user's name has a space


def evaluate(roots: Sequence[Expr], values: Mapping[Any, Any], items: int = 1) -> list[Any]:
    """Like `numeric.evaluate`, where the last axis runs over the items and `sum` adds up along it."""
    with np.errstate(all="ignore"):
        return numeric.interpret(roots, values, numeric.OPERATIONS | {"sum": lambda x: _summed(x, items)})


def _summed(values: Any, items: int) -> Array:
    return np.asarray((values * np.ones(items)).sum(axis=-1, keepdims=True))


class Signs:
    """`ranges` holds the symbols' ends: numbers, or arrays with the axes scenario and item."""

    def __init__(self, ranges: Mapping[Any, Interval], items: int = 1) -> None:
        self.ranges = {LEVEL.data: (np.float64(0), np.float64(1)), **ranges}
        self.items = items
        self.relied_on: dict[Expr, int] = {}
        self.answers: list[int] = []
        self._known: dict[Expr, Interval] = {}
        self._operations: dict[str, Callable[..., Interval]] = intervals.OPERATIONS | {
            "sum": lambda x: (_summed(x[0], items), _summed(x[1], items))
        }

    def __call__(self, node: Expr) -> int:
        """1 if the node is never negative, -1 if never positive, else 0."""
        low, high = self._range(node)
        sign = 1 if np.all(low >= 0) else -1 if np.all(high <= 0) else 0
        if sign and node.op != "const":
            self.relied_on[node] = sign
        self.answers.append(sign)
        return sign

    def hold_for(self, ranges: Mapping[Any, Interval]) -> bool:
        other = Signs(ranges, self.items)
        ends = ((other._range(node), sign) for node, sign in self.relied_on.items())
        return all(np.all(low >= 0) if sign > 0 else np.all(high <= 0) for (low, high), sign in ends)

    def _range(self, node: Expr) -> Interval:
        with np.errstate(all="ignore"):
            return fold([node], self._visit, self._known)[0]

    def _visit(self, node: Expr, args: list[Interval]) -> Interval:
        if args:
            return self._operations[node.op](*args)
        return self.ranges[node.data] if node.op == "symbol" else intervals.point(node.data)
