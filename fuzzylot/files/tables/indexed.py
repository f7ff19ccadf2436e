"""The values of an indexed parameter, from a long table or a wide one.

A long table has a column for each set, and one for the values or one for each vertex. A wide table has the members of
the last set as its headers, and the other sets in its leading columns.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.tables.cells import open_grid
from fuzzylot.files.tables.columns import Column, as_fuzzy, with_marks
from fuzzylot.files.tables.grid import Grid
from fuzzylot.files.tables.headers import Code, Vocabulary, as_header, as_text, as_texts, is_blank, revived
from fuzzylot.files.tables.totals import names_a_total
from fuzzylot.formulations.sets.members import IndexSet
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.shapes import MOST_USUAL
from fuzzylot.text import did_you_mean, normal_key, shown

VALUE = "value"
_MOST_FAULTS = 10


@dataclass
class Labelled:
    """The cells of a table, in no particular order."""

    name: str
    labels: list[list[str]]
    """For each index, the label of each cell."""
    numbers: FuzzyArray
    """NaN where a cell is blank."""
    place: Callable[[int], str]
    warnings: list[str]
    advice: str = ""
    """To append to a fault that may come from reading a long table as a wide one."""


class _Headers(Vocabulary):
    """The header is the row that names most sets, or else the first that is as wide as the rows below it."""

    def best_header(self, rows: Sequence[Sequence[Any]]) -> tuple[tuple[int, int], int]:
        widths = [max((at + 1 for at, cell in enumerate(row) if not is_blank(cell)), default=0) for row in rows]
        if not any(widths):
            return (0, 0), 0
        usual = int(np.median([width for width in widths if width]))
        first_wide = next(at for at, width in enumerate(widths) if width >= usual)
        words = {normal_key(word) for word in (*self.labels, *(x for headers in self.mapped.values() for x in headers))}
        matches = [sum(normal_key(as_header(cell)) in words for cell in row) for row in rows[: first_wide + 1]]
        at = matches.index(max(matches)) if any(matches) else first_wide
        # A delimiter that is the true one splits the very first row too.
        return (matches[at], max(len(rows[0]), 1) if len(rows[0]) > 1 else min(widths[at], 2)), at


def read_labelled(
    source: Any, key: str, name: str, indices: Sequence[str], sets: Sequence[IndexSet | None], mapped: Mapping[str, Any]
) -> Labelled:
    """`key` is such as d[i,t]. `sets` has None for an index whose members are not known yet."""
    headers = {index: _as_words(words) for index, words in mapped.items()}
    with open_grid(source, f"the table of {key}", _Headers([VALUE], indices, headers), limits.MEMBERS) as grid:
        table = _Table(grid, indices, sets)
        named = {index: table.column_of(index, headers.get(index)) for index in indices}
        across = table.index_across(named, is_long=VALUE in headers)
        if across is None:
            columns = [column or 0 for column in named.values()]
            return table.long(columns, table.value_columns(name, columns, headers.get(VALUE)))
        return table.wide(named, across)


def _as_words(headers: Any) -> list[str]:
    return [as_text(word) for word in (headers if isinstance(headers, list | tuple) else [headers])]


class _Table:
    def __init__(self, grid: Grid, indices: Sequence[str], sets: Sequence[IndexSet | None]) -> None:
        self.grid, self.indices, self.sets = grid, indices, dict(zip(indices, sets, strict=True))
        self.rows: list[int] = []
        self.columns: list[list[Any]] = [[] for _ in grid.header]
        for block in grid.blocks:
            if block.faults:
                raise InputError(next(iter(block.faults.values())))
            self.rows += block.rows
            for column, cells in zip(self.columns, block.columns, strict=True):
                column += cells.tolist() if isinstance(cells, np.ndarray) else cells
        if not self.rows:
            raise InputError(f"{grid.name} has no rows under its header.")

    def column_of(self, name: str, headers: Sequence[str] | None = None) -> int | None:
        """The column of a set: the one that `headers` names, or else the one with its own name."""
        word, header = headers[0] if headers else name, self.grid.header
        found = [at for at, own in enumerate(header) if own == word]
        if not found and word.swapcase() not in self.indices:
            found = [at for at, own in enumerate(header) if normal_key(own) == normal_key(word)]
        if headers and len(found) != 1:
            lack = "several columns" if found else "no column"
            raise InputError(f"{self.grid.name} has {lack} {shown(word)} for {name}.{did_you_mean(word, header)}")
        return found[0] if found else None

    def index_across(self, named: Mapping[str, int | None], is_long: bool) -> str | None:
        """The index whose members are the headers, or None for a long table.

        With one index and several rows, the first column has the labels, whatever it is called.
        """
        unnamed = [index for index, column in named.items() if column is None]
        if not unnamed:
            return None
        if len(self.indices) == 1:
            own = self.sets[unnamed[0]]
            is_across = len(self.rows) == 1 and not is_long and (own is None or self.grid.header[-1] in own.places)
            return unnamed[0] if is_across else None
        if is_long:
            raise InputError(
                f'{self.grid.name} has no column {unnamed[0]}. Name it under columns: {unnamed[0]} = "...".'
            )
        return unnamed[-1]

    def value_columns(self, name: str, taken: Sequence[int], headers: Sequence[str] | None) -> list[int]:
        header = self.grid.header
        rest = [at for at in range(len(header)) if at not in taken]
        if headers:
            rest = [self.column_of(VALUE, [word]) or 0 for word in headers]
        for stem in () if headers else (name, VALUE):
            if own := [at for at in rest if header[at] in (stem, *(f"{stem}_{i + 1}" for i in range(MOST_USUAL)))]:
                return sorted(own, key=header.__getitem__)
        if not 1 <= len(rest) <= MOST_USUAL:
            raise InputError(
                f"{self.grid.name} has {len(rest)} columns of values. Give one, or two to six for the vertices, "
                'or choose with columns = { value = "..." }.'
            )
        return rest

    def long(self, label_columns: Sequence[int], value_columns: Sequence[int]) -> Labelled:
        kept, labels = self._labelled_rows(dict(zip(self.indices, label_columns, strict=True)))
        parts = self._numbers(value_columns, kept, "")

        def place(cell: int) -> str:
            return self.grid.place(self.rows[kept[cell]], value_columns[0])

        if len(parts) > 1:
            vertices = np.array([part.values[0] for part in parts])
            is_amiss = np.isnan(vertices).any(axis=0) != np.isnan(vertices).all(axis=0)
            is_amiss |= ~np.all([part.is_crisp | ~part.is_finite for part in parts], axis=0)
            if (is_amiss := is_amiss | (np.diff(vertices, axis=0) < 0).any(axis=0)).any():
                names = ", ".join(shown(self.grid.header[column]) for column in value_columns)
                raise InputError(
                    f"{place(int(is_amiss.argmax()))}: the columns {names} are read as the vertices of a fuzzy number, "
                    'so each needs one number, in ascending order. For one of them, add columns = { value = "..." }.'
                )
            parts = [FuzzyArray.from_vertices(vertices)]
        return Labelled(self.grid.name, list(labels.values()), parts[0], place, self.grid.warnings)

    def wide(self, named: Mapping[str, int | None], across: str) -> Labelled:
        unused = (column for column in range(len(self.columns)) if column not in named.values())
        leading = {index: next(unused, -1) if at is None else at for index, at in named.items() if index != across}
        headers = {column: _label(self.grid.header[column]) for column in unused}
        headers = {column: label for column, label in headers.items() if not self._is_total(label, across)}
        example = ", ".join(f'{index} = "..."' for index in (*self.indices, VALUE))
        advice = f" It was read as a wide table. For a long one, add columns = {{ {example} }}."
        if not headers or not all(headers.values()):
            raise InputError(f"{self.grid.name} lacks the members of {across} as headers.{advice}")
        kept, down = self._labelled_rows(leading)
        columns = list(headers)
        advice *= len(columns) <= MOST_USUAL + 1
        numbers = FuzzyArray.joined(self._numbers(columns, kept, advice))
        labels = [
            [label for label in headers.values() for _ in kept] if index == across else down[index] * len(columns)
            for index in self.indices
        ]

        def place(cell: int) -> str:
            return self.grid.place(self.rows[kept[cell % len(kept)]], columns[cell // len(kept)])

        return Labelled(self.grid.name, labels, numbers, place, self.grid.warnings, advice)

    def _is_total(self, label: str, index: str) -> bool:
        own = self.sets[index]
        if (own and label in own.places) or not names_a_total(label):
            return False
        self.grid.warnings.append(f"{self.grid.name}: {shown(label)} looks like a total, and was left out.")
        return True

    def _labelled_rows(self, columns: Mapping[str, int]) -> tuple[list[int], dict[str, list[str]]]:
        """The rows that are no totals, and their labels for each index."""
        labels = {index: self._labels(column) for index, column in columns.items()}
        last = len(self.rows) - 1
        ends_in_a_total = last > 0 and any(self._is_total(labels[index][last], index) for index in columns)
        kept = list(range(last + (not ends_in_a_total)))
        for index, column in columns.items():
            labels[index] = labels[index][: len(kept)]
            if "" in labels[index]:
                row = self.rows[labels[index].index("")]
                raise InputError(f"{self.grid.place(row, column)}: there is no label. Give a member of {index}.")
        return kept, labels

    def _labels(self, column: int) -> list[str]:
        cells = self.columns[column]
        labels = as_texts(cells) if all(type(cell) is str for cell in cells) else list(map(_label, cells))
        return revived(labels) if self.grid.delimiter else labels

    def _numbers(self, columns: Sequence[int], kept: Sequence[int], advice: str) -> list[FuzzyArray]:
        """For each column, with NaN for a blank cell."""
        cells = [self.columns[column][: len(kept)] for column in columns]
        read = with_marks(lambda marks: [Column(own, marks, self.grid) for own in cells])
        found, faults = [], []
        for column, own, numbers in zip(columns, cells, read, strict=True):
            found.append(as_fuzzy(numbers.typed, numbers.counts, numbers.shaped))
            amiss = {row: str(fault) for row, fault in numbers.faults.items() if not _is_missing(own[row])}
            descending = np.flatnonzero(found[-1].is_finite & ~found[-1].ascends).tolist()
            amiss |= dict.fromkeys(descending, "the values must ascend.")
            faults += [f"{self.grid.place(self.rows[row], column)}: {amiss[row]}" for row in sorted(amiss)]
            for row, sentence in [*numbers.grouped.items()][:1] + [*numbers.in_brackets.items()][:1]:
                self.grid.warnings.append(f"{self.grid.place(self.rows[row], column)}: {sentence}")
        if faults:
            raise InputError([faults[0] + advice] if advice else faults[:_MOST_FAULTS])
        return found


def _is_missing(cell: Any) -> bool:
    return is_blank(cell) or (isinstance(cell, float) and cell != cell)


def _label(cell: Any) -> str:
    if isinstance(cell, Code):
        return cell.text
    return str(as_header(cell)).removesuffix(" 00:00:00")


def as_frame(value: Any, indices: Sequence[str], sets: Sequence[IndexSet | None], mapped: Mapping[str, Any]) -> Any:
    """A Series or a DataFrame with its labels as columns. One that has no labels follows the order of the sets."""
    if not hasattr(value, "iloc"):
        raise InputError(f'file = {shown(value)}: give the name of a table, such as "demand.csv".')
    frame = value if hasattr(value, "columns") else value.to_frame(VALUE)
    wanted = [_as_words(mapped.get(index, index))[0] for index in indices]
    levels, headers = list(frame.index.names), [as_text(word) for word in frame.columns]
    if set(wanted) <= set(headers):
        return frame.reset_index(drop=True)
    if not _is_unlabelled(frame.index):
        names = levels if set(levels) <= set(wanted) else [x for x in wanted if x not in headers][: len(levels)]
        if len(names) != len(levels):
            raise InputError(f"its index has {len(levels)} levels, for the sets {', '.join(indices)}.")
        return frame.rename_axis(names).reset_index(allow_duplicates=True)
    has_only_numbers = all(kind.kind in "fiub" for kind in frame.dtypes)
    first, last = sets[0], sets[-1]
    is_by_position = len(indices) == 1 or (len(indices) == 2 and (last is None or len(last) == len(headers)))
    if not (has_only_numbers and is_by_position and first):
        return frame
    if len(frame) != len(first):
        raise InputError(f"it has {len(frame):,} rows, and {first.name} has {len(first):,} members. Give one for each.")
    if len(indices) == 2 and last and _is_unlabelled(frame.columns):
        frame = frame.set_axis(last.labels, axis=1)
    return frame.set_axis(first.labels).rename_axis(wanted[0]).reset_index()


def _is_unlabelled(axis: Any) -> bool:
    """Whether it is the 0, 1, 2 that pandas gives by itself."""
    return axis.nlevels == 1 and axis.name is None and getattr(axis, "start", None) == 0 and axis.step == 1
