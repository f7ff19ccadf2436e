"""The [constraints] table."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from fuzzylot.algebra.expression import Expr
from fuzzylot.files.problems.entries import Entries, path_to
from fuzzylot.files.problems.indexed.for_each import read_for_each
from fuzzylot.files.problems.keys import CONSTRAINT
from fuzzylot.files.problems.kinds import read_record
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.statement import QUANTITY, Choice, StatedConstraint
from fuzzylot.text import shown

_LEVELS = ("necessity", "possibility", "credibility", "feasibility")
_LEVELS_OF_EQUALITIES = ("possibility", "feasibility")
_MEANINGS = (*_LEVELS, "defuzzified", "tolerance")


def read_constraint(entries: Entries, name: str, value: Any) -> Any:
    """The canonical entry: the constraint's text, in a table if it states its meaning. None if it has no text."""
    where = path_to("constraints", name)
    if not isinstance(value, Mapping):
        return entries.expression(where, value)
    before = len(entries.faults)
    table = read_record(entries, where, value, CONSTRAINT)
    stated = {meaning: table[meaning] for meaning in _MEANINGS if table.get(meaning) is not None}
    stated = {meaning: level for meaning, level in stated.items() if level is not False}
    if len(stated) > 1:
        entries.faults.append(f"{where}: {' and '.join(stated)} are different meanings. Keep one.")
    if table.get("rule") is None:
        if len(entries.faults) == before:
            entries.faults.append(f'{where}.rule is missing. Add it, as in {{ rule = "Q <= 250", necessity = 0.8 }}.')
        return None
    stated |= {key: table[key] for key in ("where", "player") if table.get(key) is not None}
    return {"rule": table["rule"], **stated} if stated else table["rule"]


def text_of(entry: Any) -> str:
    return str(entry["rule"] if isinstance(entry, Mapping) else entry)


def condition_of(entry: Any) -> str | None:
    return entry.get("where") if isinstance(entry, Mapping) else None


def is_soft(entry: Any) -> bool:
    return isinstance(entry, Mapping) and "tolerance" in entry


def formulas_of(entry: Any) -> list[str]:
    """Its level or its tolerance, if that is an expression."""
    values = map(entry.get, _MEANINGS) if isinstance(entry, Mapping) else ()
    return [value for value in values if isinstance(value, str)]


def stated_level(entry: Any) -> str | None:
    """The key that gives the constraint a level, if it has one."""
    return next((key for key in entry if key in _LEVELS), None) if isinstance(entry, Mapping) else None


def _meaning(scope: Scope, where: str, entry: Any) -> tuple[Any, float | Expr]:
    key = stated_level(entry)
    if key is None:
        return "defuzzified" if isinstance(entry, Mapping) and "defuzzified" in entry else "necessity", 1.0
    if isinstance(entry[key], str):
        return key, _level(scope, f"{where}.{key}", entry[key])
    level = float(entry[key])
    if key == "credibility":  # the mean of the other two, and necessity is 0 until possibility is 1
        return ("possibility", 2 * level) if level <= 0.5 else ("necessity", round(2 * level - 1, 15))
    return key, level


def _level(scope: Scope, where: str, text: str) -> Expr:
    level = scope.for_each(where, text)
    traits = scope.inspector(level)
    if traits.decides or traits.fuzzy or traits.random:
        fault = "it holds a decision" if traits.decides else f"{traits.fuzzy or traits.random} is not crisp"
        return scope.refuse(where, text, f"{fault}. Give a level, or an expression in crisp parameters.")
    return level


def write_out_constraint(scope: Scope, name: str, entry: Any) -> StatedConstraint | None:
    where, text = path_to("constraints", name), text_of(entry)
    comparisons = scope.comparisons(where, text)
    if not comparisons:
        return None
    pairs = [(scope.inspector(each.left), scope.inspector(each.right)) for each in comparisons]
    sides = [side for pair in pairs for side in pair]
    summed = any(side.summed for side in sides)
    loose = next((side.loose for side in sides if side.loose), None)
    if not all(left.decides or right.decides for left, right in pairs):
        decisions = ", ".join(sorted(scope.inspector.decisions))
        scope.refuse(where, text, f"a comparison without a decision limits nothing. Use one ({decisions}).")
    elif summed and loose:
        scope.refuse(where, text, loose_fault(loose))
    roots = [side for each in comparisons for side in (each.left, each.right)]
    name, members = read_for_each(scope, "constraints", name, text, roots, condition_of(entry))
    shared = summed or (scope.inspector.has_items and not loose)
    key, (meaning, level) = stated_level(entry), _meaning(scope, where, entry)
    constraint = StatedConstraint(name, text, comparisons, meaning, level, shared=shared, each=members)
    if isinstance(level, Expr):
        constraint, traits = replace(constraint, level_text=entry[key]), scope.inspector(level)
        if free := traits.free.difference(*(side.free for side in sides)):
            index = min(each.data.name for each in free)
            scope.refuse(f"{where}.{key}", entry[key], f"the constraint has no free index {index}. Check both.")
        elif shared and traits.loose:
            scope.refuse(f"{where}.{key}", entry[key], f"it holds once, but {traits.loose} differs by item.")
        elif not (traits.free or traits.broken):  # members are checked once they are written out
            scope.inspector.domains += constraint.level_domains
    if comparisons[0].relation != "==" or key in _LEVELS_OF_EQUALITIES:
        return constraint
    if key:
        scope.refuse(where, text, f'"==" has no {key}. Give a possibility or a feasibility, or remove it.')
    return replace(constraint, meaning="defuzzified", level=1.0)


def is_defuzzified_unasked(scope: Scope, constraint: StatedConstraint, entry: Any) -> bool:
    """Whether it is an equality with fuzzy terms, and has no key that says what it means."""
    is_fuzzy = any(scope.inspector(side).fuzzy for each in constraint.comparisons for side in (each.left, each.right))
    return (
        is_fuzzy and constraint.meaning == "defuzzified" and not (isinstance(entry, Mapping) and "defuzzified" in entry)
    )


def loose_fault(name: str) -> str:
    return f"with a sum it belongs to all items together, but {name} differs by item. Move {name} inside the sum."


def name_faults(
    names: Collection[str], choices: Mapping[str, Choice], implied: Collection[str], items: Collection[str]
) -> list[str]:
    """Results list constraints beside entries that are named for them, and no two may share a name."""
    fuzzy = [name for name, choice in choices.items() if choice.shape != "crisp" and name != QUANTITY]
    orders = ["order", *(f"{name}.order" for name in fuzzy)]
    patterns = [
        *(rf"{re.escape(order)}\[\d+\]" for order in orders),
        *(rf"{re.escape(name)}(\[\d\])?\.(min|max)" for name in choices),
        *map(re.escape, implied),
    ]
    taken = re.compile(rf"({'|'.join(patterns)})(\[.*\])?", re.DOTALL)
    faults = []
    for name in names:
        stem, _, item = name.removesuffix("]").partition("[")
        if not name:
            faults.append("constraints: a constraint has an empty name. Give it one.")
        elif taken.fullmatch(name) or (items and name in orders):
            faults.append(
                f"{path_to('constraints', name)}: results use this name for a built-in constraint. Choose another."
            )
        elif name.endswith("]") and stem in names and item in items:
            faults.append(
                f"{path_to('constraints', name)}: results use this name for the constraint {shown(stem)} "
                f"of the item {shown(item)}. Choose another."
            )
    return faults
