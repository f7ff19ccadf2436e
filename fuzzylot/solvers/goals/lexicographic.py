"""Lexicographic optima of a linear program: each objective in turn, with the optima before it held by constraints.

Holding an optimum leaves no interior, which the simplex method does not need. One program serves every step, since
parameters choose its objective and switch its constraints on.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import symbol, total
from fuzzylot.solvers.answer import Answer, Outcome
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.stages import StageRequest, Stages, size_of
from fuzzylot.solvers.program import Constraint, ConstraintId
from fuzzylot.solvers.tolerances import TIE

_MOST_ORDERED = 8
"""Of more goals, those at the end that have a stated worst take one step together. No limit depends on them."""


class Lexicographic:
    """Arrays have a row a scenario, and a column for each of `Stages.objectives`. An infinite limit is none."""

    def __init__(self, stages: Stages) -> None:
        self.stages, plain, every = stages, stages.program, range(len(stages.objectives))
        names = [*(goal.name for goal in stages.goals), "the objective"]
        limits = (
            Constraint(ConstraintId(names[k]), symbol(("is limited", k)) * value, "<=", symbol(("limit", k)))
            for k, value in enumerate(stages.objectives)
        )
        self.program = replace(
            plain,
            parameters=(*plain.parameters, *((name, k) for name in ("weight", "is limited", "limit") for k in every)),
            objective=total(symbol(("weight", k)) * value for k, value in enumerate(stages.objectives)),
            constraints=(*plain.constraints, *limits),
            maximises=False,
            lower_bound=None,
        )
        self._method = stages.planner.method(self.program, is_checked=True)

    def optimum(
        self, first: int, limited: Sequence[int], asked: StageRequest, others: list[int], best: Array
    ) -> Answer:
        """Minimises one of the objectives with the `limited` goals within their limits, and then the others in order.

        A goal that can improve for ever is held at its stated `best`. The bound is that of the first step, unless a
        later one is not proved.
        """
        stages = self.stages
        limits = np.full((len(asked), len(stages.objectives)), np.inf)
        limits[:, list(limited)] = asked.limits[:, list(limited)]
        weights: Array = np.zeros(limits.shape)
        weights[:, first] = 1
        found, held = self._solve(asked, weights, limits), [first]
        at = np.flatnonzero(found.solved)
        for step in self._steps(others):
            if not len(at):
                break
            values = stages.values(found[at], asked[at])
            limits[at[:, None], held] = values[:, held]
            weights = np.zeros(values.shape)
            weights[:, step] = 1 / size_of(values[:, step]) if len(step) > 1 else 1
            better = self._on_the_face(asked[at], weights, limits[at])
            diverges = better.outcome == Outcome.DIVERGED
            if diverges.any():
                for k in (k for k in step if stages.goals[k].best):
                    weights[diverges, k], limits[at[diverges], k] = 0, best[at[diverges], k]
                better[diverges] = self._on_the_face(asked[at[diverges]], weights[diverges], limits[at[diverges]])
            found.values[at[better.solved]] = better.values[better.solved]
            found.stopped[at] |= better.stopped
            is_unproved = ~(better.solved & better.is_closed) & (better.outcome != Outcome.DIVERGED)
            found.withdraw_bound(at[is_unproved], Diagnostic(Code.TIES_NOT_BROKEN))
            at, held = at[better.solved], step
        return found

    def _steps(self, others: list[int]) -> list[list[int]]:
        last_without_worst = max((i for i, k in enumerate(others) if k not in self.stages.bounded), default=-1)
        ordered = len(others) if len(others) < _MOST_ORDERED else last_without_worst + 1
        return [step for step in (*([k] for k in others[:ordered]), others[ordered:]) if step]

    def _on_the_face(self, asked: StageRequest, weights: Array, limits: Array) -> Answer:
        """The face holds the last policy. If rounding has made it empty, it gets that much room."""
        found = self._solve(asked, weights, limits)
        is_lost = np.isin(found.outcome, (Outcome.NO_POINT, Outcome.FAILED)) & ~found.stopped
        found[is_lost] = self._solve(asked[is_lost], weights[is_lost], (limits + TIE * size_of(limits))[is_lost])
        return found

    def _solve(self, asked: StageRequest, weights: Array, limits: Array) -> Answer:
        if not len(asked):
            return self.stages.unsolved(0)
        is_limited = np.isfinite(limits)
        parameters = np.c_[asked.request.parameters, weights, is_limited, np.where(is_limited, limits, 1.0)]
        return self._method.solve(asked.request.about(parameters, initial=None)).selected(slice(None), slice(-1))
