"""Fuzzy goals in a Pyomo model: a satisfaction variable, a constraint for each goal, and an objective."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from fuzzylot.algebra.expression import Expr, names_in
from fuzzylot.formulations.lift.formulation import Formulation
from fuzzylot.formulations.statement import Goal, Statement
from fuzzylot.solvers.program import Goal as Aim  # OLD NAMES
from fuzzylot.solvers.pyomo.reading import Labels, Reading, Scope

_SIDES = ("best", "worst")
_AS_IT_STANDS = (
    "The objective or the satisfaction has been edited, so the model is solved as it stands. "
    "No payoff table is made, and another policy may beat this one on every goal."
)


class GoalComponents:
    """Adds the goals to a model that has its `defuzzified` and `objective`, and reads them back.

    `add` puts a component into the model under a free name, and `write` turns expressions into Pyomo's.
    """

    def __init__(
        self,
        model: Any,
        formulation: Formulation,
        add: Callable[[str, Any], Any],
        write: Callable[[Sequence[Expr]], list[Any]],
    ) -> None:
        statement = formulation.statement
        names, self.model = list(statement.goals), model
        self.own_is_maximised = statement.model.maximises
        self.directions = {name: (-1 if goal.maximises else 1, goal.weight) for name, goal in statement.goals.items()}
        is_additive = statement.aggregation == "additive"
        self.level = add("satisfaction", pyo.Var(*([names] if is_additive else []), bounds=(0, 1)))
        self.values = add("goal_value", pyo.Expression(names))
        self.limits = {side: add(side, pyo.Expression(names)) for side in _SIDES}
        self.found: dict[tuple[str, str], float] = {}
        """The limits that come from the payoff table, with the model's numbers for them, at first NaN."""
        self.rules: dict[str, Any] = {}
        for name, goal in statement.goals.items():
            is_own = _is_the_objective(goal, statement)
            self.values[name] = model.defuzzified if is_own else write([formulation.aims[name]])[0]
            for side, limit in zip(_SIDES, formulation.aim_limits[name], strict=True):
                if limit is None:
                    self.found[name, side] = math.nan
                self.limits[side][name] = math.nan if limit is None else write([limit])[0]
            best, worst = (self.limits[side][name] for side in _SIDES)
            excess = self.values[name] - worst + self._level_of(name) * (worst - best)
            self.rules[name] = add(name, pyo.Constraint(expr=excess >= 0 if goal.maximises else excess <= 0))
        total = sum(goal.weight for goal in statement.goals.values())
        shares = (goal.weight / total * self._level_of(name) for name, goal in statement.goals.items())
        model.objective.expr, model.objective.sense = sum(shares) if is_additive else self.level, pyo.maximize
        self._built = [each.expr for each in (model.objective, *self.rules.values())]

    def _level_of(self, name: str) -> Any:
        return self.level[name] if self.level.is_indexed() else self.level

    def read(self, labels: Labels) -> tuple[Reading, list[Aim]]:
        """The problem without its goals, and the goals. If edits forbid taking them apart: the whole, and none."""
        active = [name for name, rule in self.rules.items() if rule.active and rule.parent_block() is self.model]
        if active and self._is_as_built():
            further = [self.values[name] for name in active]
            further += [self.limits[side][name] for name in active for side in _SIDES if not self._is_found(name, side)]
            scope = Scope(self.model.defuzzified, self.own_is_maximised, list(self.rules.values()), further)
            reading = Reading(self.model, labels, scope)
            aims = [self._aim(name, reading) for name in active]
            limits = [limit for aim in aims for limit in (aim.best, aim.worst) if limit]
            uses_level = any(each.parent_component() is self.level for each, _ in reading.variables.values())
            if not uses_level and {*names_in(*limits)} <= {*reading.given}:
                return reading, aims
        reading = Reading(self.model, labels)
        reading.warnings.append(_AS_IT_STANDS)
        return reading, []

    def _is_as_built(self) -> bool:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        now = [each.expr for each in (*objectives, *self.rules.values())]
        return (
            list(map(id, now)) == list(map(id, self._built))
            and objectives[0].sense == pyo.maximize
            and all(each.bounds == (0, 1) and each.is_continuous() and not each.fixed for each in self.level.values())
        )

    def _aim(self, name: str, reading: Reading) -> Aim:
        sign, weight = self.directions[name]

        def signed(component: Any) -> Expr:
            read = reading.reader(component)
            return read if sign > 0 else -read

        best, worst = (None if self._is_found(name, side) else signed(self.limits[side][name]) for side in _SIDES)
        return Aim(name, sign, weight, signed(self.values[name]), best, worst)

    def _is_found(self, name: str, side: str) -> bool:
        """A limit that the user has set since counts as stated."""
        limit = self.limits[side][name].expr
        if (name, side) not in self.found or not pyo.is_constant(limit):
            return False
        return bool(math.isnan(pyo.value(limit)) or pyo.value(limit) == self.found[name, side])

    def set_limits(self, goals: Mapping[str, Mapping[str, Any]]) -> None:
        """Take the limits that the payoff table has given from a result's `goals`."""
        for name, side in self.found:
            if name in goals and self._is_found(name, side):
                self.found[name, side] = self.limits[side][name] = goals[name][side]

    def load(self, result: Mapping[str, Any], price_sign: int) -> None:
        """Fill the limits, the satisfaction and the goals' entries in `model.dual` from a result.

        The other entries were given the signs of the problem's own objective, which `price_sign` corrects.
        """
        goals, dual = result["goals"], self.model.dual
        self.set_limits(goals)
        for name, goal in goals.items():
            self._level_of(name).set_value((goal if self.level.is_indexed() else result)["satisfaction"])
        if isinstance(dual, pyo.Suffix):
            gain = 1 if self.own_is_maximised else -1
            for name, goal in goals.items():
                dual[self.rules[name]] = gain * self.directions[name][0] * goal["multiplier"]
            for constraint, price in list(dual.items()):
                dual[constraint] = price_sign * price + 0.0


def _is_the_objective(goal: Goal, statement: Statement) -> bool:
    if statement.criterion is not None:
        return goal.expression is statement.criterion
    inner = goal.expression.args[0] if goal.expression.op == "defuzzified" else goal.expression
    return inner is statement.objective
