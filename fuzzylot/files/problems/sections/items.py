"""The items of a problem, and the [columns] of their table."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.algebra.expression import Expr, call, fold, names_in, rebuild, symbol, walk
from fuzzylot.algebra.intervals import enclose
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import Entries, damaged, is_number, match, path_to, unpacked
from fuzzylot.files.problems.sections import numbers as parameter_values
from fuzzylot.files.problems.sections.histories import (
    Archive,
    History,
    estimate_of,
    faults_under,
    items_of,
    twins_among,
)
from fuzzylot.files.tables.grid import Excerpt
from fuzzylot.files.tables.items import read_items, set_idle_aside
from fuzzylot.formulations.estimates import Estimate
from fuzzylot.formulations.language.parser import parse_expression
from fuzzylot.formulations.language.tokens import plain_name
from fuzzylot.formulations.models.common import DEMAND
from fuzzylot.formulations.statement import Items, Statement
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.text import shown

_DEMAND = DEMAND.name


@dataclass(frozen=True, eq=False)
class ItemRows:
    """The items among canonical keys. They stay columns until rows are asked for, and are not read a second time."""

    items: Items
    warnings: tuple[str, ...] = ()
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    """The columns that were made from histories."""

    def __iter__(self) -> Iterator[dict[str, Any]]:
        columns = {key: _cells(column) for key, column in self.items.columns.items()}
        for i, name in enumerate(self.items.names):
            yield {"name": name, **{key: cells[i] for key, cells in columns.items()}}

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ItemRows):
            return self.items is other.items or self._contents() == other._contents()
        return list(self) == other

    def _contents(self) -> tuple[Any, ...]:
        return self.items.names, {key: column.tobytes() for key, column in self.items.columns.items()}

    def keeping(self, names: Collection[str]) -> "ItemRows":
        columns = {key: column for key, column in self.items.columns.items() if key in names}
        estimates = {key: estimate for key, estimate in self.estimates.items() if key in names}
        return replace(self, items=replace(self.items, columns=columns), estimates=estimates)

    @property
    def fits_format_1(self) -> bool:
        return all(column.is_trapezoid for column in self.items.columns.values())


@dataclass(frozen=True)
class ItemSource:
    """Items that are yet to be read: a table, histories that give further columns, or both."""

    table: Excerpt | None
    histories: Mapping[str, History]
    """By the parameter's key, as typed."""
    archive: Archive
    is_built_in: bool
    """Whether the model is, so that its names may be spelt loosely and items without demand are set aside."""


def _cells(array: FuzzyArray) -> list[Any]:
    if not array.is_trapezoid:
        return array.to_data()
    # As format 1 has always written them, since an unfinished sweep is known by these keys.
    corners = array.corners.T.tolist()
    return [a1 if a1 == a4 else [a1, a2, a4] if a2 == a3 else [a1, a2, a3, a4] for a1, a2, a3, a4 in corners]


def read_headers(entries: Entries, name: str, value: Any) -> tuple[str, ...] | None:
    """One entry of [columns]. A header such as 2024 may be typed as a number."""
    value = unpacked(value)
    parts = value if isinstance(value, list | tuple) else [value]
    headers = tuple(str(part).strip() for part in parts if isinstance(part, str) or is_number(part))
    if parts and len(headers) == len(parts) <= limits.ENTRIES and all(h and not damaged(h) for h in headers):
        return headers
    advice = 'give a header such as "Unit price", or one for each vertex, such as ["Low", "Likely", "High"].'
    entries.refuse(path_to("columns", name), value, advice)
    return None


def path_of(source: Any, folder: Path | None) -> Path | None:
    return (folder or Path()) / source if isinstance(source, str | os.PathLike) else None


def read_item_rows(
    entries: Entries,
    source: Any,
    known: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    unsigned: Collection[str],
) -> ItemRows | None:
    """None if the table has a fault."""
    if isinstance(source, ItemRows):
        return source
    if isinstance(source, ItemSource):
        return _read_with_histories(entries, source, known, columns, unsigned)
    if isinstance(source, list) and len(source) > limits.ITEMS:
        raise InputError(f"items has more than the limit of {limits.ITEMS:,} rows.")
    try:
        if isinstance(source, list | tuple):
            source = [_with_calculations(place, row, known) for place, row in enumerate(source, 1)]
        items, warnings = read_items(source, known, columns=columns, unsigned=unsigned)
    except InputError as error:
        entries.faults += error.faults
        return None
    if damaged("".join(items.names)):
        entries.faults += [f"items: {shown(name)} is damaged text. Retype it." for name in items.names if damaged(name)]
    return ItemRows(items, tuple(warnings))


