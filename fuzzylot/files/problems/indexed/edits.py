"""Canonical keys with an indexed name, or some of its members, changed."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import match
from fuzzylot.files.problems.indexed.givens import positions_in
from fuzzylot.files.problems.indexed.keys import key_for, name_in, split_key
from fuzzylot.files.problems.keys import DECISION
from fuzzylot.files.problems.sections import numbers
from fuzzylot.files.problems.sections.decisions import is_free
from fuzzylot.formulations.language.tokens import plain_name
from fuzzylot.formulations.sets.members import Family
from fuzzylot.formulations.statement import QUANTITY, Statement
from fuzzylot.text import did_you_mean, shown


def assign_indexed(keys: Mapping[str, Any], statement: Statement, name: str, value: Any) -> dict[str, Any] | None:
    """For a set, or a name such as d, d[bolt,3], x.max or x[bolt,3].max. None for any other name."""
    for table in ("parameters", "decisions", "sets"):
        name = name.removeprefix(f"{table}.")
    target, part = (name, "") if name.endswith("]") or "." not in name else name.rsplit(".", 1)
    if not part and plain_name(target) in keys.get("sets", {}):
        return {**keys, "sets": {**keys["sets"], plain_name(target): _typed(value)}}
    split = split_key(target)
    family = statement.families.get(split.name if split else plain_name(target))
    if family is None:
        return None
    table = next((table for table in ("parameters", "decisions") if family.key in keys.get(table, {})), "")
    if not table:
        raise InputError(
            f"{family.name} is a definition of this problem. Set one of the parameters that it is made of."
        )
    if value is None:
        raise InputError(f"{name} = None: give a value.")
    if part and (table != "decisions" or not match(part, DECISION)):
        advice = f"a decision has the keys {', '.join(DECISION)}.{did_you_mean(part, DECISION)}"
        raise InputError(f"{shown(name)}: {advice if table == 'decisions' else 'a parameter has no keys of its own.'}")
    key, part = family.key, match(part, DECISION) or "value"
    if split and split.words != family.indices:
        try:
            positions = positions_in(family, split.subscripts)
        except InputError as error:
            raise InputError(f"{shown(name)}: {error}") from None
        key = family.name_at(int(positions[0])) if len(positions) == 1 else f"{family.name}[{split.subscripts}]"
    if table == "parameters":
        kept = {
            old: x for old, x in keys[table].items() if old == family.key or not _is_overruled(old, key, family.key)
        }
        return {**keys, table: {**kept, key: value}}
    if family.name == QUANTITY and part == "shape":
        return {**keys, "quantity": value}
    return {**keys, table: _with_decision(keys[table], family.key, key, part, value)}


def _typed(value: Any) -> Any:
    return numbers.from_text(value) if isinstance(value, str) else value


def _is_overruled(old: str, new: str, whole: str) -> bool:
    """A value for all members takes the place of those for single ones."""
    return old == new or (new == whole and name_in(old) == name_in(whole))


def _with_decision(decisions: Mapping[str, Any], whole: str, key: str, part: str, value: Any) -> dict[str, Any]:
    changed = dict(decisions)
    for old in (old for old in decisions if _is_overruled(old, key, whole)):
        # As without indices, a new bound frees a fixed decision.
        dropped = (part, "value") if part in ("min", "max") else (part,)
        changed[old] = {own: entry for own, entry in _as_table(decisions[old]).items() if own not in dropped}
    entry, given = _as_table(changed.pop(key, {}) if key != whole else changed[key]), numbers.as_data(value)
    if is_free(value):
        changed[key] = "free" if key != whole and part == "value" and not entry else entry
    elif part == "value" and isinstance(given, Mapping) and all(match(str(own), DECISION) for own in given):
        changed[key] = {**entry, **given}
    else:
        changed[key] = {**entry, part: value}
    return {name: entry for name, entry in changed.items() if entry != {} or name == key_for(name_in(name), changed)}


def _as_table(entry: Any) -> dict[str, Any]:
    return dict(entry) if isinstance(entry, Mapping) else {} if is_free(entry) else {"value": entry}


def without_members(
    keys: Mapping[str, Any], compact: Statement, names: Collection[str]
) -> tuple[Mapping[str, Any], list[str]]:
    """Constraints such as balance[bolt,3] are left out by a `where`. Gives the keys, and the names that remain to drop.

    Those are the other names, and the constraints of which no member is left.
    """
    table, remaining = dict(keys.get("constraints", {})), dict.fromkeys(names)
    for name, constraint in compact.constraints.items() if set(names) - compact.constraints.keys() else ():
        members = constraint.each.member_names if constraint.each and constraint.each.family.sets else []
        dropped = [place for place, member in enumerate(members) if member in remaining]
        if not (dropped and constraint.each):
            continue
        for place in dropped:
            del remaining[members[place]]
        if len(dropped) == len(members):
            remaining[name] = None
            continue
        key = key_for(name, table)
        entry = dict(table[key]) if isinstance(table[key], Mapping) else {"rule": table[key]}
        tests = [_is_another(constraint.each.family, int(constraint.each.kept[place])) for place in dropped]
        table[key] = {**entry, "where": " and ".join(f"({test})" for test in (entry.get("where"), *tests) if test)}
    return {**keys, "constraints": table}, list(remaining)


def _is_another(family: Family, position: int) -> str:
    places = zip(family.sets, np.unravel_index(position, family.shape), strict=True)
    return " or ".join(f"{own.name} != {own.numbers[place]:.0f}" for own, place in places)
