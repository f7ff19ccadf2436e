"""Printed figures and settings for all members of an indexed name at once, as in x = [10, 30, 30, 30]."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fuzzylot.errors import InputError
from fuzzylot.formulations.sets.members import Family, IndexSet, Label, indexed_name
from fuzzylot.formulations.statement import Statement
from fuzzylot.text import shown

_MULTIPLIER = "multiplier_"


def indexed_settings(statement: Statement) -> list[str]:
    """The names without indices under which a row may change all members."""
    compact = statement.compact or statement
    names = [name for name in compact.families if name not in compact.choices and name not in compact.outputs]
    return names + [f"{name}.{end}" for name in compact.families if name in compact.choices for end in ("min", "max")]


def by_member(statement: Statement, cells: Mapping[str, Any]) -> dict[str, Any]:
    """With a figure of its own for each member of an indexed decision, definition or multiplier."""
    compact = statement.compact or statement
    families = {
        name: family for name, family in compact.families.items() if name in {*compact.choices, *compact.outputs}
    }
    for name, constraint in compact.constraints.items():
        if constraint.each and constraint.each.family.sets:
            families.setdefault(_MULTIPLIER + name, Family(_MULTIPLIER + name, constraint.each.family.sets))
    found: dict[str, Any] = {}
    for column, cell in cells.items():
        found |= _members(column, families[column].sets, cell, ()) if column in families else {column: cell}
    return found


def _members(name: str, sets: Sequence[IndexSet], cell: Any, labels: tuple[Label, ...]) -> Iterator[tuple[str, Any]]:
    """A table by label may leave out the members that the paper does not print."""
    if not sets:
        yield indexed_name(name, labels), cell
        return
    own = sets[0]
    if isinstance(cell, Mapping):
        if unknown := [label for label in map(str, cell) if label not in own.places]:
            raise InputError(f"{name}: {own.lacks(unknown[0])}")
        parts = list(cell.items())
    elif not isinstance(cell, list | tuple):
        parts = [(label, cell) for label in own.labels]
    elif len(cell) == len(own):
        parts = list(zip(own.labels, cell, strict=True))
    else:
        raise InputError(
            f"{name} = {shown(cell)}: the list has {len(cell):,} values, and {own.name} has {len(own):,} members. "
            "Give one for each, or a table by label."
        )
    for label, part in parts:
        yield from _members(name, sets[1:], part, (*labels, label))
