"""What the back ends for goals have in common: the check of the stated limits, and the form of the answer."""

from abc import abstractmethod

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.answer import Answer, Candidate, Outcome
from fuzzylot.solvers.checks import GOAL_VALUES
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.aggregation import LEAST, LEVEL
from fuzzylot.solvers.goals.stages import StageRequest, Stages
from fuzzylot.solvers.goals.targets import Targets
from fuzzylot.solvers.interfaces import Backend, Planner
from fuzzylot.solvers.program import ConstraintId, Program, Variable
from fuzzylot.solvers.request import Request


class GoalBackend(Backend):
    """In its answers the objective, the bound and the multipliers are those of the stage that chose the point."""

    def __init__(self, program: Program, planner: Planner) -> None:
        super().__init__(program, planner)
        self.targets = Targets(program)
        self.stages, self.goals = Stages(self.targets.reduced, planner), self.targets.reduced.goals
        self._gamma = Tape([program.gamma or ZERO], program.parameters)

    def gamma(self, parameters: Array) -> Array:
        return self._gamma.evaluate(parameters)[:, 0]

    @abstractmethod
    def meet(self, asked: StageRequest, best: Array) -> Answer:
        """`best` has each scenario's stated bests, and `asked.limits` its stated worsts."""

    def solve(self, request: Request) -> Answer:
        request = self.targets.apply(request)
        best, worst = self.stages.stated_limits(request.parameters)
        constants = self.stages.constants(request.parameters)
        asked, answer = StageRequest(request, worst, np.zeros(worst.shape)), self._refusals(best, worst, constants)
        self._refuse_crossed_sides(answer, request.parameters)
        for i, gamma in enumerate(self.gamma(request.parameters).tolist()):
            if not 0 <= gamma <= 1:
                answer.reject(i, Diagnostic(Code.GAMMA_OUT_OF_RANGE, gamma=gamma), Outcome.REFUSED)
        valid = answer.outcome != Outcome.REFUSED
        if valid.any():
            answer[valid] = self.meet(asked[valid], best[valid])
        values = self.stages.values(answer, asked) + constants
        values[:, self.targets.places] = self.targets.values(answer.values, request.parameters)
        answer = answer.selected(self.targets.own_columns, slice(len(self.program.constraints)))
        for i in np.flatnonzero(answer.solved).tolist():
            answer.cautions[i] = tuple(filter(None, map(self._in_the_users_terms, answer.cautions[i])))
            answer.extend(i, {GOAL_VALUES: values[i, :-1]})
            # The other assignments were compared by satisfaction, so they have no objective to show.
            answer.candidates[i] = Candidate.only(self.program, answer.values[i], values[i, -1])
        return answer

    def _in_the_users_terms(self, caution: Diagnostic) -> Diagnostic | None:
        """The constraints that stand for one target depend on one another at its peak, which is no news."""
        if caution.code != Code.MULTIPLIERS_NOT_UNIQUE:
            return caution
        sides = {ConstraintId(self.goals[k].name, "hidden") for k in self.targets.places}
        added = {*self.targets.added_bounds, ConstraintId(LEAST, "hidden")}
        if (sides | added).isdisjoint(caution.data["ids"]):
            return caution
        added |= {Variable(LEVEL, LEVEL).bound_id(side) for side in ("min", "max")}
        ids = dict.fromkeys(ConstraintId(x.name) if x in sides else x for x in caution.data["ids"] if x not in added)
        return Diagnostic(caution.code, **caution.data | {"ids": list(ids)}) if len(ids) > 1 else None

    def _refuse_crossed_sides(self, answer: Answer, parameters: Array) -> None:
        corners = self.targets.corners(parameters)
        is_sound = (np.diff(corners, axis=0) >= 0).all(axis=0) & np.isfinite(corners).all(axis=0)
        for i, target in np.argwhere(~is_sound).tolist():
            goal, own = self.goals[self.targets.places[target]], corners[:, i, target]
            if goal.role == "soft" and own[3] < own[2]:
                reason = Diagnostic(Code.NEGATIVE_TOLERANCE, name=goal.name, tolerance=own[3] - own[2])
            else:
                reason = Diagnostic(Code.GOAL_SIDES_CROSSED, name=goal.name, limits=", ".join(f"{x:g}" for x in own))
            answer.reject(i, reason, Outcome.REFUSED)

    def _refusals(self, best: Array, worst: Array, constants: Array) -> Answer:
        """Limits that are formulas can be checked only now, scenario by scenario."""
        answer = self.stages.unsolved(len(best))
        for k, goal in enumerate(self.goals):
            is_finite = np.isfinite(best[:, k]) & np.isfinite(worst[:, k])
            answer.reject(~is_finite, Diagnostic(Code.GOAL_LIMIT_NOT_FINITE, name=goal.name), Outcome.REFUSED)
            if goal.role == "soft":
                for i in np.flatnonzero(best[:, k] > worst[:, k]).tolist():
                    reason = Diagnostic(Code.NEGATIVE_TOLERANCE, name=goal.name, tolerance=worst[i, k] - best[i, k])
                    answer.reject(i, reason, Outcome.REFUSED)
                continue
            for i in np.flatnonzero(is_finite & (best[:, k] >= worst[:, k]) & bool(goal.best and goal.worst)).tolist():
                limits = {"best": best[i, k] + constants[i, k], "worst": worst[i, k] + constants[i, k]}
                answer.reject(i, Diagnostic(Code.GOAL_LIMITS_REVERSED, goal=goal, **limits), Outcome.REFUSED)
        return answer
