"""One chunk of draws: what each policy costs in each, which constraints it breaks, and the optimum in hindsight."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.api.problem import Problem
from fuzzylot.engine.assessment import TOLERANCE, assess
from fuzzylot.engine.options import Options
from fuzzylot.engine.road import Solver
from fuzzylot.formulations.lift.values import Key, Values
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.memory import release_cycles
from fuzzylot.studies.simulation.draws import Uncertainty


@dataclass
class Outcomes:
    costs: Array
    """Or profits. The axes are policy and draw."""
    broken: list[dict[str, int]]
    """For each policy and constraint, the draws in which it fails."""
    best: Array
    """The optimum of each draw, or NaN if none was found."""
    unsolved: Counter[str]
    """Those draws, by their status."""
    unproved: int


class DrawSolver:
    """`policies` hold a crisp value for each decision. A task is the start and the stop of a range of draws."""

    def __init__(self, problem: Problem, policies: list[Values], seed: int, options: Options) -> None:
        self.arguments = problem, policies, seed, options
        self.policies, self.seed, self.options = policies, seed, options
        self.uncertainty = Uncertainty(problem._statement)
        self.statement = self.uncertainty.statement
        self._compiled: dict[Any, Any] = {}

    def solve(self, task: tuple[int, int]) -> Outcomes:
        release_cycles()
        drawn, by_item = self.uncertainty.draw(self.seed, *task), self.uncertainty.by_item
        varied = {name: FuzzyArray.crisp(x[:, 0]) for name, x in drawn.items() if name not in by_item}
        columns: Mapping[Key, Array] = {Key(name): drawn[name] for name in by_item}
        hindsight = Solver(self.statement, self.options, compiled=self._compiled).solve(varied, fixed=columns)
        is_solved = hindsight.status == "optimal"
        best = np.where(is_solved, hindsight.objective, np.nan)
        better = np.maximum if self.statement.model.maximises else np.minimum
        costs, broken = [], []
        for policy in self.policies:
            judged = assess(self.statement, {**columns, **policy}, varied)
            costs.append(judged.objective)
            broken.append({name: int((~(x <= TOLERANCE)).sum()) for name, x in judged.violations.items()})
            # A local optimum may be worse than a policy that is feasible, and is then no optimum.
            best = np.where(judged.holds, better(best, judged.objective), best)
        unproved = np.count_nonzero(is_solved & ~hindsight.is_global)
        return Outcomes(np.array(costs), broken, best, Counter(hindsight.status[~is_solved].tolist()), int(unproved))
