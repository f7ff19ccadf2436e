"""Opening any source of a table, and finding the header and the rows in delimited text and workbooks."""

import csv
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, TextIO

from fuzzylot.errors import InputError
from fuzzylot.files.decoding import decoded, opened
from fuzzylot.files.tables.body import Body, Row
from fuzzylot.files.tables.delimited import LINE_LENGTH, Splitter, lines_of
from fuzzylot.files.tables.frames import frame_grid, parquet_grid, records_grid
from fuzzylot.files.tables.grid import COLUMNS, TITLE_ROWS, Excerpt, Grid, check_columns
from fuzzylot.files.tables.headers import (
    Continued,
    Vocabulary,
    as_header,
    as_text,
    find_header,
    is_blank,
    is_remark,
    offer_header,
)
from fuzzylot.text import printable, shown

_SPARE_LINES = 1_100_000  # a spreadsheet may save all its empty rows
_DELIMITERS = ("\t", ";", ",", "|")  # one column is read with the first, which keeps 1,5 and (1; 2) whole


@contextmanager
def open_grid(source: Any, noun: str, vocabulary: Vocabulary, limit: int) -> Iterator[Grid]:
    """`noun` names a source that is no file. Where rows can be counted quickly, more than `limit` are refused here.

    The source may be an `Excerpt`.
    """
    excerpt = source if isinstance(source, Excerpt) else Excerpt(source)
    source = excerpt.source
    if not isinstance(source, str | os.PathLike):
        _require_whole(excerpt, noun)
        if hasattr(source, "iloc") and hasattr(source, "columns"):
            yield frame_grid(source, noun, vocabulary, limit)
        else:
            yield records_grid(source, noun, limit)
        return
    name = printable(str(source))
    with opened(source, vocabulary.most_bytes) as stream:
        start = stream.read(4)
        stream.seek(0)
        if start == b"PK\x03\x04":
            from fuzzylot.files.tables.sheets import open_sheets

            with open_sheets(stream, name, limit, vocabulary.keeps_digits) as sheets:
                yield _workbook(sheets, name, vocabulary, excerpt)
        elif start == b"PAR1":
            _require_whole(excerpt, name)
            yield parquet_grid(stream, name, vocabulary, limit)
        elif start == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{name} is an old or password-protected workbook. Save it as plain XLSX or CSV.")
        else:
            _require_whole(replace(excerpt, rows=None), name)
            text, warnings = decoded(stream, name)
            with text:
                if stream.seek(0, os.SEEK_END) > 2 * limit:  # a row takes two bytes at least
                    text.seek(0)
                    _check_lines(text, name, limit)
                text.seek(0)
                grid = _delimited(text, name, vocabulary, excerpt)
                grid.warnings += warnings
                yield grid


def _require_whole(excerpt: Excerpt, name: str) -> None:
    if excerpt.sheet:
        raise InputError(f"{name} is no workbook, so it has no sheet {shown(excerpt.sheet)}. Remove the key sheet.")
    if excerpt.rows:
        raise InputError(f"{name} has nothing but its table, so there are no rows to choose. Remove the key rows.")


def _check_lines(text: TextIO, name: str, limit: int) -> None:
    lines = filled = 0
    while piece := (text.read(LINE_LENGTH) + text.readline(LINE_LENGTH)).encode():
        lines += piece.count(b"\n")
        filled += len(piece.translate(None, b',;|" \t').split())
        if lines > limit + _SPARE_LINES or filled > limit + TITLE_ROWS:
            raise InputError(f"{name} has more lines than the limit of {limit:,} rows. Split it.")


