"""The value of an indexed key: nested lists, tables by label, one number, an expression, or a table in a file."""

import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import Entries, compact, is_number, match, unpacked
from fuzzylot.files.problems.indexed.sets import SetTable
from fuzzylot.files.problems.keys import FUZZY_NUMBER, LAYERS, OUTLINE
from fuzzylot.files.problems.kinds import Key, Keys, Kind, read_record
from fuzzylot.files.problems.record_keys import EXCERPT
from fuzzylot.files.problems.sections import numbers
from fuzzylot.files.tables.grid import Excerpt
from fuzzylot.files.tables.indexed import Labelled, as_frame, read_labelled
from fuzzylot.formulations.sets.members import Family, IndexSet, indexed_name
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.fuzzy.shapes import MOST_USUAL
from fuzzylot.text import shown, visible

TABLE_FILE: Keys = {
    "file": Key(Kind({"type": "string"}), "The path of a long or a wide table with a value for each member.", 3),
    "columns": Key(Kind({"type": "object"}), "For a set or for value, the header of its column.", 3),
    **EXCERPT,
    "default": Key(Kind(FUZZY_NUMBER.schema), "The value of the members that the table lacks.", 3),
}
_MOST_FAULTS = 10
_MOST_FORMULAS = 200
"""The members that may each have an expression, or a value beside one."""


class Reported(Exception):
    """The value cannot be read, for a fault that has been noted already."""


@dataclass
class MemberValues:
    """What an indexed key gives its members."""

    family: Family
    canonical: Any
    numbers: FuzzyArray | None = None
    formula: str | None = None
    """The expression for all members, where there are no `numbers`."""
    own_formulas: dict[int, str] = field(default_factory=dict)
    """By position, for members with an expression of their own."""

    def assign(self, positions: Array, value: FuzzyNumber | str) -> None:
        if isinstance(value, str) or self.numbers is None:
            self.own_formulas |= dict.fromkeys(positions.tolist(), _as_formula(value))
            return
        self.numbers = self.numbers.with_rows(positions, FuzzyArray.repeat(value, len(positions)))
        for position in positions.tolist() if self.own_formulas else ():
            self.own_formulas.pop(position, None)

    def settled(self) -> FuzzyArray | str:
        """The numbers; or, if any member has an expression, one expression that chooses among the members."""
        if not self.own_formulas:
            return self.formula or self.numbers  # type: ignore[return-value]
        formulas = dict(self.own_formulas)
        if len(formulas if self.numbers is None else self.numbers) > _MOST_FORMULAS:
            raise InputError(
                f"over {_MOST_FORMULAS} members cannot mix numbers and expressions. Write one expression, with if."
            )
        if self.numbers is not None:
            formulas = {at: formulas.get(at) or _as_formula(self.numbers[at]) for at in range(self.family.size)}
        otherwise = self.formula or formulas.popitem()[1]
        arms = [f"{self._test(position)}, {formula}, " for position, formula in formulas.items()]
        return f"if({''.join(arms)}{otherwise})" if arms else otherwise

    def _test(self, position: int) -> str:
        places = zip(self.family.sets, np.unravel_index(position, self.family.shape), strict=True)
        return " and ".join(f"{own.name} == {own.numbers[place]:.0f}" for own, place in places)


def _as_formula(value: FuzzyNumber | str) -> str:
    data = value if isinstance(value, str) else value.to_data()
    if isinstance(data, Mapping):
        raise InputError("beside an expression, a member's value is one number or a plain list of vertices.")
    return f"fuzzy({', '.join(map(str, data))})" if isinstance(data, list) else str(data)


