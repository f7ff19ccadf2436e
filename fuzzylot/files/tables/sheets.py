"""The rows of an XLSX workbook."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import chain, islice
from typing import Any, BinaryIO

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.tables.grid import TITLE_ROWS, check_rows
from fuzzylot.files.tables.headers import Code, is_blank
from fuzzylot.files.tables.merged import as_shown, merged_ranges
from fuzzylot.files.tables.shown import FormattedDate, Percentage
from fuzzylot.text import shown

SHEET_ROWS = 1_048_576
_CELLS = 20_000_000
_PACKING = 100
"""Real workbooks unpack to some ten times their size."""
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_PADDED = re.compile(r"00+")
_FIXED_FORMAT = re.compile(r"0(?:\.(0+))?(?![\d.#E])\s*(%?)")


class Uncomputed(str):
    """A formula whose result was not saved with it."""


@contextmanager
def open_sheets(
    stream: BinaryIO, name: str, limit: int, keeps_digits: bool = False
) -> Iterator[dict[str, Iterator[list[Any]]]]:
    """The rows of each visible sheet from its first on, without the empty cells at their ends.

    With `keeps_digits`, a number whose format fixes its decimals comes as a Decimal with those.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
        with _refusing_damage(name):
            archive = zipfile.ZipFile(stream)
            _check_size(archive, name)
            check_rows(name, _filled_rows(archive) - TITLE_ROWS, limit)
            book = _load(stream, saved_results=False)
            # Programs that cannot compute save 0 for each formula, and ask the next reader to do it.
            never_computed = bool(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml")))
        results = cache(lambda: _load(stream, saved_results=True))

        def shown_rows(sheet: Any) -> Iterator[list[Any]]:
            with _refusing_damage(name):
                with sheet._get_source() as source:
                    ranges = merged_ranges(source)
                yield from _trimmed(as_shown(_rows(sheet, results, never_computed, keeps_digits), ranges), name)

        yield {sheet.title: shown_rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}


def _load(stream: BinaryIO, saved_results: bool) -> Any:
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    class Reader(ExcelReader):
        def read_strings(self) -> None:
            """With their escapes whole. openpyxl undoes half of them, so that "_x005F_x000D_" looks like "_x000D_"."""
            if (part := self.package.find(SHARED_STRINGS)) is None:
                return
            with self.archive.open(part.PartName[1:]) as source:
                for _, node in iterparse(source):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)
                        node.clear()

    reader = Reader(stream, read_only=True, keep_links=False, data_only=saved_results)
    reader.read()
    return reader.wb


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    unpacked = sum(part.file_size for part in archive.infolist())
    packed = sum(part.compress_size for part in archive.infolist())
    limit = min(limits.TABLE_BYTES, max(_PACKING * packed, 2_000_000))
    if unpacked > limit:
        raise InputError(f"{name} unpacks to {unpacked:,} bytes, past its limit of {limit:,}. Save the table as CSV.")


def _filled_rows(archive: zipfile.ZipFile) -> int:
    """A quick count that errs low, since reading the rows is slow. It is 0 unless there is just one sheet."""
    sheets = [part for part in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part)]
    if len(sheets) != 1:
        return 0
    with archive.open(sheets[0]) as sheet:
        return sum(piece.count(b"</v></c></row>") for piece in iter(lambda: sheet.read(1 << 20), b""))


def _rows(sheet: Any, results: Callable[[], Any], never_computed: bool, keeps_digits: bool) -> Iterator[list[Any]]:
    def result_rows() -> Iterator[tuple[int, Any]]:
        twin = results()[sheet.title]
        twin.reset_dimensions()
        yield from enumerate(twin.iter_rows())

    saved = result_rows()  # a second reading, begun only if there is a formula
    sheet.reset_dimensions()  # some programs state too few rows
    as_typed = _with_digits if keeps_digits else _with_zeros
    needs_formats = keeps_digits or any(map(_PADDED.fullmatch, sheet.parent._number_formats))  # which is slower
    # The formats of the top rows are always read, since a header may be a date.
    top = islice(sheet.iter_rows(), TITLE_ROWS)
    rest = sheet.iter_rows(min_row=TITLE_ROWS + 1, values_only=not needs_formats)
    for index, cells in enumerate(chain(top, rest)):
        has_formats = needs_formats or index < TITLE_ROWS
        row = [cell.value for cell in cells] if has_formats else list(cells)
        if row.count(None) < len(row):
            if formulas := [column for column, value in enumerate(row) if value and _is_formula(value)]:
                twins = next(twins for at, twins in saved if at == index)
                for column in formulas:
                    row[column] = _result(row[column], twins[column], never_computed)
            row = [_unescaped(value) if type(value) is str and "_x" in value else value for value in row]
        row = list(map(as_typed, row, cells)) if needs_formats else row
        yield list(map(_with_format, row, cells)) if index < TITLE_ROWS else row


def _unescaped(text: str) -> str:
    """A workbook spells a character that XML cannot hold as _x000D_. Line ends become those of a text file."""
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")  # an emoji takes two escapes
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _with_format(value: Any, cell: Any) -> Any:
    if type(value) is datetime.datetime:
        return FormattedDate.of(value, cell.number_format)
    return Percentage(value) if type(value) is float and cell.number_format.endswith("%") else value


def _trimmed(rows: Iterator[list[Any]], name: str) -> Iterator[list[Any]]:
    cells = 0
    for index, row in enumerate(rows):
        cells += len(row)
        if index >= SHEET_ROWS or cells > _CELLS:
            raise InputError(f"{name} has more than {SHEET_ROWS:,} rows or {_CELLS:,} cells. Save it as CSV.")
        row = row if row.count(None) < len(row) else []
        while row and is_blank(row[-1]):
            row.pop()
        yield row


def _with_zeros(value: Any, cell: Any) -> Any:
    is_padded = type(value) is int and value >= 0 and _PADDED.fullmatch(cell.number_format)
    return Code.of(value, len(cell.number_format)) if is_padded else value


def _with_digits(value: Any, cell: Any) -> Any:
    if type(value) not in (int, float) or not abs(value) < 1e15:
        return value
    pattern = re.sub(r'"[^"]*"|\[[^]]*]|[\\_*].', "", cell.number_format).split(";")[0]
    if "E" in pattern or not (fixed := _FIXED_FORMAT.search(pattern)) or "#" in pattern.partition(".")[2]:
        return value
    places = min(len(fixed[1] or "") + 2 * len(fixed[2]), 12)
    return Decimal(repr(value)).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _result(formula: Any, cell: Any, never_computed: bool) -> Any:
    if (cell.value is None and cell.data_type != "str") or (cell.value == 0 and never_computed):
        return Uncomputed(formula if isinstance(formula, str) else getattr(formula, "text", None) or "=...")
    return cell.value


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets a damaged part raise anything
        raise InputError(
            f"{name} is no XLSX workbook, or a damaged one ({shown(str(error))}). Save it again as XLSX or CSV."
        ) from None
