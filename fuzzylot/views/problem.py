"""A problem as tables."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from fuzzylot.algebra.expression import Expr, fold, rebuild, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.algebra.printing import as_text
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.model import Parameter
from fuzzylot.formulations.statement import Choice, Goal, Items, Statement
from fuzzylot.fuzzy.arrays import as_array
from fuzzylot.views import typesetting, words
from fuzzylot.views.formulas import as_formula
from fuzzylot.views.games import players_table
from fuzzylot.views.members import data_tables, key_of, set_table, stated_range, with_condition
from fuzzylot.views.tables import ROWS, Table, shortened

_OUTCOMES = 12  # that a table lists of a discrete variable


def objective_name(statement: Statement) -> str:
    """What the result's `objective` is."""
    if statement.game:
        return f"total {goal_of(statement.model)}"
    if not statement.has_objective:
        return "satisfaction"
    return "criterion" if statement.criterion else goal_of(statement.model)


def method(statement: Statement) -> str:
    statement = statement.compact or statement
    parts = [f"{statement.arithmetic} arithmetic", statement.ranking.words]
    parts += [f"{choice.shape} {name}" for name, choice in statement.choices.items() if choice.vertex_names]
    if statement.layer_weights:
        parts.append(f"layer weights {' : '.join(words.number(weight, 4) for weight in statement.layer_weights)}")
    parts += [f"{statement.aggregation} goals"] * bool(statement.goals)
    return ", ".join(parts + [f"{name} = {x}" for name, x in statement.options.items() if isinstance(x, str)])


def problem_tables(statement: Statement, keys: Mapping[str, Any], most: int = ROWS) -> list[Table]:
    statement = statement.compact or statement
    decisions = [
        (
            key_of(statement, name),
            c.decision.description,
            stated_range(statement, keys, name) or _range(c),
            c.decision.unit,
        )
        for name, c in statement.choices.items()
    ]
    restricted = statement.game.restricted if statement.game else {}
    constraints = [
        (
            key_of(statement, name),
            with_condition(constraint, keys),
            constraint.meaning_in_words,
            restricted.get(name, ""),
        )
        for name, constraint in statement.constraints.items()
    ]
    goals = [_stated_goal(goal) for goal in statement.goals.values()]
    tables = [
        *([players_table(statement.game)] if statement.game else []),
        set_table(statement),
        _parameters(statement, keys),
        *data_tables(statement, most),
        _random_variables(keys),
        Table("Decisions", ("decision", "meaning", "range", "unit"), decisions),
        Table("Constraints", ("constraint", "statement", "holds with", "restricts"), constraints),
        Table("Goals as stated", ("goal", "aim", "best", "worst"), goals),
        *_listed_options(statement),
        *([_items(statement.items, most)] if statement.items else []),
    ]
    return [shortened(table, most) for table in tables if table.rows]


def _parameters(statement: Statement, keys: Mapping[str, Any]) -> Table:
    """The model's come first, in its order."""
    described = {parameter.name: parameter for parameter in statement.model.parameters}
    formulas = {**keys.get("parameters", {}), **keys.get("definitions", {})}
    values = {name: f"{number}" for name, number in statement.parameters.items()}
    values |= dict.fromkeys(statement.items.columns if statement.items else (), "by item")
    values |= {
        key: as_formula(formulas.get(key, "by its formula"))
        for key in map(partial(key_of, statement), statement.derived)
    }
    values |= {name: "a decision" for name in described if name in statement.choices}
    rows = []
    for name in [*(name for name in described if name in values), *(name for name in values if name not in described)]:
        about = described.get(name, Parameter(name))
        rows.append((name, typesetting.name(about.symbol) if about.symbol else "", values[name], about.unit))
    return Table("Parameters", ("parameter", "symbol", "value", "unit"), rows)


def _random_variables(keys: Mapping[str, Any]) -> Table:
    def described(entry: Any) -> str:
        if isinstance(entry, str):
            return entry
        values = [f"({', '.join(map(str, x))})" if isinstance(x, list) else str(x) for x in entry["values"]]
        if "probabilities" not in entry:
            return f"{_some(values)}, all equally likely"
        return f"{_some(values)}, with the probabilities {_some(list(map(str, entry['probabilities'])))}"

    rows = [(key, described(entry)) for key, entry in keys.get("random", {}).items()]
    return Table("Random variables", ("variable", "distribution"), rows)


def _some(parts: list[str]) -> str:
    return ", ".join(parts[:_OUTCOMES]) + (f" and {len(parts) - _OUTCOMES:,} more" if parts[_OUTCOMES:] else "")


def _listed_options(statement: Statement) -> Iterator[Table]:
    for name, entries in statement.options.items():
        if isinstance(entries, list | tuple) and entries and all(isinstance(entry, dict) for entry in entries):
            rows = [[str(entry.get(key, "")) for key in entries[0]] for entry in entries]
            yield Table(name.capitalize(), list(entries[0]), rows, range(len(entries[0])))


def _items(items: Items, most: int) -> Table:
    columns = [as_array(column) for column in items.columns.values()]
    rows = [[name, *(f"{column[i]}" for column in columns)] for i, name in enumerate(items.names[:most])]
    notes = [f"Items without demand, {len(items.idle.names):,} in all, are not listed."] if items.idle else []
    headers = ("item", *items.columns)
    return Table("Items", headers, rows, range(1, len(headers)), notes, len(items.names) - len(rows))


def _range(choice: Choice) -> str:
    if choice.fixed:
        return f"fixed at {words.fuzzy(choice.fixed)}"
    kinds = ["integer"] * choice.decision.integer + [choice.shape] * bool(choice.vertex_names)
    ends = [f"{sign} {words.number(end)}" for sign, end in (("≥", choice.min), ("≤", choice.max)) if math.isfinite(end)]
    return ", ".join(kinds + ends + ["one for all items"] * choice.shared) or "any"


def _stated_goal(goal: Goal) -> tuple[str, str, str, str]:
    limits = [_limit(goal.best), _limit(goal.worst)]
    if goal.role == "objective":
        limits = ["with all tolerances used", "with none used"]
    if goal.lower_side is None:
        return goal.name, f"{'maximise' if goal.maximises else 'minimise'} {goal.text}", limits[0], limits[1]
    best, worst = (dict.fromkeys(pair) for pair in zip(map(_limit, goal.lower_side), limits, strict=True))
    return goal.name, f"aim {goal.text} at a target", " to ".join(best), " and ".join(worst)


def _limit(limit: Expr | None) -> str:
    if limit is None:
        return "from the payoff table"
    nodes = walk([limit])
    if any(node.op in ("sum", "numbers") and node.data is not None for node in nodes):
        return "by member"
    (plain,) = fold([limit], _without_defuzzified)
    is_plain = all(node.op in OPERATIONS or not node.args for node in walk([plain]))
    return as_text(plain, str) if is_plain else "by its formula"


def _without_defuzzified(node: Expr, args: list[Expr]) -> Expr:
    return args[0] if node.op == "defuzzified" else rebuild(node, args)
