"""Goals with two sides, reduced to goals with one, as in goal programming (Charnes and Cooper, 1961).

Each gets a variable for its deviation from the core of its trapezoid, as a share of the way to the foot on that side.
The goal is then to minimise the deviation, from a worst of 1 to a best of 0. A linear program stays linear.
"""

from dataclasses import replace

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ONE, ZERO, Expr, symbol
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.program import Program, Variable, hidden
from fuzzylot.solvers.request import Request

_GREATEST_DEVIATION = 2.0
"""Searches need a bound. This one never binds, since the goal's worst comes first."""


class Targets:
    """Arrays have a column for each goal with two sides. Without any, `reduced` is the program itself."""

    def __init__(self, program: Program) -> None:
        self.places = [k for k, goal in enumerate(program.goals) if goal.lower_side]
        """Among all goals."""
        goals, variables, constraints = list(program.goals), [*program.variables], [*program.constraints]
        corners: list[Expr] = []
        for k in self.places:
            goal, key = goals[k], ("deviation", k)
            assert goal.lower_side and goal.best and goal.worst
            (low_best, low_worst), deviation = goal.lower_side, symbol(key)
            corners += [low_worst, low_best, goal.best, goal.worst]
            bounds = 0.0, _GREATEST_DEVIATION
            variables.append(Variable(key, f"the deviation of {goal.name}", *bounds, natural=bounds, hidden=True))
            constraints += [
                hidden(goal.name, goal.value + (low_best - low_worst) * deviation, ">=", low_best),
                hidden(goal.name, goal.value - (goal.worst - goal.best) * deviation, "<=", goal.best),
            ]
            goals[k] = replace(goal, value=deviation, best=ZERO, worst=ONE, lower_side=None)
        self.reduced = program
        if self.places:
            self.reduced = replace(
                program, goals=tuple(goals), variables=tuple(variables), constraints=tuple(constraints)
            )
        column = {key: i for i, key in enumerate(self.reduced.keys)}
        added = variables[len(program.variables) :]
        self.added_bounds = {variable.bound_id(side) for variable in added for side in ("min", "max")}
        self.own_columns = [column[key] for key in program.keys]
        self._sides = slice(len(program.constraints), len(constraints))
        self._corners = Tape(corners, program.parameters)
        self._values = Tape([program.goals[k].value for k in self.places], self.reduced.inputs)

    def apply(self, request: Request) -> Request:
        if request.initial is None or not self.places:
            return request
        initial = np.full((len(request), len(self.reduced.variables)), np.nan)
        initial[:, self.own_columns] = request.initial
        return replace(request, initial=initial)

    def corners(self, parameters: Array) -> Array:
        """The axes are corner, scenario and target."""
        if not self.places:
            return np.empty((4, len(parameters), 0))
        return np.moveaxis(self._corners.evaluate(parameters).reshape(len(parameters), len(self.places), 4), -1, 0)

    def values(self, points: Array, parameters: Array) -> Array:
        """What is aimed at the targets, at points of the reduced program."""
        return self._values.evaluate(np.c_[points, parameters]) if self.places else np.empty((len(points), 0))

    def duals(self, duals: Array) -> Array:
        """For a unit of the value, on whichever side binds."""
        sides = duals[:, self._sides]
        return np.asarray(abs(sides[:, ::2] - sides[:, 1::2]))


@np.errstate(all="ignore")
def deviations(values: Array, corners: Array) -> Array:
    """Nothing holds a deviation variable down where its goal has no price, so results take it from the value."""
    low_worst, low_best, high_best, high_worst = corners
    below = np.where(low_best > low_worst, (low_best - values) / (low_best - low_worst), 0.0)
    above = np.where(high_worst > high_best, (values - high_best) / (high_worst - high_best), 0.0)
    return np.asarray(np.maximum(np.maximum(below, above), 0.0))
