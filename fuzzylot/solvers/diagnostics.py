"""Warnings and reasons as codes with data. `engine/messages.py` has the sentence for each code."""

from enum import StrEnum, auto
from typing import Any


class Code(StrEnum):
    # Why there is no optimum
    OUT_OF_TIME = auto()
    SOLVER_BROKE = auto()
    TOO_MANY_ASSIGNMENTS = auto()
    POLE = auto()
    KKT_FAILED = auto()
    HIGHS_FAILED = auto()
    NO_FINITE_COEFFICIENT = auto()
    DIVERGES = auto()
    INFEASIBLE = auto()
    CONFLICT = auto()
    IN_CASE = auto()
    # The verifier's reasons for rejecting an answer
    BREAKS_CONSTRAINT = auto()
    WRONG_VALUE = auto()
    BEATEN = auto()
    NOT_REPRODUCED = auto()
    # Why there is no proof
    NOT_PROVED = auto()
    STOPPED = auto()
    NOISY = auto()
    UNBOUNDED_INTEGERS = auto()
    BOUND_REFUTED = auto()
    PAYOFF_NOT_PROVED = auto()
    SATISFACTION_NOT_PROVED = auto()
    # Cautions on an optimum
    INFINITE_GRADIENT = auto()
    WIDER_IS_AS_GOOD = auto()
    NO_EFFECT = auto()
    ANOTHER_OPTIMUM = auto()
    MULTIPLIERS_NOT_UNIQUE = auto()
    ITEM_MULTIPLIERS_NOT_UNIQUE = auto()
    DEGENERATE = auto()
    CANDIDATES_FAILED = auto()
    CASE_FAILED = auto()
    AT_UPPER_END = auto()
    NOT_ATTAINED = auto()
    ON_A_KINK = auto()
    GOALS_JUST_MET = auto()
    PRICED_IN_A_GOAL = auto()
    GOAL_WITHOUT_CONFLICT = auto()
    GOAL_NEVER_VARIES = auto()
    TIES_NOT_BROKEN = auto()
    # Faults of the input that only a solve shows
    GOAL_LIMIT_NOT_FINITE = auto()
    GOAL_LIMITS_REVERSED = auto()
    GOAL_WITHOUT_WORST = auto()
    GOAL_UNBOUNDED = auto()
    GOAL_SIDES_CROSSED = auto()
    NEGATIVE_TOLERANCE = auto()
    NO_POLICY_WITHOUT_TOLERANCE = auto()
    GAMMA_OUT_OF_RANGE = auto()
    TOO_MANY_CASES = auto()
    NEEDS_A_BOUND = auto()
    NOT_LINEAR = auto()


class Diagnostic:
    def __init__(self, code: Code, **data: Any) -> None:
        self.code, self.data = code, data

    def __repr__(self) -> str:
        return f"Diagnostic({self.code}, {self.data})"
