"""Any source of a table as a header and blocks of cells, each of which can be named in a message."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, BinaryIO, TextIO

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.decoding import decoded, opened
from fuzzylot.files.headers import Vocabulary, as_text, is_blank
from fuzzylot.text import printable, shown

COLUMNS = 5_000
TITLE_ROWS = 50
_LINE_LENGTH = 1_000_000
_BLOCK_CELLS = 20_000
_SEMICOLON_LIKE = (";", "\t")
_DELIMITERS = ("\t", ";", ",", "|")  # one column is read with the first, which keeps 1,5 and (1; 2) whole


@dataclass
class Block:
    rows: Sequence[int]
    """The numbers of the rows in the source."""
    columns: Sequence[Any]
    """For each word of the header, a sequence of cells or an array of numbers."""
    faults: dict[int, list[str]] = field(default_factory=dict)


@dataclass
class Grid:
    name: str
    header: list[str]
    blocks: Iterator[Block]
    header_row: int | None = None
    """None where the source has no rows and letters to name a cell by."""
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def points_may_group(self) -> bool:
        return self.delimiter in _SEMICOLON_LIKE and len(self.header) > 1

    def place(self, row: int, column: int) -> str:
        word = printable(self.header[column][:60]) if column < len(self.header) else ""
        if self.header_row is None:
            return f"{self.name}, row {row}, {word or f'column {column + 1}'}"
        return f"{self.name}, cell {column_letters(column)}{row}" + (f" ({word})" if word else "")

    def header_place(self, column: int) -> str:
        if self.header_row is None:
            return f"{self.name}, column {column + 1}"
        return f"{self.name}, cell {column_letters(column)}{self.header_row}"


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@contextmanager
def open_grid(source: Any, noun: str, vocabulary: Vocabulary) -> Iterator[Grid]:
    """`noun` names a source that is no file."""
    if not isinstance(source, str | os.PathLike):
        yield _frame(source, noun) if hasattr(source, "iloc") and hasattr(source, "columns") else _records(source, noun)
        return
    name = printable(str(source))
    with opened(source, limits.TABLE_BYTES) as stream:
        start = stream.read(4)
        stream.seek(0)
        if start == b"PK\x03\x04":
            from fuzzylot.files.sheets import open_sheets

            with open_sheets(stream, name) as sheets:
                yield _workbook(sheets, name, vocabulary)
        elif start == b"PAR1":
            yield _parquet(stream, name)
        elif start == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{name} is an old or password-protected workbook. Save it as plain XLSX or CSV.")
        else:
            text, warnings = decoded(stream, name)
            with text:
                grid = _delimited(text, name, vocabulary)
                grid.warnings += warnings
                yield grid


def _delimited(text: TextIO, name: str, vocabulary: Vocabulary) -> Grid:
    lines = _lines(text, name)
    top = list(islice(lines, TITLE_ROWS))

    def score(delimiter: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(row[:COLUMNS] for row in csv.reader(top, delimiter=delimiter, skipinitialspace=True))
        return vocabulary.best_header(rows)[0]

    delimiter = max(_DELIMITERS, key=score)
    return _headed(_split(chain(top, lines), delimiter, name), name, vocabulary, delimiter)


def _lines(text: TextIO, name: str) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(_LINE_LENGTH), ""), 1):
        if len(line) == _LINE_LENGTH:
            raise InputError(f"{name}, line {number} is longer than the limit of {_LINE_LENGTH:,} characters.")
        yield line.removesuffix("\x1a")


def _split(lines: Iterable[str], delimiter: str, name: str) -> Iterator[list[str]]:
    # Strict, or a stray quote would swallow the rows after it. Space after a closing quote does no harm.
    padding = re.compile(rf'" +(?=[{delimiter}]|$)')
    lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 1
    try:
        for row in reader:
            yield row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start} cannot be split into cells ({printable(str(error))}). "
            "A quote that opens a cell must also close it."
        ) from None


def _workbook(sheets: Mapping[str, Iterator[list[Any]]], name: str, vocabulary: Vocabulary) -> Grid:
    tops = {title: list(islice(rows, TITLE_ROWS)) for title, rows in sheets.items()}
    scores = {title: vocabulary.best_header(top)[0] for title, top in tops.items()}
    tables = [title for title in sheets if scores[title][0]] or sorted(sheets, key=scores.__getitem__, reverse=True)[:1]
    if not tables:
        raise InputError(f"{name} has no visible sheet.")
    title = max(tables, key=lambda title: scores[title][0])
    where = f"{name}, sheet {shown(title)}" if len(sheets) > 1 else name
    grid = _headed(chain(tops[title], sheets[title]), where, vocabulary)
    if others := [shown(other) for other in sheets if other != title and scores[other][1]]:
        grid.warnings.append(f"{name}: only the sheet {shown(title)} was read, not {', '.join(others[:5])}.")
    return grid


def _headed(rows: Iterator[list[Any]], name: str, vocabulary: Vocabulary, delimiter: str = "") -> Grid:
    top = list(islice(rows, TITLE_ROWS))
    if any(len(row) > COLUMNS for row in top):
        raise InputError(f"{name} has more than the limit of {COLUMNS:,} columns.")
    score, at = vocabulary.best_header(top)
    if not score[1]:
        raise InputError(f"{name} has no header in its first {TITLE_ROWS} rows. Begin with a row of column names.")
    header = [as_text(cell) for cell in top[at]]
    width = max(column for column, word in enumerate(header) if word) + 1
    last = vocabulary.match(header[width - 1])
    ends_in_text = last is not None and last[0] in vocabulary.labels

    def blocks() -> Iterator[Block]:
        numbered = enumerate(chain(top[at + 1 :], rows), at + 2)
        numbers, kept, faults = [], [], {}
        for number, row in numbered:
            if not ("".join(row).strip() if delimiter else row):
                continue
            if len(row) != width:
                row = _rejoined(row, delimiter) if delimiter and len(row) > len(header) else row
                stray = next((c for c in range(width, len(row)) if not is_blank(row[c])), None)
                if delimiter == "," and len(row) > len(header) and ends_in_text and row[width - 1][:1].isdigit():
                    stray = width - 1  # an unquoted 1,200 may have pushed a number into an empty note
                if stray is not None:
                    faults[len(kept)] = [
                        f"{grid.place(number, stray)}: {shown(row[stray])} makes the row longer than the header. "
                        + ("Put quotes round a value that holds a comma." if delimiter == "," else "Remove it.")
                    ]
                row = row[:width] + [""] * (width - len(row))
            numbers.append(number)
            kept.append(row)
            if len(kept) * width >= _BLOCK_CELLS:
                yield Block(numbers, list(zip(*kept, strict=True)), faults)
                numbers, kept, faults = [], [], {}
        if kept:
            yield Block(numbers, list(zip(*kept, strict=True)), faults)

    grid = Grid(name, header[:width], blocks(), at + 1, delimiter)
    for number, row in enumerate(top[:at], 1):
        if sum(not is_blank(cell) for cell in row) > 1 or any(re.fullmatch(r"[\d.,]+", as_text(c)) for c in row):
            grid.warnings.append(f"{name}: row {number} stands above the header in row {at + 1} and was not read.")
    return grid


def _rejoined(row: list[str], delimiter: str) -> list[str]:
    """The row with each (1, 2, 3) that was typed without quotes in one cell again."""
    cells: list[str] = []
    opening = None
    for cell in row:
        cells.append(cell)
        closes = cell.rstrip().endswith((")", "]"))
        if cell.startswith(("(", "[")):
            opening = None if closes else len(cells) - 1
        elif closes and opening is not None:
            cells[opening:], opening = [f"{delimiter} ".join(cells[opening:])], None
    return cells


def _frame(frame: Any, noun: str) -> Grid:
    if named := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(named, allow_duplicates=True)

    def cells(column: Any) -> Any:
        if column.dtype.kind == "f":
            return column.to_numpy(float, na_value=float("nan"))
        return [None if missing else cell for cell, missing in zip(column.tolist(), column.isna(), strict=True)]

    def blocks() -> Iterator[Block]:
        for start in range(0, len(frame), _BLOCK_CELLS):
            part = frame.iloc[start : start + _BLOCK_CELLS]
            yield Block(range(start + 1, start + 1 + len(part)), [cells(column) for _, column in part.items()])

    return Grid(noun, [as_text(word) for word in frame.columns], blocks())


def _records(records: Any, noun: str) -> Grid:
    if not isinstance(records, list | tuple) or not all(isinstance(record, Mapping) for record in records):
        raise InputError(f"{noun} = {shown(records)}: give a file name, a DataFrame, or a list with a mapping a row.")
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > COLUMNS:
        raise InputError(f"{noun} has more than the limit of {COLUMNS:,} columns.")
    parts = ((start, records[start : start + 1000]) for start in range(0, len(records), 1000))
    blocks = (
        Block(range(start + 1, start + 1 + len(part)), [[record.get(key) for record in part] for key in keys])
        for start, part in parts
    )
    return Grid(noun, [as_text(key) for key in keys], blocks)


def _parquet(stream: BinaryIO, name: str) -> Grid:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    @contextmanager
    def refusing_damage() -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise InputError(f"{name} is a damaged Parquet file: {shown(str(error))}. Write it again.") from None

    with refusing_damage():
        file = ParquetFile(stream)
        words = file.schema_arrow.names
        unpacked = sum(file.metadata.row_group(g).total_byte_size for g in range(file.num_row_groups))
    if unpacked > 10 * limits.TABLE_BYTES or file.metadata.num_rows > limits.SCENARIOS:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.SCENARIOS:,} rows or {10 * limits.TABLE_BYTES:,} bytes."
        )
    kept = [column for column, word in enumerate(words) if not word.startswith("__index_level_")]

    def blocks() -> Iterator[Block]:
        start = 1
        with refusing_damage():
            for batch in file.iter_batches(max(1, _BLOCK_CELLS // max(1, len(kept))), use_threads=False):
                yield Block(range(start, start + len(batch)), [batch.column(c).to_pylist() for c in kept])
                start += len(batch)

    return Grid(name, [as_text(words[column]) for column in kept], blocks())
