"""Fuzzy goals in a Pyomo model: a satisfaction variable, a constraint for each goal, and an objective."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from fuzzylot.algebra.expression import Expr, names_in
from fuzzylot.formulations.lift.formulation import Formulation
from fuzzylot.formulations.statement import Statement
from fuzzylot.solvers.goals.aggregation import ADDITIVE, TORABI_HASSINI, WEIGHTED_MAX_MIN
from fuzzylot.solvers.program import Goal
from fuzzylot.solvers.pyomo.reading import Labels, Reading, Scope

_SIDES = ("best", "worst")
_LOWER_SIDES = ("best_below", "worst_below")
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
        self.stated, self.aggregation = statement.goals, statement.aggregation
        total = sum(goal.weight for goal in statement.goals.values())
        self.weights = {name: goal.weight / total for name, goal in statement.goals.items()}
        self.greatest = 1 / max(self.weights.values()) if self.aggregation == WEIGHTED_MAX_MIN else 1
        by_goal = [names] if self.aggregation in (ADDITIVE, TORABI_HASSINI) else []
        self.level = add("satisfaction", pyo.Var(*by_goal, bounds=(0, self.greatest)))
        self.values = add("goal_value", pyo.Expression(names))
        self.limits = {side: add(side, pyo.Expression(names)) for side in _SIDES}
        if two_sided := [name for name, goal in statement.goals.items() if goal.lower_side]:
            self.limits |= {side: add(side, pyo.Expression(two_sided)) for side in _LOWER_SIDES}
        self.found: dict[tuple[str, str], float] = {}
        """The limits that come from the payoff table, with the model's numbers for them, at first NaN."""
        self.constraints: dict[str, Any] = {}
        for name, goal in statement.goals.items():
            is_own = _is_the_objective(goal.expression, statement)
            self.values[name] = model.defuzzified if is_own else write([formulation.aims[name]])[0]
            for side, limit in zip(self._sides_of(name), formulation.aim_limits[name], strict=True):
                if limit is None:
                    self.found[name, side] = math.nan
                self.limits[side][name] = math.nan if limit is None else write([limit])[0]
            self.constraints[name] = add(name, self._constraint(name))
        self.least: Any = None
        self.below_each: list[Any] = []
        """Under Torabi and Hassini's aggregation, the least satisfaction, and what keeps it below each."""
        satisfaction = sum(self.weights[name] * self.level[name] for name in names) if by_goal else self.level
        if statement.gamma is not None:
            (gamma,) = write([formulation.lift(statement.gamma).value])
            self.least = add("least_satisfaction", pyo.Var(bounds=(0, 1)))
            below_each = pyo.Constraint(names, rule={name: self.least <= self.level[name] for name in names})
            self.below_each = list(add("least_of_all", below_each).values())
            satisfaction = gamma * self.least + (1 - gamma) * satisfaction
        model.objective.expr, model.objective.sense = satisfaction, pyo.maximize
        self._constraints = [
            *(each for constraint in self.constraints.values() for each in constraint.values()),
            *self.below_each,
        ]
        self._built = [each.expr for each in (model.objective, *self._constraints)]

    def _sides_of(self, name: str) -> tuple[str, ...]:
        return (*_SIDES, *_LOWER_SIDES) if self.stated[name].lower_side else _SIDES

    def _constraint(self, name: str) -> Any:
        """The goal's satisfaction is at least what the level requires, on each of its sides."""
        required = self.level[name] if self.level.is_indexed() else self.level
        required = self.weights[name] * required if self.aggregation == WEIGHTED_MAX_MIN else required

        def excess(sides: tuple[str, str]) -> Any:
            best, worst = (self.limits[side][name] for side in sides)
            return self.values[name] - worst + required * (worst - best)

        if self.stated[name].lower_side:
            sides = {"below": excess(_LOWER_SIDES) >= 0, "above": excess(_SIDES) <= 0}
            return pyo.Constraint(list(sides), rule=sides)
        return pyo.Constraint(expr=excess(_SIDES) >= 0 if self.stated[name].maximises else excess(_SIDES) <= 0)

    def read(self, labels: Labels) -> tuple[Reading, list[Goal]]:
        """The problem without its goals, and the goals. If edits forbid taking them apart: the whole, and none."""
        active = [
            name
            for name, constraint in self.constraints.items()
            if constraint.active and constraint.parent_block() is self.model
        ]
        if active and self._is_as_built(active):
            further = [self.values[name] for name in active]
            sides = [(name, side) for name in active for side in self._sides_of(name)]
            further += [self.limits[side][name] for name, side in sides if not self._is_found(name, side)]
            scope = Scope(self.model.defuzzified, self.own_is_maximised, self._constraints, further)
            reading = Reading(self.model, labels, scope)
            goals = [self._goal(name, reading) for name in active]
            limits = [limit for goal in goals for limit in (goal.best, goal.worst, *(goal.lower_side or ())) if limit]
            components = (each.parent_component() for each, _ in reading.variables.values())
            uses_level = any(each is self.level or each is self.least for each in components)
            if not uses_level and {*names_in(*limits)} <= {*reading.given}:
                return reading, goals
        reading = Reading(self.model, labels)
        reading.warnings.append(_AS_IT_STANDS)
        return reading, []

    def _is_as_built(self, active: list[str]) -> bool:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        now = [each.expr for each in (*objectives, *self._constraints)]
        levels = [*self.level.values(), *([] if self.least is None else [self.least])]
        needed = [*(each for name in active for each in self.constraints[name].values()), *self.below_each]
        return (
            list(map(id, now)) == list(map(id, self._built))
            and objectives[0].sense == pyo.maximize
            and all(each.bounds == (0, self.greatest) and each.is_continuous() and not each.fixed for each in levels)
            and all(each.active for each in needed)
        )

    def _goal(self, name: str, reading: Reading) -> Goal:
        stated = self.stated[name]
        sign = -1 if stated.maximises else 1

        def signed(component: Any) -> Expr:
            read = reading.reader(component)
            return read if sign > 0 else -read

        best, worst = (None if self._is_found(name, side) else signed(self.limits[side][name]) for side in _SIDES)
        below = [signed(self.limits[side][name]) for side in self._sides_of(name)[2:]]
        role = "stated" if stated.role == "objective" and (best or worst) else stated.role
        value = signed(self.values[name])
        return Goal(name, sign, stated.weight, value, best, worst, (below[0], below[1]) if below else None, role)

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
        if self.level.is_indexed():
            self.level.set_values({name: goal["satisfaction"] for name, goal in goals.items()})
        else:
            self.level.set_value(result["satisfaction"], skip_validation=True)
        if self.least is not None:
            self.least.set_value(min(goal["satisfaction"] for goal in goals.values()))
        if isinstance(dual, pyo.Suffix):
            gain = 1 if self.own_is_maximised else -1
            for name, goal in goals.items():
                price = gain * goal["multiplier"]
                if "about" in goal:
                    is_below = goal["value"] < goal["about"][1]
                    dual[self.constraints[name]["below"]] = -price * is_below
                    dual[self.constraints[name]["above"]] = price * (not is_below)
                else:
                    dual[self.constraints[name]] = -price if self.stated[name].maximises else price
            for constraint, price in list(dual.items()):
                dual[constraint] = price_sign * price + 0.0


def _is_the_objective(value: Expr, statement: Statement) -> bool:
    if statement.criterion is not None:
        return value is statement.criterion
    inner = value.args[0] if value.op == "defuzzified" else value
    return inner is statement.objective
