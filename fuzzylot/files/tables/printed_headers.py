"""The headers of a printed table, matched as loosely as those of any other table."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fuzzylot.errors import InputError
from fuzzylot.files.tables.headers import Vocabulary, is_remark
from fuzzylot.files.tables.rows import listed
from fuzzylot.files.tables.spelling import is_slip_of
from fuzzylot.text import shown

_PREFIXED = re.compile(r"(scale|fix|multiplier)[\s_-]+(.+)", re.IGNORECASE)
_OF_AN_ITEM = re.compile(r"([^\[\]]+?)\s*(\[.+\])")

PrintedRows = Sequence[Mapping[str, Any]]


def respelt(rows: PrintedRows, known: Collection[str]) -> tuple[PrintedRows, list[str]]:
    """The rows under the `known` spelling of their headers, without columns of remarks; and a warning about those."""
    vocabulary = Vocabulary(known, ())
    meant = {header: _meant(header, vocabulary) for row in rows for header in row}
    remarks = [header for header, name in meant.items() if name is None and _holds_remarks(header, rows, known)]
    respelt_rows = []
    for row in rows:
        headers: dict[str, str] = {}
        for header in (header for header in row if header not in remarks):
            if (first := headers.setdefault(meant[header] or header, header)) != header:
                raise InputError(f"printed: {shown(first)} and {shown(header)} are the same column. Keep one.")
        respelt_rows.append({name: row[header] for name, header in headers.items()})
    warnings = [f"printed: these columns hold text, and were not read: {listed(remarks)}."] if remarks else []
    return respelt_rows, warnings


def _meant(header: str, vocabulary: Vocabulary) -> str | None:
    if match := vocabulary.match(header):
        name, vertex = match
        return f"{name}_{vertex}" if vertex and not header.startswith(name) else header if vertex else name
    if prefixed := _PREFIXED.fullmatch(header):
        return f"{prefixed[1].lower()}_{_meant(prefixed[2], vocabulary) or prefixed[2]}"
    if (of_an_item := _OF_AN_ITEM.fullmatch(header)) and (own := _meant(of_an_item[1], vocabulary)):
        return own + of_an_item[2]
    return None


def _holds_remarks(header: str, rows: PrintedRows, known: Collection[str]) -> bool:
    """A header that nearly spells a known name is left to be refused, so that a slip is never ignored."""
    is_text = all(is_remark(row.get(header)) for row in rows)
    return is_text and not any(is_slip_of(header, name) for name in known)
