"""Solving one chunk of scenarios into columns of results, here or on a worker."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.api.problem import Problem
from fuzzylot.engine.options import Effort, Options
from fuzzylot.engine.results import Results
from fuzzylot.errors import InputError
from fuzzylot.formulations.calculus.accuracy import has_integrals
from fuzzylot.formulations.closed_forms.closed_form import NoClosedForm, closed_form
from fuzzylot.formulations.game import refuse_game
from fuzzylot.formulations.lift.values import item_columns
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.memory import release_cycles
from fuzzylot.solvers.ipopt.choosing import choose_solver
from fuzzylot.studies.sweeps.by_formula import by_formula
from fuzzylot.studies.sweeps.columns import Varying, groups_of, numbers_of, texts_of
from fuzzylot.studies.sweeps.games import solve_in_order
from fuzzylot.studies.sweeps.scenarios import Task, reshaped


@dataclass
class Chunk:
    numbers: Array
    """A row for each numeric column of the results, and a column a scenario."""
    texts: dict[str, list[str]]
    """The other columns."""

    def __len__(self) -> int:
        return int(self.numbers.shape[1])


class ChunkSolver:
    def __init__(self, problem: Problem, varying: Varying, by_formula: bool, options: Options) -> None:
        self.problem, self.varying, self.by_formula, self.options = problem, varying, by_formula, options
        self.statement, self.choice = problem._statement, choose_solver(options.solver, for_many=True)
        groups = groups_of(self.statement, varying)
        self.groups = [group for group in groups if group.is_first_release or not by_formula]
        self.texts = texts_of(self.statement)

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.problem, self.varying, self.by_formula, self.options

    def chunk_size(self, changes_items: bool) -> int:
        if self.by_formula:
            return 50_000
        return scenarios_per_chunk(self.statement, self.options, self.varying.is_fuzzy, changes_items)

    def solve(self, task: Task) -> Chunk:
        release_cycles()
        results = Results.blank(self.statement, task.count)
        results.status[task.skipped] = "invalid"
        for rows in _with_the_same_items(task):
            varied = {name: numbers[rows] for name, numbers in task.varied.items()}
            if self.by_formula:
                results.put(rows, by_formula(self.statement, varied, len(rows)))
            elif task.orders:
                results.put(rows, solve_in_order(self.problem, task.orders[rows[0]], varied, self.options))
            else:
                found = self.problem._solve_rows(varied, self.options, columns=self._item_columns(task, rows[0]))
                results.put(rows, found)
        texts = {name: np.asarray(take(results), object).tolist() for name, take in self.texts.items()}
        return Chunk(numbers_of(self.groups, results), texts)

    def _item_columns(self, task: Task, row: int) -> dict[str, FuzzyArray]:
        spread = None if task.item_spread is None else task.item_spread[row]
        factors = {name: column[row] for name, column in task.item_scales.items()}
        return {
            name: reshaped(numbers, spread, factors.get(name))
            for name, numbers in item_columns(self.statement).items()
            if spread is not None or name in factors
        }

    def check_formula(self, first: Task) -> None:
        """Refuse if neither the problem nor any of the first scenarios has a closed form."""
        refuse_game(self.statement.game, "closed_form")
        if self.options.effort != Effort.LOCAL:
            raise InputError("closed_form uses no solver, so there is nothing for --global to prove. Leave one out.")
        for kind, names in (("constraint", self.statement.constraints), ("goal", self.statement.goals)):
            if names:
                has = ", ".join(names)
                raise InputError(f"closed_form: no formula keeps a {kind}, and the problem has {has}. Leave one out.")
        try:
            closed_form(self.statement)
        except NoClosedForm as reason:
            if self.statement.items or "optimal" not in self.solve(first).texts["status"]:
                raise InputError(f"closed_form: {reason}. Leave the option out to have it solved.") from None


def scenarios_per_chunk(
    statement: Statement, options: Options, fixed: Container[str] = (), changes_items: bool = False
) -> int:
    """A few seconds of work. Stacking moves the last digits, so this must not depend on the machine."""
    if statement.game:
        return 1  # a game is many solves
    choices = statement.choices
    items = len(statement.items.names) if statement.items else 1
    free = [name for name, choice in choices.items() if choice.fixed is None and name not in fixed]
    integers = sum(choices[name].decision.integer for name in free)
    if changes_items or (integers and statement.items):
        return max(1, 20 // items)  # each scenario is solved alone
    weight = items * 5**integers * (10 if any(choices[name].decision.breakpoints for name in free) else 1)
    weight *= 10 if has_integrals(statement) or statement.goals else 1
    if statement.arithmetic == "extension":
        weight *= 10 if all(choice.shape == "crisp" for choice in choices.values()) else 1000
    elif statement.arithmetic == "alpha-cut":
        weight *= 2
    return max(1, 5000 // max(weight, 1 if options.effort == Effort.LOCAL else 50))


def _with_the_same_items(task: Task) -> list[Array]:
    """The rows to solve, in groups that change the items' own columns alike."""
    rows = np.delete(np.arange(task.count), task.skipped)
    changes = [*task.item_scales.values(), *([] if task.item_spread is None else [task.item_spread])]
    if not (changes and len(rows)):
        return [rows] if len(rows) else []
    kinds = np.unique(np.column_stack(changes)[rows], axis=0, return_inverse=True)[1].ravel()
    if not task.varied:  # nothing else tells them apart, or says how many they are
        return list(rows[:, None])
    return [rows[kinds == kind] for kind in range(kinds.max() + 1)]
