"""A table of items: a row an item, with its name and the parameters that differ by item."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import InputError
from fuzzylot.files.tables.columns import Column, digits_in
from fuzzylot.files.tables.dates import readings_of
from fuzzylot.files.tables.grid import INDEX, TITLE_ROWS, Block
from fuzzylot.files.tables.headers import Mapped, Vocabulary, as_text
from fuzzylot.files.tables.keeping import Keeper
from fuzzylot.files.tables.rows import Rows, listed, passed_over, read_rows
from fuzzylot.files.tables.totals import is_sum, kept_in, left_out, names_a_total, surely_names_a_total
from fuzzylot.formulations.statement import Items
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.text import normal_key, shown

Texts = dict[str, list[str]]
"""The columns that are not read as numbers."""

_SUBTOTAL = re.compile(r"(?i)^\s*sub[ -]?total\b|\btotals?:?\s*$")
_NO_ITEMS = ("total", "totals", "grand_total", "sum")
_THINGS = ("sku", "item", "product", "article", "part", "material", "stock")
_NAME_HEADERS = [
    *(
        thing + kind
        for thing in _THINGS
        for kind in ("", "id", "code", "no", "nr", "number")
        if thing + kind != "stock"
    ),
    "code",
    *(thing + "name" for thing in _THINGS),
    "id",
    "index",
]
"""Without a column "name", these name the items, in order of preference."""


def read_items(
    source: Any, known: Collection[str], *, columns: Mapped | None = None, unsigned: Collection[str] = ()
) -> tuple[Items, list[str]]:
    """The items in a file, a DataFrame or a list of mappings, and warnings. Any fault refuses the table."""
    vocabulary = Vocabulary([name for name in known if name != "name"], ["name", "note"], columns, unsigned)
    vocabulary.keeps_unnamed = True
    return read_rows(source, "items", vocabulary, limits.ITEMS, _items)


def set_idle_aside(items: Items, name: str) -> tuple[Items, list[str]]:
    """The items without those for which the column `name`, their demand, is zero; and a warning about those."""
    if name not in items.columns or not (idle := items.columns[name].is_zero).any():
        return items, []
    if idle.all():
        raise InputError(f"items: {name} is 0 for every item, so there is nothing to order.")

    def only(rows: Any) -> dict[str, Any]:
        columns = {key: column[rows] for key, column in items.columns.items()}
        return {"names": tuple(compress(items.names, rows.tolist())), "columns": columns}

    aside = Items(**only(idle))
    who = (
        f"item {listed(aside.names)}"
        if len(aside.names) == 1
        else f"{len(aside.names):,} items ({listed(aside.names)})"
    )
    warning = (
        f"{name} is 0 for {who}. Nothing is ordered there, at no cost, and the constraints take no account of that."
    )
    return replace(items, **only(~idle), idle=aside, listed=items.names), [warning]


def hint_for(items: Items, name: str) -> str:
    """What to add to the message that the parameter `name` is missing."""
    if not items.spare:
        return ""
    words = set(normal_key(name).split("_"))
    alike = [header for header in items.spare if words <= set(normal_key(header).replace("(", "_").split("_"))]
    found = f"The table has {listed(alike)}" if alike else f"The table's unread columns are {listed(items.spare, 12)}"
    return (
        f' {found}. If one holds {name} in that very unit, write {name} = "its header" under [columns]. '
        f"If it is in another unit, give it a name of your own there, and work {name} out of that under [parameters]."
    )


def _items(rows: Rows) -> tuple[Items, list[str]]:
    grid, keeper = rows.grid, Keeper(rows.grid)
    blocks, chunks, numbers, faults = [], [], list[int](), dict[int, list[str]]()
    for block, chunk in rows:
        blocks.append(block)
        chunks.append(chunk)
        faults |= {len(numbers) + at: found for at, found in chunk.faults.items()}
        numbers += block.rows
    texts = {name: list(chain(*(chunk.labels[name] for chunk in chunks))) for name in rows.labels}
    label = "name" if "name" in texts else _name_column(rows, texts)
    columns = {name: FuzzyArray.joined([chunk.vertices[name] for chunk in chunks]) for name in rows.columns}
    count = rows.count - (rows.count > 2 and _ends_in_totals(rows, blocks, columns, texts, label))
    texts = {name: cells[:count] for name, cells in texts.items()}
    faults.pop(count, None)
    names = texts[label] if label else [str(number) for number in range(1, count + 1)]
    _refuse_a_history(rows, texts, label)
    if label and not _are_names(names):
        for at, fault in _name_faults(names, numbers[:count], label != "name"):
            faults.setdefault(at, []).insert(0, f"{grid.place(numbers[at], rows.labels[label][0])}: {fault}")
    for at in sorted(faults):
        rows.refusals.add(faults[at])
    for other in [label] if label else texts:
        if count > 1 and surely_names_a_total(last := texts[other][-1]):
            place = grid.place(numbers[count - 1], rows.labels[other][0])
            fault = f"{shown(last)} looks like a row of totals, but is not the sum of the rows above it"
            if normal_key(last).rstrip(":") in _NO_ITEMS:
                rows.refusals.add([f"{place}: {fault}. Remove it, or rename the item."])
            else:  # a word of another language may be a product's name
                rows.warnings.append(f"{place}: {fault}, so it is read as an item.")
    rows.refusals.raise_any()
    if label and (sums := [at for at, name in enumerate(names) if "total" in name.lower() and _SUBTOTAL.search(name)]):
        place = grid.place(numbers[sums[0]], rows.labels[label][0])
        rows.warnings.append(f"{place}: {shown(names[sums[0]])} looks like a row of totals, but is read as an item.")
    columns = {name: column[:count] for name, column in columns.items()}
    spare = tuple(header for header in rows.spare if header != label)
    for block in blocks:
        is_cut = block is blocks[-1] and count < rows.count
        keeper.add([cells[:-1] for cells in block.columns] if is_cut else block.columns)
    cells = keeper.columns(rows.headers, rows.columns, rows.labels[label] if label else [], rows.marks)
    if not label:
        cells = {"name": names} | cells
    return Items(tuple(names), columns, cells=cells, spare=spare), rows.warnings + passed_over(grid, spare)


def _ends_in_totals(
    rows: Rows, blocks: Sequence[Block], columns: Mapping[str, FuzzyArray], texts: Texts, label: str | None
) -> bool:
    """Whether the last row is one of totals, to be left out. If it only may be one, a warning says so."""
    labels = [texts[label][-1]] if label else [cells[-1] for cells in texts.values()]
    total = next(filter(names_a_total, labels), "")
    is_nameless = not any(labels) and (bool(label) or any(all(cells[:-1]) for cells in texts.values()))
    if rows.grid.is_inline and not (total or is_nameless):
        return False
    above = {column: columns[name].corners[:, :-1] for name, own in rows.columns.items() for column in own}
    if not above and (total or is_nameless):  # all its parameters may come from histories
        spare = (rows.labels[header][0] for header in rows.spare)
        above = {column: _first_numbers(rows, blocks, column)[None, :-1] for column in spare}
    for column, vertices in above.items():
        last = digits_in(blocks[-1].columns[column][-1], rows.marks, rows.grid)
        if any(is_sum(number, terms) for number in last for terms in vertices):
            place = rows.grid.place(blocks[-1].rows[-1], column)
            name = labels[0] if label else ""
            rows.warnings.append(left_out(place, total) if total or is_nameless else kept_in(place, name))
            return bool(total or is_nameless)
    return False


def _first_numbers(rows: Rows, blocks: Sequence[Block], column: int) -> Array:
    return np.hstack([Column(block.columns[column], rows.marks, rows.grid).typed[0] for block in blocks])


def _refuse_a_history(rows: Rows, texts: Texts, label: str | None) -> None:
    """A history has a column of dates, and no column with a name of its own for each row."""
    count = len(next(iter(texts.values()), ()))
    dated = [header for header, cells in texts.items() if (header != label or header == INDEX) and _are_dates(cells)]
    if label and label not in dated:
        has_names = 3 * len(set(texts[label])) > 2 * count  # a few repeats are slips in a list
    else:
        has_names = any(_are_names(x) and any(map(str.isalpha, x[0])) for h, x in texts.items() if h not in dated)
    if dated and count > 1 and not has_names:
        raise InputError(
            f"{rows.grid.name} looks like a history, and not a list of items: {shown(dated[0])} holds dates, and "
            "no column gives each row a name. Give it under [parameters], as in "
            'demand = { history = "sales.csv", every = "month", per = "year" }. If it is a list, add a column "name".'
        )


def _are_dates(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:TITLE_ROWS] if cell]
    return bool(filled) and all(map(readings_of, filled))


def _name_column(rows: Rows, texts: Texts) -> str | None:
    """The likeliest column that tells the items apart; failing that, the likeliest."""
    keys = {header: "".join(filter(str.isalnum, normal_key(as_text(header)))) for header in rows.spare}
    found = [header for wanted in _NAME_HEADERS for header, key in keys.items() if key == wanted]
    return max(found, key=lambda header: (_are_names(texts[header][:-1]), _are_names(texts[header])), default=None)


def _are_names(texts: Sequence[str]) -> bool:
    return len(set(texts) - {""}) == len(texts)


def _name_faults(names: Sequence[str], numbers: Sequence[int], is_guessed: bool) -> list[tuple[int, str]]:
    faults, row_of = [], dict[str, int]()
    other = ', or say under [columns] which columns name it, as in name = ["SKU", "Store"]' if is_guessed else ""
    for at, (name, row) in enumerate(zip(names, numbers, strict=True)):
        if not name:
            faults.append((at, f"the item has no name. Give it one{other}."))
        elif row_of.setdefault(name, row) != row:
            fault = f"{shown(name)} already names the item in row {row_of[name]}. Give each item its own name{other}."
            faults.append((at, fault))
    return faults
