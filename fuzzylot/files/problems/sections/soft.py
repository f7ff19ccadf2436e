"""Constraints with a tolerance. Each becomes a goal, and without [goals] so does the objective (Werners, 1987)."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fuzzylot.algebra.expression import ZERO, Expr, call, const
from fuzzylot.files.problems.draft import Draft
from fuzzylot.files.problems.entries import path_to
from fuzzylot.files.problems.indexed.for_each import read_for_each
from fuzzylot.files.problems.sections.constraints import is_soft
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.statement import Comparison, Goal

TOLERANCE = "tolerance"
OBJECTIVE_GOAL = "objective"
_BRACKET_OR_RELATION = re.compile(r"[][(){}]|[<>=≤≥⩽⩾≦≧]+")


def with_soft_constraints(scope: Scope, draft: Draft, stated: list[Goal], objective: Expr) -> list[Goal]:
    """All goals: the stated ones or else the objective, and then the constraints that have a tolerance."""
    entries = {key: entry for key, entry in draft.constraints.items() if is_soft(entry)}
    if entries and draft.players:
        where = path_to("constraints", next(iter(entries)))
        scope.faults.append(f"{where}: a tolerance makes it a goal, and a game has no goals. Remove the tolerance.")
        return stated
    goals = list(stated)
    if entries and not draft.goals and draft.has_objective:
        text = OBJECTIVE_GOAL if "criterion" in draft.texts else goal_of(draft.model)
        text = f"sum({text})" if scope.inspector.has_items and scope.inspector(objective).loose else text
        goals.append(Goal(OBJECTIVE_GOAL, text, objective, draft.model.maximises, role="objective"))
    taken = {goal.name for goal in goals}
    for key, entry in entries.items():
        if goal := _write_out(scope, key, entry):
            goals.append(goal)
            if goal.name in taken and key not in draft.goals:
                scope.faults.append(f"{path_to('constraints', key)}: a goal has this name too. Choose another.")
    return goals


def _write_out(scope: Scope, key: str, entry: Mapping[str, Any]) -> Goal | None:
    where, text, inspect = path_to("constraints", key), str(entry["rule"]), scope.inspector
    comparisons, tolerance = scope.comparisons(where, text), _tolerance(scope, where, entry[TOLERANCE])
    if not comparisons or inspect(tolerance).broken:
        return None
    sides = [comparisons[0].left, *(each.right for each in comparisons)]
    deciding = [inspect(side).decides for side in sides]
    if fault := _fault(scope, sides, deciding):
        scope.refuse(where, text, fault)
        return None

    texts = _texts_of_sides(text)
    if deciding == [True, True]:
        value, shown = sides[0] - sides[1], f"{texts[0]} - ({texts[-1]})"
        comparisons = (Comparison(value, comparisons[0].relation, ZERO),)
    else:
        value, shown = sides[deciding.index(True)], texts[deciding.index(True)]
    below, above = _limits(scope, value, comparisons, tolerance)

    name, members = read_for_each(scope, "constraints", key, text, sides, entry.get("where"))
    if free := inspect(tolerance).free.difference(*(inspect(side).free for side in sides)):
        index = min(each.data.name for each in free)
        scope.refuse(f"{where}.{TOLERANCE}", entry[TOLERANCE], f"the constraint has no free index {index}. Check both.")
    goal = Goal(name, shown, value, not above, each=members, role="soft")
    best, worst = above or below or (None, None)
    return replace(goal, best=best, worst=worst, lower_side=below if above else None)


def _tolerance(scope: Scope, where: str, given: Any) -> Expr:
    if not isinstance(given, str):
        return const(given)
    tolerance = scope.for_each(f"{where}.{TOLERANCE}", given)
    traits = scope.inspector(tolerance)
    if traits.decides or (traits.loose and scope.inspector.has_items):
        fault = "it holds a decision" if traits.decides else f"{traits.loose} differs by item"
        return scope.refuse(f"{where}.{TOLERANCE}", given, f"{fault}. Give a number, or an expression in parameters.")
    return tolerance


def _fault(scope: Scope, sides: list[Expr], deciding: list[bool]) -> str:
    if not any(deciding):
        decisions = ", ".join(sorted(scope.inspector.decisions))
        return f"a comparison without a decision limits nothing. Use one ({decisions})."
    if len(sides) == 3 and deciding != [False, True, False]:
        return "with a tolerance, only the middle of its three parts may hold a decision. Write two constraints."
    loose = next(filter(None, (scope.inspector(side).loose for side in sides)), None)
    if loose and scope.inspector.has_items:
        return (
            f"with a tolerance it is a goal, which belongs to all items together, but {loose} differs by item. "
            "Put it inside a sum, or state the items as a set."
        )
    return ""


def _limits(
    scope: Scope, value: Expr, comparisons: tuple[Comparison, ...], tolerance: Expr
) -> tuple[tuple[Expr, Expr] | None, tuple[Expr, Expr] | None]:
    """The best and the worst below the value, and those above it, where the constraint has such a side."""

    def crisp(root: Expr) -> Expr:
        return call("defuzzified", root) if scope.inspector(root).fuzzy else root

    below = above = None
    for each in comparisons:
        is_on_the_left = each.left is value
        bound = crisp(each.right if is_on_the_left else each.left)
        if each.relation == "==" or (each.relation == "<=") == is_on_the_left:
            above = bound, bound + crisp(tolerance)
        if each.relation == "==" or (each.relation == ">=") == is_on_the_left:
            below = bound, bound - crisp(tolerance)
    return below, above


def _texts_of_sides(text: str) -> list[str]:
    """The text, parted at the relations that stand outside all brackets. It has been parsed already."""
    depth, start, parts = 0, 0, []
    for sign in _BRACKET_OR_RELATION.finditer(text):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if not depth and sign[0] not in ")]}":
            parts.append(text[start : sign.start()].strip())
            start = sign.end()
    return [*parts, text[start:].strip()]
