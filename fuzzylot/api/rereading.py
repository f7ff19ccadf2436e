"""Scenarios that change a parameter by which the model was built, such as a bound or a lead time in a subscript."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fuzzylot.engine.results import Results
from fuzzylot.engine.scenarios import scenario_count, taken
from fuzzylot.errors import InputError
from fuzzylot.files.problems.indexed.values import nested_data
from fuzzylot.formulations.lift.structure import is_structural
from fuzzylot.formulations.lift.values import Values
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray

Problem = Any
"""The public class, whose module imports this one."""
Solve = Callable[..., Results]
"""From a problem, the values that are still varied, and `fixed` and `starts` by keyword."""


def needs_rereading(statement: Statement, varied: Mapping[str, FuzzyArray]) -> bool:
    return any(is_structural(statement, name) for name in varied)


def solve_reread(
    problem: Problem, varied: Mapping[str, FuzzyArray], fixed: Values | None, starts: Values | None, solve: Solve
) -> Results:
    """The problem is read again for each combination of such values, and its scenarios are solved together."""
    statement, count = problem._statement, scenario_count(varied, fixed or {}, starts or {})
    spread = {name: x if len(x) == count else x[np.zeros(count, int)] for name, x in varied.items()}
    structural = {name: numbers for name, numbers in spread.items() if is_structural(statement, name)}
    combinations = np.vstack([numbers.values for numbers in structural.values()])
    _, firsts, groups = np.unique(combinations, axis=1, return_index=True, return_inverse=True)
    results = Results.blank(statement, count)
    for group, first in enumerate(firsts.tolist()):
        scenarios = np.flatnonzero(groups.ravel() == group)
        try:
            changed = _with_values(problem, {name: numbers[[first]] for name, numbers in structural.items()})
        except InputError as error:
            results.fail(dict.fromkeys(scenarios.tolist(), error))
            continue
        rest = {name: numbers[scenarios] for name, numbers in spread.items() if name not in structural}
        found = solve(changed, rest, fixed=taken(fixed or {}, scenarios), starts=taken(starts or {}, scenarios))
        for part in [scenarios] if len(found) == len(scenarios) else scenarios[:, None]:
            results.put(part, found)
    return results


def _with_values(problem: Problem, values: Mapping[str, FuzzyArray]) -> Problem:
    statement = problem._statement
    if not all(numbers.is_finite.all() for numbers in values.values()):
        raise InputError(f"{', '.join(values)}: give finite numbers.")
    settings: dict[str, Any] = {}
    members: dict[str, dict[int, FuzzyArray]] = {}
    for name, number in values.items():
        if (member := statement.member(name)) and name in statement.parameters:
            members.setdefault(member.family.name, {})[member.position] = number
        else:
            settings[name] = number[0].to_data()
    for name, own in members.items():
        stated = statement.indexing.numbers[name]  # type: ignore[union-attr]
        numbers = stated.with_rows(list(own), FuzzyArray.joined(list(own.values())))
        settings[name] = nested_data(numbers, statement.families[name])
    changed = problem.with_values(settings)
    if changed._statement.choices.keys() != statement.choices.keys():
        raise InputError(
            f"{', '.join(values)}: this gives a set other members, and all scenarios of one study have the same "
            "decisions. Solve each size by itself, with --set or problem.with_values(...)."
        )
    return changed
