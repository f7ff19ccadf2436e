"""The [goals] table."""

from collections.abc import Mapping
from typing import Any

from fuzzylot.algebra.expression import Expr, const
from fuzzylot.files.problems.entries import Entries, path_to
from fuzzylot.files.problems.indexed.for_each import read_for_each
from fuzzylot.files.problems.keys import GOAL
from fuzzylot.files.problems.kinds import read_record
from fuzzylot.files.problems.sections.rules import loose_fault
from fuzzylot.formulations.language.inspector import BROKEN
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.statement import Goal, Requirement

_DIRECTIONS = ("minimize", "maximize")


def read_goal(entries: Entries, name: str, value: Any) -> dict[str, Any] | None:
    """The canonical entry."""
    where = path_to("goals", name)
    example = '{ minimize = "2*Q", best = 300, worst = 500 }'
    if not isinstance(value, Mapping):
        entries.refuse(where, value, f"a goal needs a direction, minimize or maximize. Write it as in {example}.")
        return None
    before = len(entries.faults)
    table = read_record(entries, where, value, GOAL)
    if not name:
        entries.faults.append("goals: a goal has an empty name. Give it one.")
    if all(key in table for key in _DIRECTIONS):
        entries.faults.append(f"{where}: a goal has one direction. Keep either minimize or maximize.")
    elif not any(key in table for key in _DIRECTIONS):
        entries.faults.append(f"{where} has no direction. Give it minimize or maximize, as in {example}.")
    return {key: table[key] for key in GOAL if key in table} if len(entries.faults) == before else None


def texts_of(entry: Mapping[str, Any]) -> list[str]:
    return [value for value in entry.values() if isinstance(value, str)]


def write_out_goal(scope: Scope, name: str, entry: Mapping[str, Any]) -> Goal:
    where = path_to("goals", name)
    direction = next(key for key in _DIRECTIONS if key in entry)
    place, text = f"{where}.{direction}", entry[direction]
    expression = scope.for_each(place, text)
    traits = scope.inspector(expression)
    if not traits.decides and not traits.broken:
        decisions = ", ".join(sorted(scope.inspector.decisions))
        scope.refuse(place, text, f"it holds no decision, so no policy can change it. Use one ({decisions}).")
    elif traits.summed and traits.loose:
        scope.refuse(place, text, loose_fault(traits.loose))
    best, worst = (_limit(scope, f"{where}.{key}", entry.get(key)) for key in ("best", "worst"))
    name, members = read_for_each(scope, "goals", name, text, [expression])
    free = {index for limit in (best, worst) if limit for index in scope.inspector(limit).free} - traits.free
    if free and not traits.broken:
        scope.faults.append(
            f"{where}: its best or worst holds the index {free.pop().data.name}, and its formula does not."
        )
    goal = Goal(name, text, expression, direction == "maximize", best, worst, float(entry.get("weight", 1)), members)
    are_numbers = all(limit is not None and limit.op == "const" for limit in (best, worst))
    if best and worst and are_numbers and not (best.data > worst.data if goal.maximises else best.data < worst.data):
        scope.faults.append(
            f"{where}: best = {best.data:.15g} must be better than worst = {worst.data:.15g}, which for a goal "
            f"to {direction} is {'higher' if goal.maximises else 'lower'}. Swap them, or change the direction."
        )
    return goal


def _limit(scope: Scope, where: str, value: Any) -> Expr | None:
    if not isinstance(value, str):
        return None if value is None else const(value)
    limit = scope.for_each(where, value)
    traits = scope.inspector(limit)
    if traits.decides:
        return scope.refuse(where, value, "it holds a decision. Give a number, or an expression in parameters.")
    if traits.loose:
        return scope.refuse(where, value, f"a goal belongs to all items together, but {traits.loose} differs by item.")
    return limit


def requirements_of(goals: Mapping[str, Goal]) -> list[Requirement]:
    """Limits that depend on parameters are checked with those, so again in each scenario of a sweep."""
    found = []
    for name, goal in goals.items():
        best, worst = goal.best, goal.worst
        if best is None or worst is None or BROKEN in (best, worst) or best.op == worst.op == "const" or goal.each:
            continue
        where = path_to("goals", name)
        sides = [(best, f"{where}.best"), (worst, f"{where}.worst")]
        (larger, above), (smaller, below) = sides if goal.maximises else sides[::-1]
        found.append(Requirement(larger, smaller, (above, below), "best must be better than worst"))
    return found
