"""The optimum with each fuzzy number at the middle of its core."""

from collections.abc import Mapping
from typing import Any

from fuzzylot.api.problem import Problem
from fuzzylot.api.solution import Solution
from fuzzylot.errors import InputError, SolveError
from fuzzylot.files.problems import storage
from fuzzylot.formulations.numbers import FuzzyNumber
from fuzzylot.studies.comparing.checks import at_each_vertex, figures_of
from fuzzylot.studies.comparing.methods import is_fuzzy, spread_out
from fuzzylot.studies.simulation.policies import Policy


def crisp_figures(
    solution: Solution, plain: Problem, solver: str, locally: bool = False
) -> tuple[dict[str, float], float | None, list[str]]:
    """The figures, the fuzzy model's objective at that policy, and notes on them.

    Constraints on vertices mean nothing here, so the second try is without constraints.
    """
    if not is_fuzzy(solution._statement):
        return figures_of(solution), solution.objective, []
    faults = []
    for source in dict.fromkeys([solution._problem, plain]):
        try:
            problem = _crisp(source)
            if is_fuzzy(problem._statement):
                note = "There is no crisp optimum, because an expression makes a fuzzy number with fuzzy(...)."
                return {}, None, [note]
            crisp = problem.solve(solver=solver, locally=locally)
        except (InputError, SolveError) as error:
            faults.append(" ".join(str(error).splitlines()))
            continue
        vertices = spread_out({name: at_each_vertex(solution, name, x) for name, x in crisp.decisions.items()})
        notes = ["The constraints cannot be kept with crisp figures, so the crisp optimum is without them."] * bool(
            faults
        )
        notes += ["The crisp optimum is not proved global."] * (crisp.optimality != "global")
        return figures_of(crisp) | vertices, Policy.of(solution._statement, crisp._row.policy).objective(), notes
    return {}, None, [f"There is no crisp optimum: {faults[-1]}"]


def _crisp(problem: Problem) -> Problem:
    keys = {key: value for key, value in storage.plain_keys(problem._keys).items() if key != "layer_weights"}
    keys["parameters"] = _middles(keys.get("parameters", {}))
    keys["decisions"] = {
        name: _middles({key: x for key, x in entry.items() if key != "shape"}) if isinstance(entry, Mapping) else entry
        for name, entry in keys.get("decisions", {}).items()
    }
    keys["decisions"] |= _middles({name: x for name, x in keys["decisions"].items() if isinstance(x, list)})
    if "items" in keys:
        keys["items"] = [_middles(row) for row in keys["items"]]
    return problem._with_keys(keys | {"quantity": "crisp"})


def _middles(table: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _middle(x) if isinstance(x, list | Mapping) else x for name, x in table.items()}


def _middle(number: Any) -> float | str:
    if isinstance(number, list) and any(isinstance(vertex, str) for vertex in number):  # they are expressions
        return f"(({number[(len(number) - 1) // 2]}) + ({number[len(number) // 2]}))/2"
    return FuzzyNumber(number).middle
