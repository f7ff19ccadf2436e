"""Lines of delimited text, split into cells."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TextIO

from fuzzylot.errors import InputError
from fuzzylot.text import printable

LINE_LENGTH = 1_000_000
_PIECE = 65_536


def lines_of(text: TextIO, name: str) -> Iterator[str]:
    done = 0
    while piece := text.read(_PIECE) + text.readline(LINE_LENGTH):
        lines = io.StringIO(piece.removesuffix("\x1a"), newline="\n").readlines()
        done += len(lines)
        if lines and len(lines[-1]) >= LINE_LENGTH:
            raise InputError(f"{name}, line {done} is longer than the limit of {LINE_LENGTH:,} characters.")
        yield from lines


class Splitter:
    """`rows` gives one row after the other. Between two of them, `plain_columns` may take many at once."""

    def __init__(self, lines: Iterable[str], delimiter: str, name: str) -> None:
        self._lines, self.delimiter, self._name = iter(lines), delimiter, name
        self._put_back: deque[str] = deque()
        self._taken_whole = 0
        self._others = bytes(set(range(256)) - {ord(delimiter), ord("\n")})
        self.rows = self._rows()

    def plain_columns(self, count: int, width: int, key: int) -> Sequence[Sequence[str]] | None:
        """The next `count` lines by column, several times as fast as row by row.

        None, and the lines stay, unless each is a row of `width` cells, with a filled one in the column `key`.
        """
        if self._put_back or not (lines := list(islice(self._lines, count))):
            return None
        text = "".join(lines)
        columns = self._quoted_columns(lines, width) if '"' in text else self._bare_columns(text, len(lines), width)
        if columns and all(map(str.strip, columns[key])):
            self._taken_whole += len(lines)
            return columns
        self._put_back.extend(lines)
        return None

    def _bare_columns(self, text: str, count: int, width: int) -> Sequence[Sequence[str]]:
        delimiter = self.delimiter
        if (
            text.encode(errors="replace").translate(None, self._others)
            != f"{delimiter * (width - 1)}\n".encode() * count
        ):
            return []
        joined = delimiter + text.replace("\n", delimiter)
        cells = joined.split(delimiter)[1:-1]
        if f"{delimiter} " in joined:
            cells = [cell.lstrip(" ") for cell in cells]
        return [cells[column::width] for column in range(width)]

    def _quoted_columns(self, lines: list[str], width: int) -> Sequence[Sequence[str]]:
        try:
            rows = list(self._reader(lines))
        except csv.Error:
            return []
        return list(zip(*rows, strict=True)) if len(rows) == len(lines) and set(map(len, rows)) == {width} else []

    def _reader(self, lines: Iterable[str]) -> Any:
        """Strict, or a stray quote would swallow the rows after it."""
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)

    def _single_lines(self) -> Iterator[str]:
        padding = re.compile(rf'" +(?=[{self.delimiter}]|$)')  # space after a closing quote does no harm
        while line := self._put_back.popleft() if self._put_back else next(self._lines, ""):
            yield padding.sub('"', line) if '" ' in line else line

    def _rows(self) -> Iterator[list[str]]:
        reader = self._reader(self._single_lines())
        done = 0
        try:
            for row in reader:
                yield row
                done = reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self._name}, line {self._taken_whole + done + 1} cannot be split into cells "
                f"({printable(str(error))}). A quote that opens a cell must also close it."
            ) from None
