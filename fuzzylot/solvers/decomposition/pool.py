"""The column pool: the columns found so far, and the nodes of each item's branch and bound that are still open.

Together they cover every policy of every item, so the least of an item's bounds is a bound on its subproblem.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.answer import Outcome
from fuzzylot.solvers.batches import least_of_each
from fuzzylot.solvers.bounds.integer_ranges import halves, is_far
from fuzzylot.solvers.decomposition.columns import Columns, Nodes, cheapest
from fuzzylot.solvers.decomposition.subproblem import Subproblem, with_prices
from fuzzylot.solvers.request import SHORT_SEARCH, Clock, Effort, Request
from fuzzylot.solvers.tolerances import TIE

_MOST_COLUMNS, _MOST_COLUMNS_AN_ITEM = 20_000, 64
"""Whichever allows more."""
_SEARCHED_FIRST, _SEARCHED_TOGETHER = 32, 2048
_FINER_GAP = 0.25
"""An item's gap is a share of its Lagrangian, which can be a few times its objective."""


class Proof(NamedTuple):
    """Of the items' subproblems, with an entry an item."""

    lower_bounds: Array
    diverges: Array
    found_better_columns: bool
    evidence: int


class ColumnPool:
    """`parameters` has a row an item. `members` pairs each case's subproblem with the items that may be in it."""

    def __init__(
        self,
        members: Sequence[tuple[Subproblem, Array]],
        parameters: Array,
        request: Request,
        margins: Sequence[Array] | None = None,
    ) -> None:
        self.cases, self.parameters, self.request = [case for case, _ in members], parameters, request
        self.count, self.n, self.width = len(parameters), self.cases[0].n, max(case.width for case in self.cases)
        self.has_alternatives = len(self.cases) > 1 or self.width > self.n
        """Whether an item can have more than one column."""
        self.set_margins(margins)
        self.open = self._tightened(
            Nodes.joined([self._roots(number, items) for number, (_, items) in enumerate(members)])
        )
        self.columns = self._unsolved(self.open[:0])

    def set_margins(self, margins: Sequence[Array] | None) -> None:
        """For each case, by how much each item's strict inequalities are tightened. None relaxes them."""
        margins = margins or [np.zeros((self.count, len(case.strict.constraints))) for case in self.cases]
        self.constants = [
            case.constants(np.c_[self.parameters, own] if own.size else self.parameters)
            for case, own in zip(self.cases, margins, strict=True)
        ]

    def by_case(self, nodes: Nodes) -> Iterator[tuple[Subproblem, Array | slice, Array]]:
        """Each case with its places among the nodes, and their items' constants."""
        for number, case in enumerate(self.cases):
            places = np.flatnonzero(nodes.case == number) if len(self.cases) > 1 else slice(None)
            items = nodes.item[places]
            if len(items):
                yield case, places, self.constants[number][items]

    def repriced(self, columns: Columns, prices: Array, by_ipopt: bool = False) -> Columns:
        """The columns at these prices. One that has no feasible point never gets one."""
        self.request.clock.check()
        columns = columns.copy()
        for number, case in enumerate(self.cases):
            places = np.flatnonzero((columns.case == number) & (columns.value < np.inf))
            if len(places):
                own = columns if len(places) == len(columns) else columns[places]
                parameters, constants = self._parameters_for(case, own.item), self.constants[number][own.item]
                case.reprice(self.request, own, parameters, constants, prices, by_ipopt)
                if own is not columns:
                    columns[places] = own
        return columns

    def least_values(self) -> Array:
        return least_of_each(self.columns.item, self.columns.value, self.count)

    def cheapest_columns(self) -> Array:
        return cheapest(self.columns.item, self.columns.value, self.count)

    def lower_bounds(self) -> Array:
        """For each item and case, at the prices at which columns were last generated."""
        bounds = np.full((self.count, len(self.cases)), np.inf)
        for nodes in (self.columns, self.open):
            np.minimum.at(bounds, (nodes.item, nodes.case), nodes.lower_bound)
        return bounds

    def generate(self, prices: Array, slack: float = 0.0) -> None:
        """Branches until no open node can hold a column within `slack` of its item's best. The pool is at `prices`."""
        self._bound(self.open, prices)
        without_a_point = (self.columns.value == np.inf) & (self.columns.lower_bound < np.inf)
        if without_a_point.any():
            unsolved = self.columns[without_a_point]
            self._bound(unsolved, prices)
            self.columns[without_a_point] = unsolved
        waiting, set_aside = self.open, [self.open[:0]]
        while len(waiting):
            self.request.clock.check()
            is_promising = self._is_promising(waiting, slack)
            set_aside.append(waiting[~is_promising])
            waiting = waiting[is_promising]

            is_point = (waiting.low == waiting.high)[:, self.n :].all(axis=1)
            is_solved_now = self._best_point_of_each_item(waiting, is_point)
            # Only a known value can rule anything out, so an item without one does not branch until it has one.
            gets_its_first = np.bincount(waiting.item, is_solved_now, self.count) * (self.least_values() == np.inf) > 0
            branches = ~is_point & ~gets_its_first[waiting.item]

            children = self._tightened(self._children(waiting[branches], prices))
            self._bound(children, prices)
            self._add(waiting[is_solved_now], prices)
            waiting = Nodes.joined([waiting[~is_solved_now & ~branches], children])
        self.open = Nodes.joined(set_aside)

    @np.errstate(invalid="ignore")
    def _is_promising(self, nodes: Nodes, slack: float) -> Array:
        best, most = self.least_values()[nodes.item], max(_MOST_COLUMNS // self.count, _MOST_COLUMNS_AN_ITEM)
        is_promising = nodes.lower_bound < np.where(np.isfinite(best), best - TIE * abs(best) + slack, best)
        is_promising &= ~is_far(nodes.low[:, self.n :], nodes.high[:, self.n :])
        is_promising &= np.bincount(self.columns.item, minlength=self.count)[nodes.item] < most
        return np.asarray(is_promising & (np.bincount(nodes.item, is_promising, self.count)[nodes.item] < 2 * most))

    def _best_point_of_each_item(self, nodes: Nodes, is_point: Array) -> Array:
        best = cheapest(nodes.item, np.where(is_point, np.fmin(nodes.lower_bound, 1e300), np.inf), self.count)
        is_best = np.zeros(len(nodes), bool)
        is_best[best[best >= 0]] = True
        return np.asarray(is_best & is_point)

    def _children(self, parents: Nodes, prices: Array) -> Nodes:
        children = Nodes.joined([parents, parents])
        if len(parents):
            likeliest = np.full(parents.low.shape, np.nan)
            for case, places, constants in self.by_case(parents) if not self.n else ():
                likeliest[places, : case.width] = case.relaxed(parents[places], constants, prices)[1]
            integers = (ends[:, self.n :] for ends in (parents.low, parents.high, likeliest))
            children.low[:, self.n :], children.high[:, self.n :] = halves(*integers)
        return children

    def prove(self, prices: Array, clock: Clock) -> Proof:
        """Solves in full each subproblem whose bounds leave room for something better, as far as `clock` allows."""
        bounds, best, effort = self.lower_bounds(), self.least_values(), self.request.effort
        rounding = 10 * TIE * np.where(np.isfinite(best), abs(best), 0.0)
        diverges, found_better, evidence = np.zeros(self.count, bool), False, 0
        for number, case in enumerate(self.cases):
            doubtful = np.flatnonzero(bounds[:, number] < best - rounding)
            for items in np.split(doubtful, range(_SEARCHED_FIRST, len(doubtful), _SEARCHED_TOGETHER)):
                if clock.left <= 0 or not len(items):
                    break
                is_a_trial = items[0] == doubtful[0] and effort == Effort.DEFAULT
                own_clock = Clock(min(clock.left, SHORT_SEARCH)) if is_a_trial else clock
                asked = {
                    "clock": own_clock,
                    "effort": effort,
                    "cutoff": best[items],
                    "gap": _FINER_GAP * self.request.gap,
                }
                found = case.method.solve(
                    self.request.about(with_prices(self.constants[number][items], prices), **asked)
                )
                if effort == Effort.DEFAULT and not (found.is_closed | (found.lower_bound >= best[items])).all():
                    effort = Effort.LOCAL  # the whole is not proved now, so it only remains to look for better points
                bounds[items, number] = np.fmax(bounds[items, number], found.lower_bound)
                diverges[items] |= found.outcome == Outcome.DIVERGED
                evidence |= int(np.bitwise_or.reduce(found.evidence))
                is_better = found.solved & (found.objective < (best - 10 * rounding)[items])
                if is_better.any():
                    self._add_points(number, items[is_better], found.values[is_better], prices)
                    found_better = True
        return Proof(np.minimum(bounds.min(axis=1), self.least_values()), diverges, found_better, evidence)

    def _roots(self, number: int, items: Array) -> Nodes:
        case, (low, high) = self.cases[number], np.zeros((2, len(items), self.width))
        low[:, : case.width], high[:, : case.width] = case.tighten.whole(len(items))
        return Nodes(items, np.full(len(items), number), low, high, np.full(len(items), -np.inf))

    def _add_points(self, number: int, items: Array, points: Array, prices: Array) -> None:
        nodes, integers = self._roots(number, items), slice(self.n, self.cases[number].width)
        nodes.low[:, integers] = nodes.high[:, integers] = points[:, self.n :]
        self._add(nodes, prices, points[:, : self.n])

    def _add(self, points: Nodes, prices: Array, x: Array | None = None) -> None:
        if len(points):
            new = self._unsolved(points)
            if x is not None:
                new.x, new.attains_bound[:] = x, False
            self.columns = Columns.joined([self.columns, self.repriced(new, prices)])

    def _parameters_for(self, case: Subproblem, items: Array) -> Array:
        """Only strict inequalities need more than the constants."""
        return self.parameters[items if case.strict.constraints else []]

    def _unsolved(self, nodes: Nodes) -> Columns:
        constraints = max(case.own_constraints for case in self.cases)
        return Columns.unsolved(nodes, self.n, constraints, int(self.cases[0].is_use.sum()))

    def _tightened(self, nodes: Nodes) -> Nodes:
        found = [
            case.tightened(nodes[places], self._parameters_for(case, nodes.item[places]), constants)
            for case, places, constants in self.by_case(nodes)
        ]
        return Nodes.joined([nodes[:0], *found])

    def _bound(self, nodes: Nodes, prices: Array) -> None:
        if self.has_alternatives or isinstance(nodes, Columns):
            for case, places, constants in self.by_case(nodes):
                bound = case.bounded(nodes[places], constants, prices)[0]
                nodes.lower_bound[places] = (
                    bound if self.n else np.fmax(bound, case.relaxed(nodes[places], constants, prices)[0])
                )