class ValueReader:
    """`names` are the problem's own, which make a text an expression. Tables are looked for in `folder`."""

    def __init__(self, entries: Entries, sets: SetTable, names: Collection[str], folder: Path | None) -> None:
        self.entries, self.sets, self.names, self.folder = entries, sets, names, folder
        self.sources: list[Path] = []
        self._tables: dict[str, tuple[Labelled, FuzzyNumber | None]] = {}

    def discover_sets(self, where: str, name: str, indices: Sequence[str], value: Any) -> None:
        """Let a table give its members to those of the indices that have none yet."""
        if (source := self._table_source(indices, value)) is not None:
            table, _ = self._tables[where] = self._read_table(where, name, indices, source)
            for index, labels in zip(indices, table.labels, strict=True):
                if self.sets.is_open(index):
                    self.sets.adopt(index, labels)
            return
        level = [value]
        for index in indices:
            tables = [part for part in level if self._is_by_label(part, self.sets.get(index))]
            if tables and self.sets.is_open(index):
                self.sets.adopt(index, [_label(key) for table in tables for key in table])
            level = [
                *(x for table in tables for x in table.values()),
                *(x for p in level if _is_list(p) for x in p[:1]),
            ]

    def family(self, where: str, name: str, indices: Sequence[str]) -> Family:
        if missing := [index for index in indices if self.sets.is_open(index)]:
            raise InputError(
                f"{where}: {missing[0]} is no set. Give its members under [sets], as in {missing[0]} = 12, "
                "or read a parameter over it from a table."
            )
        sets = tuple(own for index in indices if (own := self.sets.get(index)))
        if len(sets) < len(indices):
            raise Reported
        family = Family(name, sets)
        if family.size > limits.MEMBERS:
            raise InputError(f"{where}: it has {family.size:,} members, and the limit is {limits.MEMBERS:,}.")
        return family

    def read(self, where: str, family: Family, value: Any, allows_infinite: bool = False) -> MemberValues:
        """Raises `InputError`, or `Reported`."""
        if (source := self._table_source(family.indices, value)) is not None:
            table, default = self._tables.get(where) or self._read_table(where, family.name, family.indices, source)
            found = _arranged(where, family, table, default)
            return MemberValues(family, nested_data(found, family), found)
        if isinstance(value, str) and value.lstrip()[:1] in ("[", "{") and len(value) <= limits.EXPRESSION_LENGTH:
            value = numbers.from_text(value)
        if (plain := _plain_array(family, value, allows_infinite)) is not None:
            return MemberValues(family, nested_data(plain, family), plain)
        value = unpacked(value)
        if not (_is_list(value) or self._is_by_label(value, family.sets[0])):
            data, number = self.cell(where, value)
            if isinstance(number, str):
                return MemberValues(family, data, formula=number)
            return MemberValues(family, data, FuzzyArray.repeat(number, family.size))
        return self._read_cells(where, family, value)

    def cell(self, where: str, value: Any) -> tuple[Any, FuzzyNumber | str]:
        """One value in canonical form; and its number, or the text of its expression."""
        data = FUZZY_NUMBER.read(self.entries, where, numbers.as_data(value))
        number = None if data is None else numbers.settle(self.entries, where, data, self.names)
        if number is None:
            raise Reported
        return data, number

    def _read_cells(self, where: str, family: Family, value: Any) -> MemberValues:
        data, found, formulas, faults = [], [], {}, 0
        known: dict[str, tuple[Any, FuzzyNumber | str]] = {}
        for position, cell in enumerate(self._cells(where, family.sets, value, ())):
            try:
                if (key := repr(cell)) not in known or isinstance(cell, FuzzyNumber):
                    known[key] = self.cell(f"{where}, at {family.name_at(position)}", cell)
            except Reported:
                if (faults := faults + 1) == _MOST_FAULTS:
                    break
                continue
            canonical, number = known[key]
            if isinstance(number, str):
                formulas[position], number = number, FuzzyNumber(0)
            data.append(canonical)
            found.append(number)
        if faults:
            raise Reported
        return MemberValues(family, _nested(data, family.shape), FuzzyArray.of(found), own_formulas=formulas)

    def _cells(self, where: str, sets: Sequence[IndexSet], value: Any, path: tuple[str, ...]) -> Iterator[Any]:
        """A value for each member, in order."""
        value = unpacked(value)
        if not sets:
            yield value
            return
        own, whose = sets[0], f"for {', '.join(path)}, " * bool(path)
        if _is_list(value):
            if len(value) != len(own):
                raise InputError(f"{where}: {whose}{_wrong_length(len(value), own, is_outer=not path)}")
            parts = value
        elif self._is_by_label(value, own):
            by_label = {_label(key): part for key, part in value.items()}
            faults = [own.lacks(label) for label in by_label if label not in own.places]
            if missing := [label for label in own.labels if label not in by_label]:
                faults.append(
                    f"{shown(missing[0])} has no value. Give one for each member of {own.name}: {own.listing}."
                )
            if faults:
                raise InputError(f"{where}: {whose}{faults[0]}")
            parts = [by_label[label] for label in own.labels]
        else:
            parts = [value] * len(own)
        for label, part in zip(own.labels, parts, strict=True):
            yield from self._cells(where, sets[1:], part, (*path, f"{own.name} = {label}"))

    @staticmethod
    def _is_by_label(value: Any, own: IndexSet | None) -> bool:
        """Labels win over the keys of a fuzzy number."""
        if not isinstance(value, Mapping):
            return False
        if own and any(_label(key) in own.places for key in value):
            return True
        return not value or not all(isinstance(key, str) and match(key, [*OUTLINE, *LAYERS]) for key in value)

    def _table_source(self, indices: Sequence[str], value: Any) -> Mapping[str, Any] | None:
        """The keys that say which table to read, if the value is one."""
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
            return {"file": value}
        if not (isinstance(value, Mapping) and any(isinstance(key, str) and match(key, ["file"]) for key in value)):
            return None
        first = self.sets.get(indices[0])
        return None if first and any(_label(key) in first.places for key in value) else value

    def _read_table(
        self, where: str, name: str, indices: Sequence[str], value: Mapping[str, Any]
    ) -> tuple[Labelled, FuzzyNumber | None]:
        before = len(self.entries.faults)
        keys = read_record(self.entries, where, value, TABLE_FILE)
        columns = self.entries.record(f"{where}.columns", keys.get("columns"), [*indices, "value"])
        if len(self.entries.faults) > before:
            raise Reported
        default = self.cell(f"{where}.default", keys["default"])[1] if "default" in keys else None
        if isinstance(default, str):
            raise InputError(f"{where}.default = {shown(default)}: give a number.")
        known, source = [self.sets.get(index) for index in indices], keys.get("file")
        try:
            if isinstance(source, str | Path):
                self.sources.append(path := (self.folder or Path()) / source)
                source = Excerpt(path, keys.get("sheet", ""), keys.get("rows"))
            else:
                source = as_frame(source, indices, known, columns)
            table = read_labelled(source, indexed_name(name, indices), name, indices, known, columns)
        except InputError as error:
            raise InputError(f"{where}: {fault}" for fault in error.faults) from None
        self.entries.warnings += table.warnings
        return table, default


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _label(key: Any) -> str:
    return str(compact([key])) if is_number(key) and abs(key) < 1e15 else visible(str(key))


