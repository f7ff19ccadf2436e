"""The formats in which a table is written. In each, a number keeps all its digits and text stays text."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fuzzylot.files.tables.shown import DateText
from fuzzylot.files.tables.workbooks import date_cell, number_cell, text_cell, write_workbook
from fuzzylot.text import as_inert

Part = list[Any]
"""Some rows: for each column, an array of float64 or int64, or a list of text."""

_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NEEDS_QUOTES = re.compile(r'[",;\t\n]|^ ')
_LOOKS_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\de])")


class Dates(list[str]):
    """A column in which every filled cell is a `DateText`."""

    has_times = False


def write_delimited(stream: TextIO, header: list[str], parts: Iterator[Part], delimiter: str) -> None:
    for part in chain([[[name] for name in header]], parts):
        pieces: list[list[str]] = []
        for is_text, columns in groupby(part, lambda column: isinstance(column, list)):
            if is_text:
                pieces += [_each(_quoted, column) for column in columns]
                continue
            text = _number_lines(list(columns), delimiter)
            if delimiter != ",":  # here 1.125 could be a thousand and more, and 1.1250 cannot
                text = _LOOKS_GROUPED.sub(r"\g<0>0", text)
            pieces.append(text.splitlines())
        # An empty line would be no row at all.
        stream.write("".join([(delimiter.join(row) or '""') + "\n" for row in zip(*pieces, strict=True)]))
    stream.flush()


def _write_text(delimiter: str, path: Path, header: list[str], parts: Iterator[Part]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_delimited(stream, header, parts, delimiter)


def sheet_rows(header: list[str], parts: Iterator[Part]) -> Iterator[Sequence[str]]:
    for part in chain([[[name] for name in header]], parts):
        yield from zip(*map(_sheet_cells, part), strict=True)


def _write_workbook(path: Path, header: list[str], parts: Iterator[Part]) -> None:
    write_workbook(path, [("results", sheet_rows(header, parts))])


def _sheet_cells(column: Any) -> list[str]:
    if isinstance(column, list):
        return _each(_sheet_text, column)
    return list(map(number_cell, _number_lines([column], ",").splitlines()))


def _sheet_text(text: str) -> str:
    return (isinstance(text, DateText) and date_cell(text.moment)) or text_cell(_spelled_out(text))


def _write_parquet(path: Path, header: list[str], parts: Iterator[Part]) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    batches = (pa.RecordBatch.from_arrays([_arrow(column) for column in part], header) for part in parts)
    first = next(batches)
    with path.open("wb") as stream, ParquetWriter(stream, first.schema) as writer:
        for batch in chain([first], batches):
            table = pa.Table.from_batches([batch])
            writer.write_table(table if batch.schema == first.schema else table.cast(first.schema))


WRITERS: dict[str, Callable[[Path, list[str], Iterator[Part]], None]] = {
    ".csv": partial(_write_text, ","),
    ".tsv": partial(_write_text, "\t"),
    ".xlsx": _write_workbook,
    ".parquet": _write_parquet,
}


def _number_lines(columns: Sequence[Any], delimiter: str) -> str:
    """A line a row. Arrow finds the shortest exact digits four times as fast as `repr`."""
    import pyarrow as pa
    from pyarrow.csv import WriteOptions, write_csv

    batch = pa.RecordBatch.from_arrays([_arrow(column) for column in columns], [""] * len(columns))
    sink = pa.BufferOutputStream()
    write_csv(batch, sink, WriteOptions(include_header=False, delimiter=delimiter))
    return sink.getvalue().to_pybytes().decode()


def _arrow(column: Any) -> Any:
    """Made from buffers, because `pyarrow.array` imports pandas."""
    import pyarrow as pa

    if isinstance(column, Dates):
        moments = pa.array([getattr(text, "moment", None) for text in column], pa.timestamp("us"))
        return moments if column.has_times else moments.cast(pa.date32())
    buffers: list[Any]
    if isinstance(column, list):
        words = [text.encode(errors="backslashreplace") for text in column]
        kind, buffers = pa.string(), [None, np.cumsum([0, *map(len, words)], dtype=np.int32), b"".join(words)]
    else:
        kind, buffers = pa.from_numpy_dtype(column.dtype), [np.packbits(column == column, bitorder="little"), column]
    return pa.Array.from_buffers(kind, len(column), [x if x is None else pa.py_buffer(x) for x in buffers])


def _each(convert: Callable[[str], str], column: list[str]) -> list[str]:
    converted = {text: convert(text) for text in set(column)}  # a column such as status repeats a few words
    return [converted[text] for text in column]


def _quoted(text: str) -> str:
    text = as_inert(_spelled_out(text))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _spelled_out(text: str) -> str:
    """XML cannot hold control characters, and a terminal would obey them. Tabs and line ends stay."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
