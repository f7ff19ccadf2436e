"""What the back ends for goals have in common: the check of the stated limits, and the form of the answer."""

from abc import abstractmethod

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.answer import Answer, Candidate, Outcome
from fuzzylot.solvers.checks import GOAL_VALUES
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.stages import StageRequest, Stages
from fuzzylot.solvers.interfaces import Backend, Planner
from fuzzylot.solvers.program import Program
from fuzzylot.solvers.request import Request


class GoalBackend(Backend):
    """In its answers the objective, the bound and the multipliers are those of the stage that chose the point."""

    def __init__(self, program: Program, planner: Planner) -> None:
        super().__init__(program, planner)
        self.stages, self.goals = Stages(program, planner), program.goals

    @abstractmethod
    def meet(self, asked: StageRequest, best: Array) -> Answer:
        """`best` has each scenario's stated bests, and `asked.limits` its stated worsts."""

    def solve(self, request: Request) -> Answer:
        best, worst = self.stages.stated_limits(request.parameters)
        constants = self.stages.constants(request.parameters)
        asked, answer = StageRequest(request, worst, np.zeros(worst.shape)), self._refusals(best, worst, constants)
        valid = answer.outcome != Outcome.REFUSED
        if valid.any():
            answer[valid] = self.meet(asked[valid], best[valid])
        values = self.stages.values(answer, asked) + constants
        for i in np.flatnonzero(answer.solved).tolist():
            answer.extend(i, {GOAL_VALUES: values[i, :-1]})
            # The other assignments were compared by satisfaction, so they have no objective to show.
            answer.candidates[i] = Candidate.only(self.program, answer.values[i], values[i, -1])
        return answer.selected(slice(None), slice(len(self.program.constraints)))

    def _refusals(self, best: Array, worst: Array, constants: Array) -> Answer:
        """Limits that are formulas can be checked only now, scenario by scenario."""
        answer = self.stages.unsolved(len(best))
        for k, goal in enumerate(self.goals):
            is_finite = np.isfinite(best[:, k]) & np.isfinite(worst[:, k])
            answer.reject(~is_finite, Diagnostic(Code.GOAL_LIMIT_NOT_FINITE, name=goal.name), Outcome.REFUSED)
            for i in np.flatnonzero(is_finite & (best[:, k] >= worst[:, k]) & bool(goal.best and goal.worst)).tolist():
                limits = {"best": best[i, k] + constants[i, k], "worst": worst[i, k] + constants[i, k]}
                answer.reject(i, Diagnostic(Code.GOAL_LIMITS_REVERSED, goal=goal, **limits), Outcome.REFUSED)
        return answer
