"""The multipliers, and the KKT check that vouches for them."""

import re
from collections import defaultdict
from collections.abc import Container

import numpy as np

from fuzzylot.engine.result import ITEM_CASES, Result
from fuzzylot.formulations.formula import goal_of
from fuzzylot.views import words
from fuzzylot.views.games import multipliers_by_player
from fuzzylot.views.goals import is_priced_in_satisfaction
from fuzzylot.views.members import constraint_groups
from fuzzylot.views.problem import objective_name
from fuzzylot.views.tables import ROWS, Table

_CONDITIONS = {
    "stationarity": "the Lagrangian is flat",
    "feasibility": "every rule holds",
    "dual_feasibility": "no multiplier has the wrong sign",
    "complementarity": "only a rule that binds has a multiplier",
}


def multiplier_table(result: Result, most: int = ROWS, with_shadow_prices: bool = True) -> Table:
    """Where there are too many, a rule for each item takes one row, and the largest multipliers come first."""
    if result.statement.game and not result.statement.game.is_joint:
        return multipliers_by_player(result)
    constraints = result.constraints
    if not constraints.names:
        return Table("Multipliers", notes=["There are none: the problem has no rules, and no bound binds."])
    groups = [(name, [i]) for i, name in enumerate(constraints.names)]
    if len(groups) > most and result.statement.indexing:
        groups = constraint_groups(result)
        grouped = {place for _, places in groups for place in places}
        groups += [(name, [i]) for i, name in enumerate(constraints.names) if i not in grouped]
    elif len(groups) > most and result.statement.items:
        groups = _by_rule(result)
    if len(groups) > most:
        groups.sort(key=lambda group: -abs(constraints.multiplier[0, group[1]]).max())
    rows = [_row(result, name, places) for name, places in groups[:most]]
    headers, notes = ["rule", "multiplier", "shadow price", "at the optimum"], _notes(result, groups)
    if not with_shadow_prices:
        for row in (headers, *rows):
            del row[2]
    return Table("Multipliers", headers, rows, range(1, len(headers) - 1), notes, len(groups) - len(rows))


def _by_rule(result: Result) -> list[tuple[str, list[int]]]:
    statement, places = result.statement, defaultdict(list)
    items = set(statement.items.names if statement.items else ())
    for i, name in enumerate(result.constraints.names):
        places[name if name in statement.rules else _without_item(name, items)].append(i)
    names = result.constraints.names
    return [(names[found[0]] if len(found) == 1 else rule, found) for rule, found in places.items()]


def _without_item(name: str, items: Container[str]) -> str:
    """An item's name may hold brackets itself, so each one is tried."""
    start = name.find("[")
    while start >= 0 and name[start + 1 : -1] not in items:
        start = name.find("[", start + 1)
    return name if start < 0 else name[:start]


def _row(result: Result, name: str, places: list[int]) -> list[str]:
    constraints, statement = result.constraints, result.statement
    largest = places[int(np.argmax(abs(constraints.multiplier[0, places])))]
    multiplier, price = (words.number(x[0, largest], 5) for x in (constraints.multiplier, constraints.shadow_price))
    if len(places) > 1:
        binding = int(constraints.binding[0, places].sum())
        whose = f"; the largest multiplier is that of {constraints.names[largest]}" * (multiplier != "0")
        noun = "member" if statement.indexing else "item"
        count = f"{binding:,} {noun}{'s' * (binding > 1)}{whose}" if binding else f"no {noun}"
        return [name, multiplier, price, f"binds for {count}"]
    name = constraints.names[largest]
    rule = statement.rules.get(name) or statement.rules.get(name.partition("[")[0])
    entry = {key: getattr(constraints, key)[0, largest] for key in ("binding", "slack", "multiplier")}
    unit = "satisfaction" if is_priced_in_satisfaction(result.extras) else goal_of(statement.model)
    return [name, multiplier, price, words.worth(entry, unit, bool(rule and rule.comparisons[0].relation == "=="))]


def _notes(result: Result, groups: list[tuple[str, list[int]]]) -> list[str]:
    measure = "satisfaction" if is_priced_in_satisfaction(result.extras) else objective_name(result.statement)
    notes = [
        f"A multiplier is how fast the {measure} improves as its rule is loosened a little, with the integers held. "
        f"The shadow price is the change of the {measure} as the rule's bound rises."
    ]
    if any(re.match(r"(\w+\.)?order\[\d\]", name) for name, _ in groups):
        notes.append("The rule order[i] keeps vertex i of a fuzzy decision at or below the next.")
    if edges_of_cases(result):
        notes.append("The optimum lies on the edge of its case. That edge is listed with the rules, and priced alike.")
    return notes


def has_cases(result: Result) -> bool:
    return "cases" in result.extras or ITEM_CASES in result.extras


def edges_of_cases(result: Result) -> list[str]:
    """The names of those on which the optimum lies, each once for all items."""
    names = [name for name, _ in _by_rule(result)] if has_cases(result) else []
    return [name for name in names if name.startswith(("case ", "step of ")) and name not in result.statement.rules]


def _integer_choices(result: Result) -> int:
    """With cases, the candidates are those, and have a table of their own."""
    return 0 if "cases" in result.extras else len(result.candidates)


def kkt_table(result: Result) -> Table:
    rows = [(name.replace("_", " "), f"{x:.1e}" if x else "0", _CONDITIONS[name]) for name, x in result.kkt.items()]
    notes = [
        "The residuals are relative, and are recomputed from the policy and its multipliers. "
        f"The solver was {result.solver['name']} {result.solver['version']}."
    ]
    if result.statement.game and not result.statement.game.is_joint:
        notes.append("They are the worst among the own problems of the players who move last.")
    if (tried := _integer_choices(result)) > 1:
        notes.append(f"The policy is the best of {tried:,} integer choices solved.")
    if not result.is_global:
        notes.append("These conditions show a local optimum. Nothing proves that no other policy is better.")
    return Table("The KKT check", ("condition", "residual", "meaning"), rows, (1,), notes)


def kkt_sentence(result: Result) -> str:
    worst, tried = max(result.kkt.values()), _integer_choices(result)
    limit = next((bound for bound in ("1e-12", "1e-9", "1e-7") if worst <= float(bound)), None)
    check = f"KKT check passed: residuals below {limit}." if limit else f"The largest KKT residual is {worst:.1g}."
    candidates = f" Best of {tried:,} integer choices solved." if tried > 1 else ""
    return check + candidates + ("" if np.isnan(result.gap) else f" Gap {result.gap:.1g}.")
