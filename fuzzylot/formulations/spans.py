"""The least and the greatest value of expressions in parameters, for each scenario and each item."""

from collections.abc import Mapping
from functools import partial
from itertools import chain

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.intervals import Interval
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray, as_array
from fuzzylot.fuzzy.methods import ranges


class Spans:
    """All its arrays have the axes scenario and item. `varied` has a row a scenario."""

    def __init__(self, statement: Statement, varied: Mapping[str, FuzzyArray]) -> None:
        columns = statement.items.columns if statement.items else {}
        self.stated = {name: as_array(value) for name, value in (*statement.parameters.items(), *columns.items())}
        self.numbers = self.stated | dict(varied)
        self._by_item = columns.keys() - varied.keys()
        self.ends = {
            name: (self.laid_out(name, low), self.laid_out(name, high))
            for name, (low, high) in ranges(self.numbers, statement.arithmetic, statement.ranking).items()
        }
        self._item_count = len(statement.items.names) if statement.items else 1
        self._known: dict[float, dict[Expr, Interval | None]] = {}
        self._names: dict[Expr, list[str]] = {}

    def laid_out(self, name: str, values: Array) -> Array:
        """A value for each row of a parameter, along the axis on which those rows lie."""
        return values[None, :] if name in self._by_item else values[:, None]

    def shown(self, name: str, row: int, item: int) -> str:
        number = self.numbers[name]
        return f"{name} = {number.text(0 if len(number) == 1 else item if name in self._by_item else row)}"

    def names_in(self, *roots: Expr) -> list[str]:
        """Each node is visited once, however many checks share it."""
        found = fold(roots, lambda node, args: [node.data] if node.op == "symbol" else _joined(args), self._names)
        return _joined(found)

    def of(self, root: Expr, level: float = 0.0) -> Interval | None:
        """Over the cuts at a level. None if a parameter is unknown, or if it takes more than intervals to tell."""
        return fold([root], partial(self._visit, level), self._known.setdefault(level, {}))[0]

    def _visit(self, level: float, node: Expr, spans: list[Interval | None]) -> Interval | None:
        args = [span for span in spans if span is not None]
        if len(args) < len(spans):
            return None
        if node.op in OPERATIONS:
            return OPERATIONS[node.op].over(*args)
        match node.op:
            case "const":
                return intervals.point(node.data)
            case "symbol" if node.data in self.numbers:
                return self._cut(node.data, level) if level else self.ends[node.data]
            case "middle" | "signed_distance":
                name, number = node.args[0].data, self.numbers[node.args[0].data]
                crisp = number.middle if node.op == "middle" else number.defuzzified(node.op)
                return (self.laid_out(name, crisp),) * 2
            case "lower" | "upper" if node.args[1].op == "const" and (cut := self.of(node.args[0], node.args[1].data)):
                return (cut[node.op == "upper"],) * 2
            case "sum" if node.data is None:
                low, high = ((end * np.ones((1, self._item_count))).sum(axis=1, keepdims=True) for end in args[0])
                return low, high
            case "opposite":
                return args[0]
            case "fuzzy" if not level:
                return args[0][0], args[-1][1]
        return None

    def _cut(self, name: str, level: float) -> Interval:
        low, high = self.numbers[name].cut(level)
        return self.laid_out(name, low), self.laid_out(name, high)


def _joined(lists: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(lists)))
