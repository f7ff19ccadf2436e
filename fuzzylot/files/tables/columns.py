"""A column of cells as numbers, under the decimal mark that its table uses."""

import datetime
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import InputError
from fuzzylot.files.tables.grid import Grid
from fuzzylot.files.tables.headers import is_blank
from fuzzylot.files.tables.sheets import Uncomputed
from fuzzylot.files.values import AmbiguousError, Convention, Reading, both_signs, parse_shape, read_numbers, shape_of
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.fuzzy.shapes import MOST_USUAL
from fuzzylot.text import shown

_DIGITS = b"0123456789.eE+-"
_PLAIN_LIST = re.compile(rb"\((, ){1,5}\)|\[(, ){1,5}\]")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)")
_DECIMAL_POINT = re.compile(r"\.(?!\d{3}(?!\d))|\.(?<=\d{4}\.)|\.(?<=[^\d]0\.)")
_COMMA_WITHOUT_DECIMALS = re.compile(r",(?!\d)")
_CENTS = re.compile(r"\d+,\d\d")
_FEW = 8
Result = TypeVar("Result")


class MarkSeen(Exception):
    """A cell shows how the table writes decimals, so the cells before it must be read again."""

    def __init__(self, mark: str, cell: str) -> None:
        self.mark, self.cell = mark, cell


def with_marks(read: Callable[[dict[str, str]], Result]) -> Result:
    """What `read` makes of a table. It starts again when a cell shows a decimal mark, so twice at most."""
    marks: dict[str, str] = {}
    while True:
        try:
            return read(marks)
        except MarkSeen as seen:
            marks[seen.mark] = seen.cell


class Column:
    """The numbers `typed` in each cell, how many they are (`counts`), and what is wrong with some.

    `marks` holds the decimal marks that the table is known to use, each with a cell that shows it.
    """

    def __init__(self, cells: Any, marks: dict[str, str], grid: Grid) -> None:
        self.typed = np.full((MOST_USUAL, len(cells)), np.nan)
        self.shaped: dict[int, FuzzyNumber] = {}
        """The numbers that a plain list cannot give, such as those with a height. Their count is 0."""
        self.counts = np.zeros(len(cells), int)
        self.faults: dict[int, InputError] = {}
        self.grouped: dict[int, str] = {}
        """Cells such as 1,200 that only the rest of the table made clear."""
        self.in_brackets: dict[int, str] = {}
        """Cells such as (50), each with both its readings."""
        self._marks, self._has_semicolons = marks, grid.delimiter == ";"
        default: Convention = "either" if grid.points_may_group else None
        self._decimal: Convention = "either" if len(marks) > 1 else "," if "," in marks else "." if marks else default
        kinds = {float} if isinstance(cells, np.ndarray) else set(map(type, cells))
        read = self._read_text if kinds == {str} else self._read_floats if kinds <= {int, float} else self._read_mixed
        read(np.arange(len(cells)), cells)
        self.typed += 0.0  # no negative zero

    def _read_mixed(self, rows: Any, cells: Sequence[Any]) -> None:
        readers: dict[type, Callable[[Any, Any], None]] = {str: self._read_text, float: self._read_floats}
        self._by_group(rows, cells, list(map(type, cells)), lambda kind: readers.get(kind, self._read_each))

    def _by_group(self, rows: Any, cells: Sequence[Any], keys: list[Any], reader: Callable[[Any], Any]) -> None:
        groups: dict[Any, list[int]] = {}
        for at, key in enumerate(keys):
            groups.setdefault(key, []).append(at)
        for key, members in groups.items():
            reader(key)(rows[members], [cells[at] for at in members])

    def _read_floats(self, rows: Any, cells: Sequence[Any]) -> None:
        try:
            numbers = np.asarray(cells, float)
        except OverflowError:
            return self._read_each(rows, cells)
        self.typed[0, rows], self.counts[rows] = numbers, 1
        odd = np.flatnonzero(~np.isfinite(numbers))
        return self._read_each(rows[odd], [float(number) for number in numbers[odd]])

    def _read_text(self, rows: Any, cells: Sequence[str]) -> None:
        """Cells that differ only in their digits are converted together, a hundred times as fast."""
        text = "\n".join(cells)
        if self._decimal == "," and "." not in text and not _COMMA_WITHOUT_DECIMALS.search(text):
            plain = text.replace(",", ".").replace(";", ",")
        else:
            plain = text
        forms = plain.encode(errors="replace").translate(None, _DIGITS).split(b"\n")
        if len(forms) == len(cells) and forms.count(forms[0]) < len(forms):
            return self._by_group(rows, cells, forms, lambda _: self._read_text)
        if len(cells) <= _FEW or not (forms[0] in (b"", b"%") or _PLAIN_LIST.fullmatch(forms[0])):
            return self._read_each(rows, cells)
        numbers = _converted(plain, forms[0], len(cells)) if len(forms) == len(cells) else None
        if numbers is None:
            half = len(cells) // 2
            self._read_text(rows[:half], cells[:half])
            return self._read_text(rows[half:], cells[half:])
        if "." in text and self._decimal != ".":
            if "." not in self._marks and (point := _DECIMAL_POINT.search(f"\n{text}")):
                raise MarkSeen(".", cells[text.count("\n", 0, point.start())])
            if self._decimal and _GROUPED.search(text):
                return self._read_each(rows, cells)
        self.typed[: len(numbers), rows], self.counts[rows] = numbers, len(numbers)
        return None

    def _read_each(self, rows: Any, cells: Sequence[Any]) -> None:
        for row, cell in zip(rows.tolist(), cells, strict=True):
            try:
                numbers = self._numbers(cell, row)
            except InputError as fault:
                self.faults[row], self.counts[row] = fault.with_traceback(None), 0
            else:
                self.typed[: len(numbers), row], self.counts[row] = numbers, len(numbers)

    def _numbers(self, cell: Any, row: int) -> Sequence[float]:
        number = parse_shape(cell) if isinstance(cell, str) else shape_of(cell) if isinstance(cell, Mapping) else cell
        if isinstance(number, FuzzyNumber):
            if number.is_trapezoid:
                return number.to_list()
            self.shaped[row] = number
            return []
        if not isinstance(cell, list | tuple | np.ndarray) or getattr(cell, "ndim", 1) != 1:
            return self._scalar(cell, row)
        parts = [self._scalar(part, row) for part in cell[: MOST_USUAL + 1]]
        if not 1 <= len(parts) <= MOST_USUAL or any(len(part) > 1 for part in parts):
            raise InputError(f"{shown(cell)} is no fuzzy number. Give one to six numbers.")
        return [part[0] for part in parts]

    def _scalar(self, cell: Any, row: int) -> Sequence[float]:
        if isinstance(cell, Uncomputed):
            raise InputError(
                f"the formula {shown(cell)} has no saved result. Recalculate the workbook in a spreadsheet and save it."
            )
        if is_blank(cell) or (isinstance(cell, float) and math.isnan(cell)):
            raise InputError("there is no value. Give a number.")
        if isinstance(cell, str):
            reading = self.reading(cell, row)
            if reading.may_be_loss:
                self.in_brackets[row] = both_signs(cell, reading)
            return reading.numbers
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise InputError(f"{cell} is a date or time. Format the cell as a number and type it again.")
        if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, Real | Decimal):
            raise InputError(f"{shown(cell)} is not a number.")
        with suppress(OverflowError, ValueError):
            if math.isfinite(cell):
                return [float(cell)]
        raise InputError(f"{shown(cell)} is not a finite number.")

    def reading(self, cell: str, row: int) -> Reading:
        try:
            reading = read_numbers(cell, "either")
        except AmbiguousError:
            if self._has_semicolons and not self._marks and _CENTS.fullmatch(cell.strip()):
                raise MarkSeen(",", cell) from None  # semicolons are there to leave the comma to decimals
            reading = read_numbers(cell, self._decimal or ("either" if ";" in cell else None))
            if self._decimal in (".", ",") and ("," if self._decimal == "." else ".") in cell:
                self.grouped[row] = (
                    f"{shown(cell)} was read as {reading}, "
                    f"because the table writes decimals as in {shown(self._marks[self._decimal])}."
                )
            return reading
        if reading.mark and reading.mark not in self._marks:
            raise MarkSeen(reading.mark, cell)
        if self._decimal == "," and reading.mark != ",":  # (1,5) is in doubt here, though not elsewhere
            return read_numbers(cell, ",")
        return reading


