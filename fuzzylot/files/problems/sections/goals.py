"""The [goals] table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fuzzylot.algebra.expression import Expr, const
from fuzzylot.files.problems.entries import Entries, path_to
from fuzzylot.files.problems.indexed.for_each import read_for_each
from fuzzylot.files.problems.keys import GOAL
from fuzzylot.files.problems.kinds import read_record
from fuzzylot.files.problems.sections.constraints import loose_fault
from fuzzylot.formulations.language.inspector import BROKEN
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.statement import Goal, Requirement
from fuzzylot.text import shown

_DIRECTIONS = ("minimize", "maximize", "target")
_WITH_TWO_SIDES = '{ target = "Q", about = [950, 1000, 1100] }'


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
    directions = [key for key in _DIRECTIONS if key in table]
    if len(directions) > 1:
        entries.faults.append(f"{where}: a goal has one direction. Keep either {' or '.join(directions)}.")
    elif ("target" in table) != ("about" in table):
        entries.faults.append(f"{where}: target and about go together, as in {_WITH_TWO_SIDES}.")
    elif not directions:
        entries.faults.append(f"{where} has no direction. Give it minimize or maximize, as in {example}.")
    elif "about" in table and table.keys() & {"best", "worst"}:
        entries.faults.append(f"{where}: about gives the best and the worst of a target. Remove best and worst.")
    elif table.get("about") and len(table["about"]) < 3:
        entries.refuse(f"{where}.about", table["about"], f"give three or four values, as in {_WITH_TWO_SIDES}.")
    return {key: table[key] for key in GOAL if key in table} if len(entries.faults) == before else None


def texts_of(entry: Mapping[str, Any]) -> list[str]:
    return [value for value in (*entry.values(), *entry.get("about", ())) if isinstance(value, str)]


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
    corners = _corners(scope, f"{where}.about", entry["about"]) if "about" in entry else []
    name, members = read_for_each(scope, "goals", name, text, [expression])
    free = {index for limit in (best, worst, *corners) if limit for index in scope.inspector(limit).free} - traits.free
    if free and not traits.broken:
        scope.faults.append(
            f"{where}: its best or worst holds the index {free.pop().data.name}, and its formula does not."
        )
    goal = Goal(name, text, expression, direction == "maximize", best, worst, float(entry.get("weight", 1)), members)
    if corners:
        return replace(goal, best=corners[2], worst=corners[3], lower_side=(corners[1], corners[0]))
    are_numbers = all(limit is not None and limit.op == "const" for limit in (best, worst))
    if best and worst and are_numbers and not (best.data > worst.data if goal.maximises else best.data < worst.data):
        scope.faults.append(
            f"{where}: best = {best.data:.15g} must be better than worst = {worst.data:.15g}, which for a goal "
            f"to {direction} is {'higher' if goal.maximises else 'lower'}. Swap them, or change the direction."
        )
    return goal


def _corners(scope: Scope, where: str, about: list[Any]) -> list[Expr]:
    """The four of the trapezoid. Those that are formulas are checked in each scenario."""
    numbers = [value for value in about if not isinstance(value, str)]
    if numbers != sorted(numbers):
        scope.faults.append(f"{where} = {shown(about)}: give the values in ascending order.")
    first, *core, last = (_limit(scope, where, value) or BROKEN for value in about)
    return [first, core[0], core[-1], last]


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
        if goal.lower_side or goal.role == "soft":  # their best may equal their worst
            continue
        where = path_to("goals", name)
        sides = [(best, f"{where}.best"), (worst, f"{where}.worst")]
        (larger, above), (smaller, below) = sides if goal.maximises else sides[::-1]
        found.append(Requirement(larger, smaller, (above, below), "best must be better than worst"))
    return found