def _wrong_length(length: int, own: IndexSet, is_outer: bool) -> str:
    fault = f"the list has {length:,} values, and {own.name} has {len(own):,} members. Give one for each."
    if is_outer and 2 <= length <= MOST_USUAL:
        fault += ' For one fuzzy number that all members share, write it as in "fuzzy(8, 10, 15)".'
    return fault


def _plain_array(family: Family, value: Any, allows_infinite: bool) -> FuzzyArray | None:
    """The quick way, for numbers that all have as many vertices. None where each must be read by itself."""
    if not isinstance(value, list | tuple | np.ndarray):
        return None
    try:
        array = np.asarray(value)
    except (ValueError, OverflowError):  # its rows differ in length
        return None
    depth = len(family.sets)
    if array.dtype.kind not in "fiub" or array.shape[:depth] != family.shape or array.ndim > depth + 1:
        return None
    vertices = array.astype(float).reshape(family.size, -1).T + 0.0
    is_sound = ~np.isnan(vertices) if allows_infinite else np.isfinite(vertices)
    if not (1 <= len(vertices) <= MOST_USUAL and is_sound.all() and (vertices[:-1] <= vertices[1:]).all()):
        return None
    return FuzzyArray.from_vertices(vertices)


def _arranged(where: str, family: Family, table: Labelled, default: FuzzyNumber | None) -> FuzzyArray:
    """The cells of a table in the order of the members."""
    places = []
    for own, labels in zip(family.sets, table.labels, strict=True):
        places.append(np.array([own.places.get(label, -1) for label in labels], int))
        if len(unknown := np.flatnonzero(places[-1] < 0)):
            cell = int(unknown[0])
            raise InputError(f"{where}: {table.place(cell)}: {own.lacks(labels[cell])}{table.advice}")
    positions = np.ravel_multi_index(places, family.shape)
    counts = np.bincount(positions, minlength=family.size)
    if counts.max() > 1:
        position = int(np.argmax(counts > 1))
        second = int(np.flatnonzero(positions == position)[1])
        fault = f"{family.name_at(position)} is given a second time. Add the two up, or remove one.{table.advice}"
        raise InputError(f"{where}: {table.place(second)}: {fault}")
    filled = np.flatnonzero(table.numbers.is_finite)
    rows = np.full(family.size, len(positions))
    rows[positions[filled]] = filled
    if len(missing := np.flatnonzero(rows == len(positions))) and default is None:
        others = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
        raise InputError(
            f"{where}: {table.name} has no value for {family.name_at(int(missing[0]))}{others}. "
            "Fill the table in, or add default = 0 beside file."
        )
    return FuzzyArray.joined([table.numbers, FuzzyArray.repeat(default or FuzzyNumber(0))])[rows]


def nested_data(array: FuzzyArray, family: Family) -> list[Any]:
    """A number for each member, as a problem file lists them."""
    return _nested(_as_cells(array), family.shape)


def _as_cells(array: FuzzyArray) -> list[Any]:
    """As `to_data`, and far quicker for crisp numbers, triangles and trapezoids."""
    if not array.is_trapezoid:
        return array.to_data()
    is_whole = bool((abs(array.values) < 1e15).all() and not (array.values % 1).any())
    corners = array.values.astype(np.int64) if is_whole else array.values
    if array.is_crisp.all():
        return list(corners[0].tolist())
    return [a if a == d else [a, b, d] if b == c else [a, b, c, d] for a, b, c, d in corners.T.tolist()]


def _nested(cells: list[Any], shape: Sequence[int]) -> list[Any]:
    for length in shape[:0:-1]:
        cells = [cells[start : start + length] for start in range(0, len(cells), length)]
    return cells
