"""What setting a closed form beside the solver gives, whether it is a model's or a problem's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.api.solution import Solution
from fuzzylot.engine.options import Options
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.studies.comparing.methods import spread_out

OBJECTIVE_TOLERANCE = 1e-8
POLICY_TOLERANCE = 1e-4
"""The objective is flat at its optimum: it moves with the square of an error in the policy."""
TIE = 1e-11
"""Policies whose objectives are as close as this are equally good, however far apart they lie."""


@dataclass
class Check:
    """For the problem's own data. Figures are by the names of a comparison's rows."""

    reference: Solution | None
    """The optimum of the problem that the closed form describes."""
    by_hand: dict[str, float] = field(default_factory=dict)
    differences: dict[str, float] = field(default_factory=dict)
    no_closed_form: str = ""
    disagreements: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    integer_condition: str = ""
    unconstrained_vertices: Sequence[float] = ()
    excess: float | None = None
    broken: list[str] = field(default_factory=list)
    kkt: dict[str, float] | None = None


@dataclass
class Outcomes:
    """For many sets of data, with an entry for each. A row that is neither `agrees` nor `refutes` was skipped."""

    agrees: Array
    refutes: Array
    is_proved: Array
    excess: Array
    """NaN where the formula has no value."""
    reasons: Callable[[int], list[str]]
    """Why a row refutes the formula."""
    broken: Callable[[int], list[str]] = lambda row: []

    @classmethod
    def skipped(cls, count: int) -> "Outcomes":
        return cls(*np.zeros((3, count), bool), np.full(count, np.nan), lambda row: [])  # type: ignore[call-arg]


Judge = Callable[[Mapping[str, FuzzyArray], Options], Outcomes]


def named(objective: float, vertices: Any, decisions: Mapping[str, Any], multipliers: Any) -> dict[str, float]:
    fuzzy = {"fuzzy_objective": list(vertices)} if len(vertices) else {}
    figures = {"objective": objective, **spread_out(decisions), **spread_out(fuzzy)}
    return {name: float(x) for name, x in (figures | {f"multiplier_{n}": x for n, x in multipliers.items()}).items()}


def figures_of(solution: Solution) -> dict[str, float]:
    statement, row = solution._statement, solution._row
    multipliers = {name: entry["multiplier"] for name, entry in row.constraints.entries(None).items()}
    if statement.items:  # there may be thousands of rows
        multipliers = {name: x for name, x in multipliers.items() if name in statement.constraints}
    fuzzy = () if solution.fuzzy_objective.is_crisp else row.fuzzy_objective
    satisfaction = {"satisfaction": row.extras["satisfaction"]} if statement.goals else {}
    return named(solution.objective, fuzzy, solution.decisions, multipliers) | satisfaction


def at_each_vertex(solution: Solution, name: str, value: float) -> float | list[float]:
    count = solution._statement.vertex_count(name)
    return value if count == 1 else [value] * count
