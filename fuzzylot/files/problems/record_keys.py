"""The keys of a parameter that is made from records, and those that pick a part of a table."""

import datetime
import os
import re
from typing import Any

from fuzzylot.files.histories.layouts import ROLES
from fuzzylot.files.problems import kinds
from fuzzylot.files.problems.entries import Entries, is_number, unpacked
from fuzzylot.files.problems.kinds import NUMBER, Key, Keys, Kind, list_of, record, word
from fuzzylot.files.tables.dates import ORDERS, SPANS
from fuzzylot.fuzzy.estimation import METHODS

HISTORY, OBSERVATIONS, EXPERTS = SOURCES = ("history", "observations", "experts")
_RANGE = re.compile(r"\s*(\d{1,9})\s*(?:[-–:]|\.\.|to)\s*(\d{1,9})\s*")


def _read_name(entries: Entries, where: str, value: Any) -> str | None:
    """A sheet or a header such as 2024 may be typed as a number."""
    return entries.text(where, str(value) if is_number(value) or isinstance(value, datetime.date) else value)


def _read_headers(entries: Entries, where: str, value: Any) -> list[str] | None:
    if value is False:
        return []
    value = unpacked(value)
    return list_of(_NAME, '["Store", "SKU"]', 5000).read(
        entries, where, value if isinstance(value, list | tuple) else [value]
    )  # type: ignore[no-any-return]


def _read_rows(entries: Entries, where: str, value: Any) -> tuple[int, int] | None:
    typed = _RANGE.fullmatch(value) if isinstance(value, str) else None
    ends = list(map(int, typed.groups())) if typed else unpacked(value)
    if isinstance(ends, list | tuple) and len(ends) == 2 and all(type(end) is int for end in ends):
        first, last = ends
        if 1 <= first <= last < 10**9:
            return first, last
    entries.refuse(where, value, "give the first row and the last, as a spreadsheet numbers them: [3, 120].")
    return None


def _read_table(entries: Entries, where: str, value: Any) -> Any:
    """The table reader judges what is no path."""
    if isinstance(value, str | os.PathLike) and not str(value).strip():
        entries.refuse(where, value, 'name a table, such as "sales.csv".')
        return None
    return value


_NAME = Kind({"type": ["string", "number"]}, _read_name)
_HEADERS = Kind({"type": ["string", "number", "array", "boolean"]}, _read_headers)
_TABLE = Kind({"type": "string"}, _read_table)
_DATE = Kind({"type": ["string", "number"]}, _read_name)
_LIST = Kind({"type": "array", "minItems": 1})

EXCERPT: Keys = {
    "sheet": Key(_NAME, "The sheet of a workbook.", 3),
    "rows": Key(
        Kind({"type": ["array", "string"]}, _read_rows), "The first and the last row to read, as in [3, 120].", 3
    ),
}
ITEM_TABLE: Keys = {"file": Key(_TABLE, "The path of the table.", 3), **EXCERPT}
ITEM_TABLE_SCHEMA = record(ITEM_TABLE, ["file"]).schema

_ROLE_DESCRIPTIONS = (
    "The header of the dates; or of the year, the month and the day.",
    "The header or the headers that name the item; or false for a history of one item.",
    "The header of the quantities; or one for each item.",
)
_COLUMNS: Keys = {role: Key(_HEADERS, text, 3) for role, text in zip(ROLES, _ROLE_DESCRIPTIONS, strict=True)}

RECORD: Keys = {
    HISTORY: Key(_TABLE, "The path of a table of sales or of orders.", 3),
    OBSERVATIONS: Key(_LIST, "Observed values of the parameter.", 3),
    EXPERTS: Key(_LIST, "A number from each expert. The parameter is their mean, vertex by vertex.", 3),
    "weights": Key(list_of(kinds.WEIGHT, "[2, 1]", 1000), "A weight for each expert.", 3),
    "method": Key(word(METHODS), "What is known of the mean, which is the default; or the standard deviation.", 3),
    "confidence": Key(NUMBER, "The level of the confidence interval of the mean. The default is 0.95.", 3),
    "quantiles": Key(list_of(NUMBER, "[0.1, 0.5, 0.9]"), "Three or four levels, whose quantiles are the vertices.", 3),
    "every": Key(word(SPANS), "The period by which lines are added up.", 3),
    "per": Key(word(SPANS), "The period of the rate that is wanted.", 3),
    "between": Key(list_of(_NAME, '["Ordered", "Received"]'), "Two columns of dates, which give the days between.", 3),
    "from": Key(_DATE, "The first date that counts.", 3),
    "to": Key(_DATE, "The last date that counts.", 3),
    "dates": Key(word(ORDERS), "How a date such as 01/02/2024 is read, where no line settles it.", 3),
    "columns": Key(record(_COLUMNS), "The headers of the history's columns.", 3),
    "default": Key(Kind({"type": ["number", "array", "string"]}), "The number for an item with too few lines.", 3),
    **EXCERPT,
}
RECORD_SCHEMA = record(RECORD).schema | {"anyOf": [{"required": [source]} for source in SOURCES]}