def digits_in(cell: Any, marks: dict[str, str], grid: Grid) -> Sequence[Decimal | float]:
    """The numbers in one cell, with the digits that were typed. A cell with a fault has none."""
    column = Column([cell], marks, grid)
    count = column.counts[0]
    if count and isinstance(cell, str) and parse_shape(cell) is None:
        return column.reading(cell, 0).digits
    return list(column.typed[:count, 0])


def as_fuzzy(typed: Array, counts: Array, shaped: Mapping[int, FuzzyNumber]) -> FuzzyArray:
    """A row with a count of 0 that is not `shaped` is NaN."""
    if len(found := np.unique(counts)) == 1 and found[0]:
        return FuzzyArray.from_vertices(typed[: found[0]].copy())
    parts = [FuzzyArray.from_vertices(typed[:count, counts == count]) for count in found if count]
    parts.insert(0, FuzzyArray.crisp(np.full((counts == 0).sum(), np.nan)))
    numbers = FuzzyArray.joined(parts)[np.argsort(np.argsort(counts, kind="stable"))]
    return numbers.with_rows(list(shaped), FuzzyArray.of(list(shaped.values())))


def _converted(text: str, form: bytes, count: int) -> Array | None:
    """The numbers of cells that all have one form, a row for each place in it; None if any is no finite number."""
    if len(form) > 1:
        opening, closing = chr(form[0]), chr(form[-1])
        words = text.removeprefix(opening).removesuffix(closing).replace(f"{closing}\n{opening}", ", ").split(", ")
    else:
        words = (text.replace("%", "e-2") if form and f"{text}\n".count("%\n") == count else text).split("\n")
    try:
        numbers = np.array(words, float).reshape(count, form.count(b",") + 1).T
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None
