"""A separated program and its items' parameters in; the checked optimum of the whole, or why there is none, out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, const
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.errors import InfeasibleError, SolveError
from fuzzylot.solvers.cases.optimiser import optimiser_for
from fuzzylot.solvers.clock import Clock
from fuzzylot.solvers.items.cases import Cases
from fuzzylot.solvers.items.menu import Menu
from fuzzylot.solvers.items.optimum import ItemOptimum, checked_optimum
from fuzzylot.solvers.items.prices import Market
from fuzzylot.solvers.items.search import NoPlan, PlanSearch, Progress
from fuzzylot.solvers.items.separation import USE, NotSeparable, Separated
from fuzzylot.solvers.items.shortage import TooLittle
from fuzzylot.solvers.optima import Effort, Outcome
from fuzzylot.solvers.proofs.conflicts import sentence
from fuzzylot.solvers.routes.route import Route
from fuzzylot.solvers.verdicts import reasons
from fuzzylot.text import shown


class ItemOptimiser:
    """Compiled once for the typical item, and then good for any items. It takes no variable that they share."""

    def __init__(self, separated: Separated, route: Route) -> None:
        self.separated, self.route = separated, route
        self.cases = Cases(separated.item, route)

    def solve(
        self,
        values: Mapping[Any, Array],
        names: Sequence[str],
        clock: Clock,
        effort: Effort = Effort.DEFAULT,
        progress: Progress | None = None,
    ) -> ItemOptimum:
        """`values` has for each parameter an array of one number, or of one for each of the items' `names`.

        Raises:
            SolveError: There is no optimum.
            NotSeparable: Prices do not settle the matter, so the whole program has to.
        """
        separated, values = self.separated, self.separated.with_totals(values, len(names))
        parameters = table_of(separated.item.parameters, values, len(names))
        overhead, *rests = _numbers([separated.overhead, *separated.rests], values)
        equalities = np.array([row.relation == "==" for row in separated.shared], bool)
        # Whole uses cannot fill a fraction, which would otherwise stay as a gap under the bound.
        is_rounded = np.array(separated.whole_uses(values), bool) & ~equalities
        usable = np.where(is_rounded, np.ceil(rests - 1e-12 * np.abs(rests)), rests)
        market = Market(usable, equalities, len(names), usable - rests)
        search = PlanSearch(Menu(*self.cases.of(parameters), parameters, clock), market, effort, progress)
        try:
            search.run(np.zeros(len(rests)))
        except NoPlan as failure:
            raise self._error_of(parameters[[failure.item]], names[failure.item], search, failure) from None
        except TooLittle as shortage:
            raise self._shortage(shortage) from None
        if search.best is None and search.stopped:
            raise SolveError(reasons.out_of_time(clock.seconds))
        return checked_optimum(separated, search, overhead, names)

    def _error_of(self, parameters: Array, name: str, search: PlanSearch, failure: NoPlan) -> Exception:
        """One item has no optimum. If it has none even while it uses no more than it did, nor has the whole."""
        item, options, clock = self.separated.item, search.menu.options, search.menu.clock
        rows = [row for row in item.rows if row.name != USE]
        if failure.value == -np.inf and self.separated.shared:
            uses = options.uses[(options.item == failure.item) & (options.value == -np.inf)]
            if not len(uses) or not np.isfinite(uses[0]).all():
                return NotSeparable()
            caps = zip(self.separated.uses, self.separated.shared, uses[0].tolist(), strict=True)
            rows += [
                replace(row, body=use, relation="==" if row.relation == "==" else "<=", bound=const(cap))
                for use, row, cap in caps
            ]
        alone = replace(
            item,
            variables=tuple(replace(variable, item=name) for variable in item.variables),
            rows=tuple(replace(row, id=row.id._replace(item=name)) for row in rows),
        )
        optimiser = optimiser_for(alone, self.route)
        found = optimiser.solve(parameters, clock)
        if found.solved[0] or (failure.value == -np.inf and found.outcome[0] != Outcome.UNBOUNDED):
            return NotSeparable()
        return optimiser.error(found, 0, parameters, clock)

    def _shortage(self, shortage: TooLittle) -> InfeasibleError:
        shared = [self.separated.shared[row].name for row in shortage.rows]
        conflict = list(dict.fromkeys([*shared, *shortage.own]))
        each = [shown(name) for name in conflict if name not in shared]
        scope = f" {' and '.join(each)} {'stands' if len(each) == 1 else 'stand'} for that of every item." * bool(each)
        return InfeasibleError(sentence(conflict, proved=True) + scope, conflict, proved=True)


def table_of(keys: Sequence[Any], values: Mapping[Any, Array], count: int) -> Array:
    table = np.empty((count, len(keys)), order="F")
    for column, key in enumerate(keys):
        table[:, column] = values[key]
    return table


def _numbers(roots: Sequence[Expr], values: Mapping[Any, Array]) -> list[float]:
    return [float(np.ravel(value)[0]) for value in evaluate(roots, values)]