def _with_calculations(place: int, row: Any, known: Sequence[str]) -> Any:
    """An inline item may give a parameter as "100*12", as [parameters] may."""
    if not isinstance(row, Mapping):
        return row
    worked_out = {}
    for key, cell in row.items():
        parts = cell if isinstance(cell, list | tuple) else [cell]
        if (
            any(isinstance(part, str) for part in parts)
            and isinstance(key, str)
            and key != "name"
            and match(key, known)
        ):
            where, entries = path_to(f"items[{place}]", key), Entries()
            values = [parameter_values.calculated_cell(entries, where, part) for part in parts]
            entries.check(None)
            worked_out[key] = values if parts is cell else values[0]
    return {**row, **worked_out} if worked_out else row


def _read_with_histories(
    entries: Entries,
    source: ItemSource,
    known: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    unsigned: Collection[str],
) -> ItemRows | None:
    rows: ItemRows | None
    if source.table is None:
        names = items_of(list(source.histories.values()), source.archive)
        rows = ItemRows(Items(tuple(names), {}), tuple(twins_among(names)))
        if columns:
            entries.faults.append(
                "columns: this table is for a list of items, and there is none. A history takes its headers beside "
                'its name, as in { history = "sales.csv", columns = { date = "Sold" }, ... }.'
            )
    else:
        is_file = isinstance(source.table.source, os.PathLike)
        rows = read_item_rows(entries, source.table if is_file else source.table.source, known, columns, unsigned)
    if rows is None:
        return None
    before = len(entries.faults)
    names_listed, own, warnings = rows.items.names, dict(rows.items.columns), list(rows.warnings)
    histories = {
        (match(key, known) if source.is_built_in else None) or plain_name(key): history
        for key, history in source.histories.items()
    }
    estimates = dict(rows.estimates)
    for name in sorted(histories, key=lambda name: name != _DEMAND):  # demand first: it says which items are idle
        with faults_under(entries, path_to("parameters", name)):
            if name in own:
                raise InputError("it is also a column of the items. Remove one of the two.")
            lines = source.archive.lines(histories[name], names_listed if source.table else ())
            is_idle = own[_DEMAND].is_zero if source.is_built_in and _DEMAND in own else None
            estimates[name] = estimate_of(name, histories[name], lines, names_listed, warnings, is_idle)
            numbers = estimates[name].numbers
            own[name] = numbers if lines.items else FuzzyArray.repeat(numbers[0], len(names_listed))
            if not lines.items:
                warnings.append(f"{lines.name} names none of the items, so each has the same {name}.")
    if len(entries.faults) > before:
        return None
    return ItemRows(replace(rows.items, columns=own), tuple(dict.fromkeys(warnings)), estimates)


def without_domains_of_outputs(statement: Statement) -> Statement:
    """A definition that is only reported may lack a value for some item. That empties a cell, and refuses nothing."""
    if not statement.items:
        return statement
    solved = set(walk(replace(statement, outputs={}).expressions()))
    reported = {path_to("definitions", name) for name, value in statement.outputs.items() if value not in solved}
    columns = statement.items.columns.keys()
    kept = (d for d in statement.domains if d.where not in reported or columns.isdisjoint(names_in(d.value)))
    return replace(statement, domains=tuple(kept))


def without_idle(
    items: Items, demand: str, formulas: Mapping[str, str], numbers: Mapping[str, FuzzyArray]
) -> tuple[Items, list[str]]:
    """Set the items without demand aside, whether demand is a column or an expression in columns."""
    if demand not in formulas:
        return set_idle_aside(items, demand)

    @cache
    def written_out(name: str) -> Expr:
        return parse_expression(formulas[name], written_out) if name in formulas else symbol(name)

    try:
        formula = written_out(demand)
    except (InputError, RecursionError):  # the expression has a fault, which is told once it is read in full
        return items, []
    (formula,) = fold([formula], _as_its_range)
    if not all(node.op in (*OPERATIONS, "const") or node.data in numbers for node in walk([formula])):
        return items, []
    ((low, high),) = enclose([formula], {name: number.extent for name, number in numbers.items()})
    size = FuzzyArray.crisp(np.broadcast_to(abs(low) + abs(high), len(items.names)))
    active, warnings = set_idle_aside(replace(items, columns={**items.columns, demand: size}), demand)
    return replace(active, columns={name: active.columns[name] for name in items.columns}), warnings


def _as_its_range(node: Expr, args: list[Expr]) -> Expr:
    """A fuzzy number lies between its first vertex and its last."""
    return call("hull", args[0], args[-1]) if node.op == "fuzzy" else rebuild(node, args)
