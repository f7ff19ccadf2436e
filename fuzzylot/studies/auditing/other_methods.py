"""The arithmetics and defuzzifiers under which a row would match. Papers often name one method and use another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.engine.options import Effort, Options
from fuzzylot.engine.result import Result
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.defuzzifiers import Defuzzifier
from fuzzylot.studies.auditing.neighbourhood import Neighbourhood
from fuzzylot.studies.auditing.optima import prints_whole_policy, solve_rows
from fuzzylot.studies.auditing.rows import PrintedRow
from fuzzylot.studies.auditing.verdicts import matches
from fuzzylot.studies.comparing.methods import Pair, is_fuzzy, method_pairs, under_method

_SECONDS = 10.0
"""For one method. It is an aside, and must not hold up the audit."""


def matching_methods(rows: Sequence[PrintedRow], options: Options) -> tuple[list[list[Pair]], list[str]]:
    """For each row the pairs, and warnings about any that could not be tried."""
    tries: dict[Pair, list[tuple[int, PrintedRow]]] = {}
    for i, row in enumerate(rows):
        statement = row.problem._statement
        for arithmetic, ranking in method_pairs(statement) if is_fuzzy(statement) else ():
            is_own = (arithmetic, ranking) == (statement.arithmetic, statement.ranking)
            if not is_own and (other := _if_consistent(row, arithmetic, ranking)):
                tries.setdefault((arithmetic, ranking), []).append((i, other))
    found: list[list[Pair]] = [[] for _ in rows]
    warnings = []
    quick = Options.for_rows(options.solver, Effort.LOCAL, options.time_limit or _SECONDS)
    for pair, members in tries.items():
        outcomes = solve_rows([row for _, row in members], quick)
        if any(getattr(outcome, "status", "") in ("failed", "feasible") for outcome in outcomes):
            warnings.append(f"matches_under may lack {pair[0]} with {pair[1].words}: the solver did not finish there.")
        for (i, row), outcome in zip(members, outcomes, strict=True):
            is_proved = isinstance(outcome, Result) and outcome.is_global
            if _matches(row, outcome) and (is_proved or _matches(row, solve_rows([row], options)[0])):
                found[i].append(pair)
    return found, warnings


def _if_consistent(row: PrintedRow, arithmetic: str, ranking: Defuzzifier) -> PrintedRow | None:
    """The row under another method, unless that is refused, or it is plain without a solver that it cannot match."""
    try:
        other = replace(row, problem=under_method(row.problem, arithmetic, ranking))
        if prints_whole_policy(other):
            nearby = Neighbourhood(other, None)
            is_possible = np.isfinite(nearby.standing.objective).any() and all(map(nearby.can_give, row.figures))
            return other if is_possible and not nearby.is_clearly_beaten() else None
    except InputError:
        return None
    return other


def _matches(row: PrintedRow, outcome: Any) -> bool:
    try:
        return isinstance(outcome, Result) and outcome.status == "optimal" and matches(row, outcome)
    except InputError:  # a printed definition that this arithmetic cannot work out
        return False
