"""A fuzzy problem with one number in the place of each fuzzy parameter, and what is measured of it there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import walk
from fuzzylot.api.problem import Problem
from fuzzylot.api.solution import Solution
from fuzzylot.engine.assessment import assess
from fuzzylot.engine.options import Options
from fuzzylot.engine.results import Results
from fuzzylot.errors import InputError
from fuzzylot.formulations.language.inspector import Inspector
from fuzzylot.formulations.lift.formulation import Key, decision_keys
from fuzzylot.formulations.statement import QUANTITY
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.studies.sensitivity.box_search import Box


class CrispWorlds:
    def __init__(self, problem: Problem, solution: Solution, solver: str) -> None:
        self.fuzzy = {name: number for name, number in problem.parameters.items() if not number.is_crisp}
        self.policy = dict(solution._row.policy)
        lot = [x for key, x in self.policy.items() if key.name == QUANTITY]
        if len(lot) > 1 and np.allclose(lot[0], lot[-1], rtol=1e-9, atol=0):
            with suppress(InputError):  # a constraint on the vertices of Q needs them
                problem = problem.with_values(quantity="crisp")
                self.policy = {key: x for key, x in self.policy.items() if key.name != QUANTITY}
                self.policy[Key(QUANTITY)] = lot[0]
        self.problem, self.statement, self.options = problem, problem._statement, Options.for_rows(solver)
        self.has_lot = bool(lot) and not self.statement.items
        self.figures = ["objective_min", "objective_max", *["Q_min", "Q_max"] * self.has_lot, "regret"]
        self.reasons: dict[str, str] = {}
        self.regions: dict[tuple[object, ...], int] = {}
        self.are_global = True
        # An optimum that only a global search has found must not be lost to the cheaper solves here.
        self.starts = {} if solution.gap is None and solution.optimality == "global" else self.policy

    def box(self, level: float) -> Box:
        """The cuts of the first layer. As in the problem, the levels are shares of the least height."""
        height = min(_first_layer(number).height for number in self.problem.parameters.values())
        low, high = np.array([x.cut(level * height / _first_layer(x).height) for x in self.fuzzy.values()]).T
        return low, high

    def measure(self, points: Array) -> Array:
        """A column for each figure, with the least values negated, and one that numbers the region."""
        varied = {name: FuzzyArray.crisp(x) for name, x in zip(self.fuzzy, points.T, strict=True)}
        results = self.problem._solve_rows(varied, self.options, starts=self.starts)
        solved = results.status == "optimal"
        self.reasons = dict(zip(results.status[~solved], results.messages[~solved], strict=True)) | self.reasons
        self.are_global &= bool(results.is_global[solved].all())
        measures = [results.objective, *([self._lot(results)] if self.has_lot else [])]
        regret = np.full(len(points), np.nan)
        if solved.any():
            regret[solved] = self._regret({name: x[solved] for name, x in varied.items()}, results.objective[solved])
        columns = [sign * measure for measure in measures for sign in (-1, 1)]
        return np.where(solved[:, None], np.column_stack([*columns, regret, self._regions(results)]), np.nan)

    def _lot(self, results: Results) -> Array:
        vertices = [results.decisions[key][:, 0] for key in decision_keys(self.statement, QUANTITY)]
        return FuzzyArray.from_vertices(vertices).defuzzified(self.statement.ranking) if vertices[1:] else vertices[0]

    def _regions(self, results: Results) -> list[int]:
        """A number for each choice of the integers and the cases. The lot may jump from one to the next."""
        choices = self.statement.choices
        integers = [x for key, x in results.decisions.items() if choices[key.name].decision.integer]
        rows = np.nan_to_num(np.hstack([np.empty((results.count, 0)), *integers])).tolist()
        cases = [str((extras or {}).get("cases")) for extras in results.extras]
        return [self.regions.setdefault((*row, case), len(self.regions)) for row, case in zip(rows, cases, strict=True)]

    def _regret(self, varied: Mapping[str, FuzzyArray], best: Array) -> Array:
        """NaN where the policy breaks a constraint, or has no finite cost."""
        chosen = assess(self.statement, self.policy, varied)
        regret = (chosen.objective - best) * (-1 if self.statement.model.maximises else 1)
        return np.where(chosen.holds, np.where(regret > 1e-10 * abs(best), regret, 0.0), np.nan)

    def warnings(self, table: pd.DataFrame) -> Iterator[str]:
        for status, reason in self.reasons.items():
            word = "solved without proof" if status == "feasible" else status
            yield f"Scenarios that are {word} are left out of the fuzzy optimum. One of them: {reason}"
        if barred := table.index[table["policy_infeasible"] > 0].tolist():
            yield (
                f"The chosen policy is infeasible in some scenarios at α = {', '.join(f'{a:g}' for a in barred)}. "
                "Its regret is the worst among the others."
            )
        if not self.are_global:
            yield "Some scenarios of the fuzzy optimum have an optimum that is not proved global."
        if layers := next((list(number.layers) for number in self.fuzzy.values() if number.layers), None):
            yield f"The fuzzy optimum ranges over the cuts of the layer {layers[0]}, and leaves the other layers out."
        traits, nodes = Inspector((), (), False, fuzzy=self.fuzzy), walk(self.statement.expressions())
        marks = (node for node in nodes if node.args and node.args[0].op == "symbol" and not traits(node).fuzzy)
        typical = {node.args[0].data for node in marks}
        if names := [name for name in self.fuzzy if name in typical]:
            yield (
                f"The formula takes one typical value of {' and '.join(names)}. "
                "In each scenario of the fuzzy optimum that is the scenario's own value."
            )


def _first_layer(number: FuzzyNumber) -> FuzzyNumber:
    return next(iter(number.layers.values()), number)