def _delimited(text: TextIO, name: str, vocabulary: Vocabulary, excerpt: Excerpt) -> Grid:
    lines = lines_of(text, name)
    top = list(islice(lines, TITLE_ROWS))

    def score(delimiter: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows.extend(row[:COLUMNS] for row in csv.reader(top, delimiter=delimiter, skipinitialspace=True))
        return vocabulary.best_header(rows)[0]

    delimiter = max(_DELIMITERS, key=score)
    splitter = Splitter(chain(top, lines), delimiter, name)
    return _headed(splitter.rows, name, vocabulary, excerpt, splitter)


def _workbook(sheets: Mapping[str, Iterator[Row]], name: str, vocabulary: Vocabulary, excerpt: Excerpt) -> Grid:
    if not sheets:
        raise InputError(f"{name} has no visible sheet.")
    if excerpt.sheet:
        title = _chosen_sheet(list(sheets), excerpt.sheet, name)
        return _headed(sheets[title], f"{name}, sheet {shown(title)}", vocabulary, excerpt)
    tops = {title: list(islice(rows, TITLE_ROWS)) for title, rows in sheets.items()}
    scores = {title: vocabulary.best_header(top)[0] for title, top in tops.items()}
    tables = [title for title in sheets if scores[title][0]] or sorted(sheets, key=scores.__getitem__, reverse=True)[:1]
    title = max(tables, key=lambda title: scores[title][0])
    where = f"{name}, sheet {shown(title)}" if len(sheets) > 1 else name
    grid = _headed(chain(tops[title], sheets[title]), where, vocabulary, excerpt)
    if others := [shown(other) for other in sheets if other != title and scores[other][1]]:
        grid.warnings.append(f"{name}: only the sheet {shown(title)} was read, not {', '.join(others[:5])}.")
    return grid


def _chosen_sheet(titles: list[str], wanted: str, name: str) -> str:
    found = find_header(wanted, titles)
    if len(found) != 1:
        raise InputError(f"{name} has no visible sheet {shown(wanted)}.{offer_header(wanted, titles)}")
    return titles[found[0]]


def _headed(
    rows: Iterator[Row], name: str, vocabulary: Vocabulary, excerpt: Excerpt, splitter: Splitter | None = None
) -> Grid:
    """`splitter` is what gives the rows, if they come from text."""
    skipped, delimiter = 0, splitter.delimiter if splitter else ""
    if excerpt.rows:
        skipped, rows = _chosen_rows(rows, *excerpt.rows, vocabulary)
    top = list(islice(rows, TITLE_ROWS))
    check_columns(name, max(map(len, top), default=0))
    score, at = vocabulary.best_header(top)
    if not score[1]:
        where = "rows {} to {}".format(*excerpt.rows) if excerpt.rows else f"its first {TITLE_ROWS} rows"
        raise InputError(f"{name} has no header in {where}. Begin with a row of column names.")
    header, start = _header(top, at, vocabulary)
    typed_width = len(header)
    width = max(column for column, word in enumerate(header) if word) + 1
    if vocabulary.keeps_unnamed:
        width = _width_with_unnamed(top[start:], width, typed_width if delimiter else COLUMNS)
    grid = Grid(name, (header + [""] * width)[:width], iter(()), skipped + at + 1, delimiter)
    body = Body(grid, vocabulary, chain(top[start:], rows), skipped + start + 1, typed_width)
    body.ends_at_next_table &= not excerpt.rows
    grid.blocks = body.blocks(None if excerpt.rows else splitter)
    for number, row in enumerate(top[:at], 1):
        heads_groups = number == at and any(isinstance(cell, Continued) for cell in row) and all(map(is_remark, row))
        cells = [] if heads_groups else [as_text(c) for c in row if not (is_blank(c) or isinstance(c, Continued))]
        if len(cells) > 1 or any(re.fullmatch(r"[\d.,]+", cell) for cell in cells):
            grid.warnings.append(
                f"{name}: row {skipped + number} stands above the header in row {grid.header_row} and was not read."
            )
    return grid


def _chosen_rows(rows: Iterator[Row], first: int, last: int, vocabulary: Vocabulary) -> tuple[int, Iterator[Row]]:
    """How many rows are skipped, and the others. If they have no header, the nearest above goes before them."""
    header: Row | None = None
    for row in islice(rows, first - 1):
        if vocabulary.is_header(row):
            header = row
    top = list(islice(rows, min(TITLE_ROWS, last - first + 1)))
    chosen = chain(top, islice(rows, last - first + 1 - len(top)))
    if header is None or any(map(vocabulary.is_header, top)):
        return first - 1, chosen
    return first - 2, chain([header], chosen)


def _width_with_unnamed(rows: list[Row], width: int, most: int) -> int:
    """Up to the last column that is filled beside a row of the table."""
    beside = [row[:most] for row in rows if len(row) > width and not all(map(is_blank, row[:width]))]
    filled = (column for row in beside for column in range(width, len(row)) if not is_blank(row[column]))
    return max(filled, default=width - 1) + 1


def _header(top: list[list[Any]], at: int, vocabulary: Vocabulary) -> tuple[list[str], int]:
    """The header's words, and the index of the row after it.

    A word that is merged over several columns stands for as many vertices. A second row may name those.
    """
    cells, below = top[at], top[at + 1] if at + 1 < len(top) else []
    header = [as_header(cell) for cell in cells]
    merged = [column for column, cell in enumerate(cells) if isinstance(cell, Continued)]
    if not merged:
        return header, at + 1
    spanned = {*merged, *(column - 1 for column in merged)}
    below = [as_text(cell) for cell in below] + [""] * len(header)
    has_second_row = all(
        below[c] and not vocabulary.looks_numeric(below[c]) if c in spanned else below[c] in ("", header[c])
        for c in range(len(header))
    )
    number = 0
    for column in sorted(spanned):
        number = number + 1 if column in merged else 1
        is_plain = has_second_row and not vocabulary.holds_numbers(header[column])
        header[column] += f" {below[column]}" if is_plain else f"_{number}"
    return header, at + 1 + has_second_row
