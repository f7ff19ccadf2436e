"""What a sweep of a game adds: the players' columns, and the order of moves as a thing to vary."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.api.problem import Problem
from fuzzylot.engine.options import Options
from fuzzylot.engine.results import Results
from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import Entries
from fuzzylot.files.problems.orders import read_order
from fuzzylot.files.problems.sections.players import order_faults
from fuzzylot.formulations.game import GAME, order_text
from fuzzylot.formulations.lift.formulation import decision_keys
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.studies.sweeps.axes import listing


def is_order(statement: Statement, name: Any) -> bool:
    """Whether the name stands for the order of moves, and not for a parameter or decision of the user's."""
    is_own = name in statement.parameters or name in statement.choices
    return statement.game is not None and not is_own and str(name).strip().lower() == GAME


def read_orders(statement: Statement, where: str, given: Any) -> list[str]:
    """Each as the text that its cell in the table has."""
    assert statement.game is not None
    entries, texts = Entries(), []
    for value in listing(given) if not (isinstance(given, str) and ":" in given) else [given]:
        if order := read_order(entries, where, value):
            entries.faults += order_faults(order, statement.game.players, statement.choices)
            texts.append(order_text(order))
    if entries.faults or not texts:
        advice = f"{where}: put each order of moves in brackets, as in nash,[maker,retailer]."
        raise InputError([*entries.faults, advice])
    return texts


def solve_in_order(problem: Problem, order: str, varied: Mapping[str, FuzzyArray], options: Options) -> Results:
    """One scenario. A bad order in a table's cell spoils only that one, and an empty cell means the problem's."""
    try:
        return (problem.with_values({GAME: order}) if order else problem)._solve_rows(varied, options)
    except InputError as error:
        results = Results.blank(problem._statement, 1)
        results.fail({0: error})
        return results


def game_columns(statement: Statement) -> Iterator[tuple[str, list[Any]]]:
    """The name of each column, and the path to its figure among the keys of the result."""
    if statement.game is None:
        return
    for name in statement.game.players:
        for part in ("objective", "regret"):
            yield f"{name}.{part}", ["players", name, part]
    yield "joint.objective", ["joint", "objective"]
    for key in (key for name in statement.choices for key in decision_keys(statement, name)):
        vertex = [key.vertex - 1] if key.vertex else []
        yield f"joint.{key.name}" + f"_{key.vertex}" * bool(key.vertex), ["joint", "decisions", key.name, *vertex]
    for name in statement.game.players:
        yield f"joint.{name}.objective", ["joint", "players", name, "objective"]
    yield "gain", ["gain"]


def figures_at(path: Iterable[Any], results: Results) -> Array:
    """NaN where a result has none, as for a leader's regret or a transfer in the joint policy."""
    found = list(results.extras)
    for step in path:
        found = [entry.get(step) if isinstance(entry, Mapping) else entry and entry[step] for entry in found]
    return np.array(found, float)
