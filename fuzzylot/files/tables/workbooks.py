"""Writing an XLSX workbook (ECMA-376). It is written directly, because openpyxl rounds numbers to 16 digits."""

import datetime
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import IO

from fuzzylot.files.tables.grid import column_letters

Sheet = tuple[str, Iterable[Sequence[str]]]
"""A title, and rows of cells as the functions below give them. An empty text is an empty cell."""

_CELL_LENGTH = 32_767
_TITLE_LENGTH = 31
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?/\\\x00-\x1f]|^'|'$")
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_FIRST_DAY = datetime.datetime(1900, 3, 1)
"""Spreadsheets disagree about earlier dates."""
_COLUMN_WIDTH = 18
"""A date that is wider than its column shows as ####."""

_SCHEMAS = "http://schemas.openxmlformats.org"
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_SPREADSHEET = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DAY_STYLE, _TIME_STYLE = 1, 2
_STYLES = (
    f"<styleSheet {_SPREADSHEET}>"
    '<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>'
    '<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm"/></numFmts>'
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="3"><xf xfId="0"/><xf numFmtId="164" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="165" xfId="0" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def text_cell(text: str) -> str:
    if len(text) > _CELL_LENGTH:
        text = text[: _CELL_LENGTH - 3] + "..."
    return text and f' t="inlineStr"><is><t xml:space="preserve">{_escaped(text)}</t></is>'


def number_cell(digits: str) -> str:
    return text_cell(digits) if digits.endswith("inf") else digits and f"><v>{digits}</v>"


def date_cell(moment: datetime.datetime) -> str | None:
    """None for a date that a sheet cannot hold."""
    if moment < _FIRST_DAY:
        return None
    days = (moment - _DAY_ZERO) / datetime.timedelta(days=1)
    if days.is_integer():
        return f' s="{_DAY_STYLE}"><v>{days:.0f}</v>'
    return f' s="{_TIME_STYLE}"><v>{days!r}</v>'


def _escaped(text: str) -> str:
    """A spreadsheet would read _x0041_ as the letter A, unless its first sign is escaped in the same way."""
    return escape(_LOOKS_ESCAPED.sub("_x005F_", text))


def write_workbook(path: Path, sheets: Sequence[Sheet]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _frame(_titles([title for title, _ in sheets])).items():
            archive.writestr(name, content)
        for number, (_, rows) in enumerate(sheets, 1):
            # A part past 2 GiB needs ZIP64, which older spreadsheets cannot open. So its size must be known first.
            with tempfile.TemporaryFile(dir=path.parent) as spool:
                _write_sheet(spool, rows)
                is_large = 1.05 * spool.tell() > zipfile.ZIP64_LIMIT
                spool.seek(0)
                with archive.open(f"xl/worksheets/sheet{number}.xml", "w", force_zip64=is_large) as part:
                    shutil.copyfileobj(spool, part, 1 << 20)


def _write_sheet(stream: IO[bytes], rows: Iterable[Sequence[str]]) -> None:
    widths = f'<sheetFormatPr defaultColWidth="{_COLUMN_WIDTH}" defaultRowHeight="15"/>'
    stream.write(f"<worksheet {_SPREADSHEET}>{widths}<sheetData>".encode())
    letters: list[str] = []
    for number, row in enumerate(rows, 1):
        letters = letters or [column_letters(column) for column in range(len(row))]
        cells = [f'<c r="{letter}{number}"{cell}</c>' for letter, cell in zip(letters, row, strict=True) if cell]
        stream.write(f'<row r="{number}">{"".join(cells)}</row>'.encode())
    stream.write(b"</sheetData></worksheet>")


def _titles(wanted: Sequence[str]) -> list[str]:
    """Titles are short, lack some signs, and differ in more than letter case."""
    titles: dict[str, str] = {}
    for text in wanted:
        title = stem = _NOT_IN_A_TITLE.sub("_", text[:_TITLE_LENGTH]) or "_"
        copy = 1
        while title.casefold() in titles:
            copy += 1
            ending = f" ({copy})"
            title = stem[: _TITLE_LENGTH - len(ending)] + ending
        titles[title.casefold()] = title
    return list(titles.values())


def _frame(titles: Sequence[str]) -> dict[str, str]:
    """Every part but the sheets, by its name."""
    parts = [("worksheet", f"worksheets/sheet{number}.xml") for number in range(1, len(titles) + 1)]
    parts.append(("styles", "styles.xml"))
    types = "".join(f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>' for kind, name in parts)
    sheets = "".join(
        f'<sheet name="{_escaped(title)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>{types}</Types>'
        ),
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": f'<workbook {_SPREADSHEET} xmlns:r="{_RELATION}"><sheets>{sheets}</sheets></workbook>',
        "xl/styles.xml": _STYLES,
    }


def _relations(parts: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{name}"/>'
        for number, (kind, name) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'
