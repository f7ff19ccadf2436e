"""Scenarios worked out by the model's closed form, with no solver."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.constraints import Constraints
from fuzzylot.engine.results import Results
from fuzzylot.engine.scenarios import data_faults
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.closed_forms.closed_form import ClosedForm, NoClosedForm, closed_form
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray

_UNCOVERED = SolveError("The closed form does not cover this scenario. Leave that option out to have it solved.")


def by_formula(statement: Statement, varied: Mapping[str, FuzzyArray], count: int) -> Results:
    choices, results = statement.choices, Results.blank(statement, count)
    faults = data_faults(statement, varied)
    covered = np.ones(count, bool)
    covered[list(faults)] = False
    for name, numbers in varied.items():
        if name in choices:  # the formulas take one number for a varied decision
            covered &= numbers.is_crisp
        elif name in statement.switches and any(statement.parameters[name].extent):
            covered &= ~numbers.is_zero
    if len(rows := np.flatnonzero(covered)):
        given = {name: numbers[rows] for name, numbers in varied.items() if name not in choices}
        fixed = {name: numbers[rows].middle for name, numbers in varied.items() if name in choices}
        with suppress(NoClosedForm):
            _fill(results, rows, closed_form(statement, given, fixed), fixed)
    results.fail(dict.fromkeys(np.flatnonzero(~results.solved).tolist(), _UNCOVERED))
    results.fail({row: InputError(sentences) for row, sentences in faults.items()})
    return results


def _fill(results: Results, rows: Array, found: ClosedForm, fixed: Mapping[str, Array]) -> None:
    results.status[rows[found.valid]] = "optimal"
    results.objective[rows], results.fuzzy_objective[:, rows] = found.objective, found.fuzzy_objective
    for key, column in results.decisions.items():
        stated = results.statement.choices[key.name].fixed
        value = fixed.get(key.name, stated[key.vertex - 1] if stated else found.decisions.get(key.name, np.nan))
        column[rows, 0] = np.where(found.valid, value, np.nan)
    results.constraints = Constraints.blank(results.count, list(found.multipliers))
    for i, multipliers in enumerate(found.multipliers.values()):
        results.constraints.multiplier[rows, i], results.constraints.listed[rows, i] = multipliers, True
