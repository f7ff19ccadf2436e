"""The payoff table (Zimmermann, 1978): for each goal the policy that serves it alone, and the limits that follow."""

from dataclasses import dataclass

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.answer import Answer, Outcome
from fuzzylot.solvers.batches import Batch
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.stages import StageRequest, Stages, size_of
from fuzzylot.solvers.goals.ties import efficient
from fuzzylot.solvers.tolerances import SAME_GOAL, TIE


@dataclass(eq=False)
class Limits(Batch):
    """Each scenario's best and worst value for each goal."""

    best: Array
    worst: Array
    table: Array
    """The axes are scenario, the goal that is served, and the goal whose value it is. It is empty if all are stated."""
    is_proved: Array
    stopped: Array
    """For each goal that is served."""

    @property
    def is_flat(self) -> Array:
        """Where the payoff table has found a goal to be in no conflict, so that its best is its worst."""
        return np.asarray(self.worst == self.best)

    @property
    def is_pinned(self) -> Array:
        """Where a goal's worst is no worse than what it reaches when it alone is served."""
        own = np.diagonal(self.table, axis1=1, axis2=2) if self.table.shape[1] else -np.inf
        return np.asarray(self.worst - own <= SAME_GOAL * size_of(self.worst))

    @property
    def spans(self) -> Array:
        return np.asarray(self.worst - self.best)

    def are_met(self, values: Array) -> Array:
        return np.asarray(values <= self.best + np.where(self.is_flat, SAME_GOAL, TIE) * size_of(self.best))


def find_limits(stages: Stages, asked: StageRequest, best: Array) -> tuple[Limits, Answer, Array]:
    """`best` and `asked.limits` are the stated ones. Also says why some scenarios have no limits, and which have."""
    goals, count = stages.goals, len(asked)
    served = 0 if all(goal.best and goal.worst for goal in goals) else len(goals)
    table = np.full((count, served, len(goals)), np.nan)
    limits = Limits(best.copy(), asked.limits.copy(), table, *np.zeros((2, count, served), bool))
    failures, has_limits = stages.unsolved(count), np.ones(count, bool)
    if not served:
        return limits, failures, has_limits
    asked.request.log.add("payoff table")
    for k in range(served):
        scenarios = np.flatnonzero(has_limits)
        found = _serving(stages, k, asked[scenarios], best[scenarios, k])
        table[scenarios, k] = stages.goal_values(found, asked[scenarios])
        limits.is_proved[scenarios, k], limits.stopped[scenarios, k] = found.is_closed, found.stopped
        failures[scenarios[~found.solved]], has_limits[scenarios] = found[~found.solved], found.solved
    for k, goal in enumerate(goals):
        if not goal.best:
            limits.best[:, k] = table[:, k, k]
        if not goal.worst:
            limits.worst[:, k] = np.maximum(table[:, :, k].max(axis=1), limits.best[:, k])
            for i in np.flatnonzero(has_limits & ~np.isfinite(limits.worst[:, k])).tolist():
                other = goals[int(np.isfinite(table[i, :, k]).argmin())].name
                failures.reject(i, Diagnostic(Code.GOAL_WITHOUT_WORST, name=goal.name, served=other), Outcome.REFUSED)
                has_limits[i] = False
        is_flat = limits.spans[:, k] <= SAME_GOAL * size_of(limits.best[:, k])
        if not goal.worst:
            limits.worst[is_flat, k] = limits.best[is_flat, k]
        elif not goal.best:
            limits.best[is_flat, k] = limits.worst[is_flat, k]
    return limits, failures, has_limits


def _serving(stages: Stages, k: int, asked: StageRequest, best: Array) -> Answer:
    """A goal that can pass its stated best need not: its policy is the problem's own optimum with it at its best."""
    goal, others = stages.goals[k], [other for other in range(len(stages.goals)) if other != k]
    found, falls_short = stages.unsolved(len(asked)), np.ones(len(asked), bool)
    if goal.best:
        found = efficient(stages.minimising(len(stages.goals), [*stages.bounded, k]), asked.limited(k, best), others)
        falls_short = found.outcome == Outcome.NO_POINT
    found[falls_short] = efficient(stages.minimising(k, stages.bounded), asked[falls_short], others)
    diverges = falls_short & (found.outcome == Outcome.DIVERGED)
    found.reject(diverges, Diagnostic(Code.GOAL_UNBOUNDED, name=goal.name), Outcome.REFUSED)
    return found
