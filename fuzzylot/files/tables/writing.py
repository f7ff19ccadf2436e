"""A table of results, written chunk by chunk as CSV, TSV, XLSX or Parquet."""

import datetime
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.files.tables.formats import WRITERS, Dates, Part, sheet_rows, write_delimited
from fuzzylot.files.tables.sheets import SHEET_ROWS
from fuzzylot.files.tables.shown import DateText
from fuzzylot.files.tables.workbooks import write_workbook
from fuzzylot.files.writing import check_destination, replacing
from fuzzylot.text import printable

_PART_CELLS = 100_000
_SHEET_COLUMNS = 16_384


def write_table(
    destination: StrPath | TextIO,
    chunks: Iterable[Mapping[str, Any]],
    *,
    record: Mapping[str, Any] | None = None,
    inputs: Iterable[StrPath] = (),
) -> None:
    """Write chunks that all have the same columns: arrays of numbers, where NaN is no value, or lists of text or dates.

    A stream gets CSV. A file appears only once it is whole, with `record` beside it as NAME.EXT.json.
    """
    if not isinstance(destination, str | os.PathLike):
        write_delimited(destination, *_parts(chunks), ",")
        return
    check_table_destination(destination, inputs)
    recorded = None if record is None else json.dumps(record, indent=2) + "\n"
    try:
        with ExitStack() as stack:
            if recorded:  # entered first, so it is replaced only if the table was
                stack.enter_context(replacing(record_path(destination))).write_text(recorded, encoding="utf-8")
            temporary = stack.enter_context(replacing(destination))
            WRITERS[temporary.suffix.lower()](temporary, *_parts(_within_limit(destination, chunks)))
    except _SourceFailed as failure:
        raise failure.args[0] from None


def write_sheets(path: StrPath, tables: Mapping[str, Mapping[str, Any]], *, inputs: Iterable[StrPath] = ()) -> None:
    """Write a workbook with a sheet for each table, by its title. A table is one chunk of `write_table`."""
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{printable(str(path))}: only a workbook holds several tables. End its name with .xlsx.")
    rows = max(len(column) for table in tables.values() for column in table.values())
    check_table_destination(path, inputs, rows, max(map(len, tables.values())))
    with replacing(path) as temporary:
        write_workbook(temporary, [(title, sheet_rows(*_parts([table]))) for title, table in tables.items()])


def check_table_destination(path: StrPath, inputs: Iterable[StrPath] = (), rows: int = 0, columns: int = 0) -> None:
    """Refuse, before a long run, a path to which its table or its record could not be written."""
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"{printable(str(path))}: end the name of a table with one of {', '.join(WRITERS)}.")
    _check_rows(path, rows)
    if columns > _SHEET_COLUMNS and Path(path).suffix.lower() == ".xlsx":
        raise InputError(
            f"{printable(str(path))}: a sheet holds {_SHEET_COLUMNS:,} columns, not {columns:,}. "
            "Write .csv or .parquet."
        )
    sources = list(inputs)
    check_destination(path, sources)
    check_destination(record_path(path), sources)


def record_path(path: StrPath) -> Path:
    return Path(f"{Path(path)}.json")


def _check_rows(path: StrPath, rows: int) -> None:
    if rows >= SHEET_ROWS and Path(path).suffix.lower() == ".xlsx":
        raise InputError(
            f"{printable(str(path))}: a sheet holds {SHEET_ROWS - 1:,} rows under its header, not {rows:,}. "
            "Write .csv or .parquet."
        )


class _SourceFailed(Exception):
    """Carries an OSError of the run, such as a lost connection, past `replacing`, which would blame the file."""


def _within_limit(path: StrPath, chunks: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    rows = 0
    try:
        for chunk in chunks:
            rows += len(next(iter(chunk.values()), ()))
            _check_rows(path, rows)
            yield chunk
    except OSError as error:
        raise _SourceFailed(error) from error


def _parts(chunks: Iterable[Mapping[str, Any]]) -> tuple[list[str], Iterator[Part]]:
    """The header, and the columns in its order, in parts of bounded size. There is one part at least."""
    rest = iter(chunks)
    first = next(rest, None)
    if not first:
        raise ValueError("a table needs one chunk at least, with one column at least")
    header, step = list(first), max(1, _PART_CELLS // len(first))

    def parts(chunks: Iterable[Mapping[str, Any]]) -> Iterator[Part]:
        for chunk in chunks:
            lengths = {name: len(column) for name, column in chunk.items()}
            if lengths.keys() != set(header) or len(set(lengths.values())) > 1:
                raise ValueError(f"each chunk needs the columns {header}, all of one length, not {lengths}")
            columns = [_column(chunk[name]) for name in header]
            for start in range(0, max(1, lengths[header[0]]), step):
                yield [_cut(column, start, start + step) for column in columns]

    return list(map(str, header)), parts(chain([first], rest))


def _column(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return values + np.float64(0) if values.dtype.kind == "f" else values.astype(np.int64)  # no negative zero
    texts = [value if type(value) is str else _text(value) for value in values]
    if not any(texts) or not all(isinstance(text, DateText) for text in texts if text):
        return texts
    dates = Dates(texts)
    dates.has_times = any(text.moment.time() != datetime.time() for text in texts if isinstance(text, DateText))
    return dates


def _text(value: Any) -> str:
    if isinstance(value, datetime.date) and not getattr(value, "tzinfo", None):  # a sheet knows no time zones
        return DateText.of(value)
    return "" if value is None else value if isinstance(value, DateText) else str(value)


def _cut(column: Any, start: int, stop: int) -> Any:
    if not isinstance(column, Dates):
        return column[start:stop]
    part = Dates(column[start:stop])
    part.has_times = column.has_times
    return part
