"""Whether parameters lie within their limits, for one problem or a million scenarios at once."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.functions import Array
from fuzzylot.algebra.intervals import Interval
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS
from fuzzylot.text import shown

_CELLS = 1 << 16  # scenarios times items in one pass
_ITEMS_NAMED = 20

# For each need: the test on the ends of the support, what is amiss if it fails, and what is wanted.
_NEEDS: dict[str, tuple[Callable[[Any, Any], Any], str, str]] = {
    "positive": (lambda low, high: low > 0, "is not above zero", "above 0"),
    "non-negative": (lambda low, high: low >= 0, "reaches below zero", "0 or more"),
    "fraction": (lambda low, high: (low >= 0) & (high <= 1), "is no share", "from 0 to 1"),
    "non-zero": (lambda low, high: (low > 0) | (high < 0), "contains zero", "on one side of 0"),
    "finite": (lambda low, high: np.isfinite(low) & np.isfinite(high), "has no finite value", "finite"),
}

Pick = Callable[[Any], float]
"""Takes one scenario's and one item's value out of an array."""


class _Check(NamedTuple):
    names: list[str]
    passed: Any
    message: Callable[[Pick], str]


def parameter_faults(statement: Statement, vertices: Mapping[str, Array]) -> dict[int, list[str]]:
    """The faults of each scenario that has any, by its index.

    `vertices` holds arrays of shape (4, scenarios), which take the place of the statement's parameters, in every
    item. Without any, the statement itself is scenario 0.
    """
    varied = {name: np.asarray(values, dtype=float) for name, values in vertices.items()}
    count = max((values.shape[1] for values in varied.values()), default=1)
    items = statement.items
    # Every array has the axes vertex, scenario and item.
    given = {name: np.reshape(number.vertices, (4, 1, 1)) for name, number in statement.parameters.items()}
    given |= {name: column[:, None, :] for name, column in (items.columns if items else {}).items()}
    step = max(1, _CELLS // len(items.names)) if items else _CELLS
    faults: dict[int, list[str]] = {}
    with np.errstate(all="ignore"):
        for first in range(0, count, step):
            values = given | {name: array[:, first : first + step, None] for name, array in varied.items()}
            for row, fault in _Batch(statement, values, given).faults(min(step, count - first)):
                faults.setdefault(first + row, []).append(fault)
    return {row: list(dict.fromkeys(faults[row])) for row in sorted(faults)}


def defuzzified(vertices: Array, method: str) -> Array:
    """Along the first axis. The shift and the power of two change no digit, and keep a crisp number as it is."""
    unit = np.ldexp(0.5, np.frexp(vertices[3] - vertices[0])[1])
    return np.asarray(vertices[0] + unit * DEFUZZIFIERS[method].of_trapezoid(list((vertices - vertices[0]) / unit)))


class _Batch:
    def __init__(self, statement: Statement, values: Mapping[str, Array], given: Mapping[str, Array]) -> None:
        self.statement = statement
        self.values = values
        self.given = given
        self.first = statement.arithmetic == "defuzzify-first"
        self.extent = "once defuzzified" if self.first else "over its whole support"
        self.known: dict[Expr, Interval] = {}
        self.names: dict[Expr, list[str]] = {}

    def faults(self, count: int) -> Iterator[tuple[int, str]]:
        names = self.statement.items.names if self.statement.items else ()
        spoilt: dict[str, Any] = {}  # where a name has failed a check, later ones would only say so again
        for check in self._checks():
            if np.all(check.passed):
                continue
            failed = ~np.atleast_2d(check.passed)
            for name in check.names:
                if name in spoilt:
                    failed = failed & ~(spoilt[name] if failed.shape[1] > 1 else spoilt[name].any(1, keepdims=True))
            spoilt |= {name: spoilt.get(name, False) | failed for name in check.names}
            failed = np.broadcast_to(failed, (count, failed.shape[1]))
            for row in np.flatnonzero(failed.any(axis=1)).tolist():
                columns = failed[row].nonzero()[0]
                for column in columns[:_ITEMS_NAMED]:
                    message = check.message(partial(_pick, row, column))
                    yield row, f"item {shown(names[column])}: {message}" if failed.shape[1] > 1 else message
                if len(columns) > _ITEMS_NAMED:
                    yield (
                        row,
                        f"{len(columns) - _ITEMS_NAMED:,} more items have such a fault in {', '.join(check.names)}.",
                    )

    def _checks(self) -> Iterator[_Check]:
        limits = {parameter.name: parameter.limit for parameter in self.statement.model.parameters}
        for name in self.values:
            yield from self._own_checks(name, limits.get(name, "any"))
        for requirement in self.statement.requirements:
            names = self._names_in(requirement.larger, requirement.smaller)
            if self.values.keys() >= set(names):
                larger, smaller = self._range(requirement.larger), self._range(requirement.smaller)
                message = partial(self._not_above, requirement.labels, larger, smaller, requirement.reason)
                yield _Check(names, larger[0] > smaller[1], message)
        for domain in self.statement.domains:
            names = self._names_in(domain.value)
            if self.values.keys() >= set(names):
                span = self._range(domain.value)
                subject = f"{domain.where}: {domain.role}, made of {', '.join(names) or 'numbers'},"
                yield _Check(names, _NEEDS[domain.need][0](*span), partial(self._outside, subject, domain.need, span))

    def _names_in(self, *roots: Expr) -> list[str]:
        """Each node is visited once, however many checks share it."""
        found = fold(roots, lambda node, args: [node.data] if node.op == "symbol" else _joined(args), self.names)
        return _joined(found)

    def _own_checks(self, name: str, limit: str) -> Iterator[_Check]:
        values = self.values[name]

        def saying(fault: str) -> Callable[[Pick], str]:
            return lambda pick: f"{name} = {_number([pick(vertex) for vertex in values])}: {fault}."

        yield _Check([name], np.isfinite(values).all(axis=0), saying("give finite numbers"))
        yield _Check([name], (values[:-1] <= values[1:]).all(axis=0), saying("give the values in ascending order"))
        if limit != "any":
            test, _, wanted = _NEEDS[limit]
            crisp = np.all(values[0] == values[3]) and not self.first
            fault = f"it must be {wanted}" if crisp else f"it must be {wanted}, {self.extent} if it is fuzzy"
            yield _Check([name], test(*self._ends(name)), saying(fault))
        if name in self.statement.switches and name in self.given and not self.given[name].any():
            fault = "the problem has 0 here, for which the model has another formula. Give the problem a value above 0"
            yield _Check([name], ~values.any(axis=0), saying(fault))

    def _not_above(self, labels: tuple[str, str], larger: Interval, smaller: Interval, reason: str, pick: Pick) -> str:
        extent = "once both are defuzzified" if self.first else "over the whole support of both"
        return (
            f"{labels[0]} is {_span(larger, pick)} and {labels[1]} is {_span(smaller, pick)}, but {reason}. "
            f"The first must lie above the second {extent}."
        )

    def _outside(self, subject: str, need: str, span: Interval, pick: Pick) -> str:
        _, amiss, wanted = _NEEDS[need]
        return f"{subject} {amiss}: it is {_span(span, pick)}. It must be {wanted} {self.extent}."

    def _ends(self, name: str) -> Interval:
        values = self.values[name]
        return (defuzzified(values, self.statement.defuzzifier),) * 2 if self.first else (values[0], values[3])

    def _range(self, root: Expr) -> Interval:
        return fold([root], self._visit, self.known)[0]

    def _visit(self, node: Expr, args: list[Interval]) -> Interval:
        if not args:
            return self._ends(node.data) if node.op == "symbol" else intervals.point(node.data)
        if node.op in ("middle", "signed_distance"):
            values = self.values[node.args[0].data]
            crisp = (values[1] + values[2]) / 2 if node.op == "middle" else defuzzified(values, "signed-distance")
            return crisp, crisp
        if node.op == "sum":
            ones = np.ones((1, len(self.statement.items.names) if self.statement.items else 1))
            low, high = ((end * ones).sum(axis=1, keepdims=True) for end in args[0])
            return low, high
        return args[0] if node.op == "opposite" else intervals.OPERATIONS[node.op](*args)


def _joined(lists: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(lists)))


def _pick(row: int, column: int, values: Any) -> float:
    if np.ndim(values) == 0:
        return float(values)
    return float(values[row if values.shape[0] > 1 else 0, column if values.shape[1] > 1 else 0])


def _number(vertices: list[float]) -> str:
    a1, a2, a3, a4 = (f"{vertex:.12g}" for vertex in vertices)
    if a1 == a2 == a3 == a4:
        return a1
    return f"({a1}, {a2}, {a4})" if a2 == a3 else f"({a1}, {a2}, {a3}, {a4})"


def _span(span: Interval, pick: Pick) -> str:
    low, high = (f"{pick(end):.12g}" for end in span)
    return low if low == high else f"{low} to {high}"
