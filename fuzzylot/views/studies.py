"""The sensitivities and the fuzzy optimum as tables, from the keys of their JSON."""

import math
import re
from collections.abc import Mapping
from typing import Any

from fuzzylot.formulations.statement import Statement
from fuzzylot.views import words
from fuzzylot.views.problem import objective_name
from fuzzylot.views.solution import Record
from fuzzylot.views.tables import Table

Study = Mapping[str, Any]

OWN_COLUMNS = ("parameter", "percent", "status", "objective", "objective_percent", "message")
_MOST_MEMBERS = 6
_REASONS = 8


def figure(value: float | None, digits: int = 7) -> str:
    return "none" if value is None or math.isnan(value) else words.number(value, digits)


def signed(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return "none"
    return f"{value:+.{decimals}f}" if round(value, decimals) else "0"


def optimal(statement: Statement) -> str:
    """With goals, the objective is not what is optimised."""
    name = objective_name(statement)
    return f"the {name} of the compromise" if statement.goals else f"the optimal {name}"


def sensitivity_tables(statement: Statement, result: Record, study: Study) -> list[Table]:
    """`result` is the optimum for the data as given."""
    return [_elasticities(statement, study), _changes(statement, result, study), _switches(statement, study)]


def _elasticities(statement: Statement, study: Study) -> Table:
    goal, rows = objective_name(statement), []
    for row in study["elasticities"]:
        is_noise = row["elasticity"] is not None and abs(row["elasticity"]) <= 1e-9
        rows.append((row["parameter"], signed(row["elasticity"], 4), figure(0 if is_noise else row["per_percent"], 4)))
    note = f"An elasticity is the change of {optimal(statement)}, in per cent, as all of a parameter rises by 1 %."
    return Table("Elasticities", ("parameter", "elasticity", f"{goal} for +1 %"), rows, (1, 2), [note])


def _changes(statement: Statement, result: Record, study: Study) -> Table:
    goal = objective_name(statement)
    free = [name for name, choice in statement.choices.items() if not choice.fixed]
    has_many_members = sum(map(statement.is_member, free)) > _MOST_MEMBERS
    free = [name for name in free if not (has_many_members and statement.is_member(name))]
    columns = {name: _columns(statement, name, study["table"]) for name in free}
    given = [_policy(result, name, _given(statement, result, name)) for name in free]
    defined = study["definitions"]
    rows = [["as given", "", figure(result["objective"]), "", *given, *(figure(x, 6) for x in defined.values())]]
    reasons, previous = [], None
    for cell in study["table"]:
        name, change = cell["parameter"], f"{cell['percent']:+g} %"
        results = [cell["status"], "", *[""] * (len(free) + len(defined))]
        if cell["objective"] is not None:
            policy = [_policy(result, x, [cell[column] for column in columns[x]]) for x in free]
            results = [figure(cell["objective"]), signed(cell["objective_percent"], 2), *policy]
            results += [figure(cell[definition_column(x)], 6) for x in defined]
        if cell["status"] != "optimal":
            reasons.append(f"{name} {change} is {cell['status']}: {cell['message']}")
        rows.append([name * (name != previous), change, *results])
        previous = name
    notes = reasons[:_REASONS] + [f"And {len(reasons) - _REASONS} more such cells."] * (len(reasons) > _REASONS)
    notes += ["A decision is shown from its least to its greatest value among the items."] * bool(statement.items)
    notes += ["The indexed decisions are too many to show here. --json has them all."] * has_many_members
    headers = ("parameter", "change", goal, f"{goal}, %", *free, *defined)
    return Table("The optimum as one parameter changes", headers, rows, range(1, len(headers)), notes)


def definition_column(name: str) -> str:
    """A definition has its own name, unless the table uses that itself."""
    return f"definition {name}" if name in OWN_COLUMNS else name


def _columns(statement: Statement, decision: str, cells: list[dict[str, Any]]) -> list[str]:
    """Q, or Q_1 and so on, each with its [item]. A name that the table uses itself has "decision" before it."""
    vertex = r"_\d+" if statement.vertex_count(decision) > 1 else ""
    pattern = re.compile(rf"{re.escape(decision)}{vertex}(\[.*\])?", re.DOTALL)
    names = list(cells[0]) if cells else []
    return [name for name in names if name == f"decision {decision}"] or list(filter(pattern.fullmatch, names))


def _given(statement: Statement, result: Record, decision: str) -> list[float]:
    """Items without demand are left out, as they are of the other rows."""
    owners = [result]
    if statement.items and decision not in result["decisions"]:
        owners = [result["items"][name] for name in statement.items.names]
    values = [owner["decisions"][decision] for owner in owners]
    return [vertex for value in values for vertex in (value if isinstance(value, list) else [value])]


def _policy(result: Record, decision: str, values: list[float]) -> str:
    if decision in result["decisions"]:
        return words.fuzzy(values, 5)
    return " to ".join(dict.fromkeys(words.number(end(values), 5) for end in (min, max)))


def _switches(statement: Statement, study: Study) -> Table:
    title = "Where the best integer changes"
    integers = {name: choice for name, choice in statement.choices.items() if choice.decision.integer}
    if all(choice.fixed for choice in integers.values()):
        return Table(title, notes=[f"The problem fixes {', '.join(integers)}." if integers else "There is no integer."])
    if statement.items:
        return Table(title, notes=["Each item has its own integers. Study an item as a problem of its own."])
    if statement.families:
        return Table(title, notes=["With sets, a change of the integers is not searched for. Sweep the parameter."])
    if not study["searched"]:
        return Table(title, notes=["The command fuzzylot sensitivity searches for these."])
    rows = []
    for searched in study["searched"]:
        name = searched["parameter"]
        lines = [_switch(switch) for switch in study["switches"] if switch["parameter"] == name]
        lead = [name, " to ".join(f"{signed(100 * (searched[end] - 1), 0)} %" for end in ("low", "high"))]
        rows += [(["", ""] if i else lead) + line for i, line in enumerate(lines or [["none found", "", ""]])]
    note = (
        "A switch is shown as the parameter rises. The search ends at the nearest few switches on each side, "
        "or before a scenario without an optimum."
    )
    return Table(title, ("parameter", "searched", "switch", "at", "value there"), rows, (3,), [note])


def _switch(switch: Mapping[str, Any]) -> list[str]:
    change = f"{switch['decision']}: {switch['below']} → {switch['above']}"
    return [change, f"{100 * (switch['factor'] - 1):+.2f} %", words.fuzzy(switch["value"], 5)]


def optimum_table(statement: Statement, ranges: Study | str) -> Table:
    """`ranges` may be the reason why there is no fuzzy optimum."""
    title = "The fuzzy optimum"
    if isinstance(ranges, str):
        return Table(title, notes=[ranges])
    goal, levels = objective_name(statement), ranges["table"]
    names = {
        "objective_min": f"least {goal}",
        "objective_max": f"greatest {goal}",
        "Q_min": "least Q",
        "Q_max": "greatest Q",
        "regret": "worst regret",
    }
    columns = [column for column in names if column in levels[0]]
    rows = [
        [f"{row['alpha']:g}", *(figure(row[column], 6 if column.startswith("objective") else 4) for column in columns)]
        for row in levels
    ]
    tried = max(row["tried"] for row in levels)
    exact = " and the ".join(names[column] for column in ranges["exact"])
    are = "are" if len(ranges["exact"]) > 1 else "is"
    lead = f"The model is linear, and the {exact} {are} exact. The other figures" if exact else "These ranges"
    notes = [
        "The optimum if the parameters were known, and lay anywhere in their α-cuts. "
        "Regret is how much worse the chosen policy then does.",
        f"{lead} are those found by a search of {tried:,} scenarios. The true ones may be wider.",
    ]
    return Table(title, ("α", *map(names.__getitem__, columns)), rows, range(len(columns) + 1), notes)
