"""The limits that a problem leaves open.

They come from the payoff table (Zimmermann, 1978), which has for each goal the policy that serves it alone. An
objective beside soft constraints gets those of Werners (1987): its optimum with all tolerances used, and with none.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.answer import Answer, Outcome
from fuzzylot.solvers.batches import Batch
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.lexicographic import Lexicographic
from fuzzylot.solvers.goals.stages import StageRequest, Stages, size_of
from fuzzylot.solvers.goals.ties import efficient
from fuzzylot.solvers.tolerances import SAME_GOAL, TIE


@dataclass(eq=False)
class Limits(Batch):
    """Each scenario's best and worst value for each goal."""

    best: Array
    worst: Array
    alone: Array
    """What each goal reaches when it alone is served, or minus infinity if that was not sought."""
    table: Array
    """The goals' values at the policies that gave the limits. The axes are scenario, policy and goal."""
    policies: Array
    """The axes are scenario, policy and variable."""
    is_proved: Array
    stopped: Array
    """For each of those policies."""

    @property
    def is_flat(self) -> Array:
        """Where a goal's best is its worst: it was found to be in no conflict, or its tolerance is 0."""
        return np.asarray(self.worst == self.best)

    @property
    def is_pinned(self) -> Array:
        """Where a goal's worst is no worse than what it reaches when it alone is served."""
        return np.asarray(self.worst - self.alone <= SAME_GOAL * size_of(self.worst))

    @property
    def spans(self) -> Array:
        return np.asarray(self.worst - self.best)

    def are_met(self, values: Array) -> Array:
        return np.asarray(values <= self.best + np.where(self.is_flat, SAME_GOAL, TIE) * size_of(self.best))


class LimitFinder:
    def __init__(self, stages: Stages) -> None:
        self.stages, self.goals = stages, stages.goals
        self.by_werners = self.goals[0].role == "objective"
        are_stated = all(goal.best and goal.worst for goal in self.goals)
        self.served = [0, 0] if self.by_werners else [] if are_stated else list(range(len(self.goals)))
        """The goal that each policy serves."""

    def find(self, asked: StageRequest, best: Array) -> tuple[Limits, Answer, Array]:
        """`best` and `asked.limits` are the stated ones. Also says why scenarios have no limits, and which have."""
        stages, shape = self.stages, (len(asked), len(self.served))
        limits = Limits(
            best.copy(),
            asked.limits.copy(),
            np.full(best.shape, -np.inf),
            np.full((*shape, len(self.goals)), np.nan),
            np.zeros((*shape, len(stages.program.variables))),
            *np.zeros((2, *shape), bool),
        )
        failures, has_limits = stages.unsolved(len(asked)), np.ones(len(asked), bool)
        if not self.served:
            return limits, failures, has_limits
        asked.request.log.add("Werners' limits" if self.by_werners else "payoff table")
        for row in range(len(self.served)):
            at = np.flatnonzero(has_limits)
            found = (self._werners_policy if self.by_werners else self._serving)(row, asked[at], best[at])
            limits.table[at, row], limits.policies[at, row] = stages.goal_values(found, asked[at]), found.values
            limits.is_proved[at, row], limits.stopped[at, row] = found.is_closed, found.stopped
            failures[at[~found.solved]], has_limits[at] = found[~found.solved], found.solved
        for k in dict.fromkeys(self.served):
            self._read_off(limits, k)
            for i in np.flatnonzero(has_limits & ~np.isfinite(limits.worst[:, k])).tolist():
                other = self.goals[self.served[int(np.isfinite(limits.table[i, :, k]).argmin())]]
                reason = Diagnostic(Code.GOAL_WITHOUT_WORST, name=self.goals[k].name, served=other.name)
                failures.reject(i, reason, Outcome.REFUSED)
                has_limits[i] = False
        return limits, failures, has_limits

    def _read_off(self, limits: Limits, k: int) -> None:
        goal, column = self.goals[k], limits.table[:, :, k]
        limits.alone[:, k] = column[:, self.served.index(k)]
        if not goal.best:
            limits.best[:, k] = limits.alone[:, k]
        if not goal.worst:
            limits.worst[:, k] = np.maximum(column.max(axis=1), limits.best[:, k])
        is_flat = limits.spans[:, k] <= SAME_GOAL * size_of(limits.best[:, k])
        if not goal.worst:
            limits.worst[is_flat, k] = limits.best[is_flat, k]
        elif not goal.best:
            limits.best[is_flat, k] = limits.worst[is_flat, k]

    def _werners_policy(self, row: int, asked: StageRequest, best: Array) -> Answer:
        """The first uses the tolerances, and the second does not."""
        stage = self.stages.minimising(0, self.stages.bounded)
        found = stage.solve(StageRequest(asked.request, best, asked.spans) if row else asked)
        if row:
            reason = Diagnostic(Code.NO_POLICY_WITHOUT_TOLERANCE, goal=self.goals[0])
            found.reject(found.outcome == Outcome.NO_POINT, reason, Outcome.REFUSED)
        return found

    def _serving(self, k: int, asked: StageRequest, best: Array) -> Answer:
        """A goal that can pass its stated best need not. Its policy is the problem's own optimum with it held there."""
        stages, goal = self.stages, self.goals[k]
        others = [other for other in range(len(self.goals)) if other != k]
        found, falls_short = stages.unsolved(len(asked)), np.ones(len(asked), bool)
        if goal.best:
            found = self._optimum(len(self.goals), [*stages.bounded, k], asked.limited(k, best[:, k]), others, best)
            falls_short = found.outcome == Outcome.NO_POINT
        found[falls_short] = self._optimum(k, list(stages.bounded), asked[falls_short], others, best[falls_short])
        diverges = falls_short & (found.outcome == Outcome.DIVERGED)
        found.reject(diverges, Diagnostic(Code.GOAL_UNBOUNDED, name=goal.name), Outcome.REFUSED)
        return found

    def _optimum(self, first: int, limited: list[int], asked: StageRequest, others: list[int], best: Array) -> Answer:
        """Ties are broken by the other goals, in their order."""
        if self.stages.go_to_highs:
            return self._lexicographic.optimum(first, limited, asked, others, best)
        return efficient(self.stages.minimising(first, limited), asked, others)

    @cached_property
    def _lexicographic(self) -> Lexicographic:
        return Lexicographic(self.stages)
