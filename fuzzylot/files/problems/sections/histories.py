"""A parameter that a history gives: its lines joined to the problem's items, and a number made for each."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import InputError
from fuzzylot.files.histories.lines import HistorySource, Lines, read_lines, surely_names_no_item
from fuzzylot.files.histories.periods import IN_A_YEAR, Totals, Window, totals_of
from fuzzylot.files.problems.entries import Entries
from fuzzylot.files.tables import dates
from fuzzylot.files.tables.grid import Excerpt
from fuzzylot.files.tables.rows import listed
from fuzzylot.formulations.estimates import Estimate
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.estimation import QUANTILES, SD, Estimator, Samples
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.text import normal_key, shown


@dataclass(frozen=True)
class History:
    """The checked keys of one parameter. It has `every`, or else its source has `between`."""

    source: HistorySource
    estimator: Estimator
    every: str = ""
    per: str = ""
    limits: tuple[str | None, str | None] = None, None
    """The keys `from` and `to`, as typed."""
    default: FuzzyNumber | None = None

    @property
    def path(self) -> Path | None:
        table = self.source.table.source
        return table if isinstance(table, Path) else None

    def window(self, lines: Lines) -> Window:
        start, end = (self._date(key, text) for key, text in zip(("from", "to"), self.limits, strict=True))
        return Window(start, end)

    def _date(self, key: str, text: str | None) -> dates.Date | None:
        if text is None:
            return None
        readings = dates.readings_of(text, may_be_number=True)
        readings = {order: date for order, date in readings.items() if self.source.order in (None, order)}
        if len(set(readings.values())) != 1:
            fault = "this may be more than one date" if readings else "this is no date"
            raise InputError(f'{key} = {shown(text)}: {fault}. Write it as in "2024-03-01" or "2024-03".')
        return next(iter(readings.values()))


def excerpt_of(source: Any, keys: Mapping[str, Any], folder: Path | None) -> Excerpt:
    """`keys` may have a sheet and rows."""
    table = (folder or Path()) / source if isinstance(source, str | os.PathLike) else source
    return Excerpt(table, keys.get("sheet", ""), keys.get("rows"))


@contextmanager
def faults_under(entries: Entries, where: str) -> Iterator[None]:
    """Notes the faults that the block raises."""
    try:
        yield
    except InputError as error:
        entries.faults += [f"{where}: {fault}" for fault in error.faults]


class Archive:
    """The histories of one problem. Each is read once, however many parameters are made from it."""

    def __init__(self) -> None:
        self._read: dict[Any, Lines] = {}

    def lines(self, history: History, names: Collection[str] = ()) -> Lines:
        """`names` are those of the problem's list of items, if it has one."""
        source = history.source
        table, headers = source.table, tuple((role, tuple(words)) for role, words in source.headers.items())
        key = history.path or id(table.source), table.sheet, table.rows, headers, source.order, tuple(source.between)
        if key not in self._read:
            self._read[key] = read_lines(source, frozenset(names))
        return self._read[key]

    def is_of_one_item(self, history: History, has_list: bool) -> bool:
        """A list is read later, and only its names may show which column holds the items."""
        return surely_names_no_item(history.source) if has_list else not self.lines(history).items


def joined(lines: Lines, names: Sequence[str], warnings: list[str]) -> Array:
    """For each line, the place of its item among the names, or -1.

    A name that matches none exactly may differ from one in letter case, or in the zeros that a spreadsheet drops.
    """
    if not lines.items:
        return lines.item
    exact = {name: place for place, name in enumerate(names)}
    places = [exact.get(name, -1) for name in lines.items]
    if -1 in places:
        loose: dict[str, int] = {}
        for place, name in enumerate(names):
            loose[_loosely(name)] = -1 if _loosely(name) in loose else place
        places = [loose.get(_loosely(name), -1) if at < 0 else at for name, at in zip(lines.items, places, strict=True)]
    pairs = list(zip(lines.items, places, strict=True))
    if respelt := [(name, names[place]) for name, place in pairs if place >= 0 and name != names[place]]:
        more = f", and {len(respelt) - 1:,} more names likewise" if respelt[1:] else ""
        warnings.append(f"{lines.name}: {shown(respelt[0][0])} was taken for the item {shown(respelt[0][1])}{more}.")
    if strangers := [name for name, place in pairs if place < 0]:
        if len(strangers) == len(pairs):
            raise InputError(
                f"{lines.name} has none of the problem's items. It has {listed(strangers, 3)}, and the problem "
                f"{listed(names, 3)}. Name the items alike, or say which column names them."
            )
        warnings.append(f"{lines.name}: these names match no item, and their lines were left out: {listed(strangers)}.")
    return np.array(places, np.int32)[lines.item]


def _loosely(name: str) -> str:
    return name.lstrip("0") if name.isdigit() else name.casefold()


def items_of(histories: Sequence[History], archive: Archive) -> list[str]:
    """The list of a problem that has none: the items of its sales, or else of its orders."""
    names: dict[str, None] = {}
    for is_sales in (True, False):
        for lines in (archive.lines(history) for history in histories if bool(history.every) == is_sales):
            known = set(map(_loosely, names))
            names |= dict.fromkeys(name for name in lines.items if _loosely(name) not in known)
        if names:
            break
    if len(names) > limits.ITEMS:
        raise InputError(f"the histories have {len(names):,} items, and the limit is {limits.ITEMS:,}. Give a list.")
    return list(names)


def twins_among(names: Sequence[str]) -> list[str]:
    """A warning of names that look like two spellings of one."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(normal_key(_loosely(name)), name)) != name:
            return [f"{shown(other)} and {shown(name)} are taken as two items. If they are one, spell them alike."]
    return []


def period_totals(history: History, lines: Lines, names: Sequence[str], warnings: list[str]) -> Totals:
    item = joined(lines, names, warnings)
    totals = totals_of(lines, item, len(names) if lines.items else 1, history.every, history.window(lines))
    warnings += totals.warnings
    return totals


def estimate_of(
    name: str, history: History, lines: Lines, names: Sequence[str], warnings: list[str], is_idle: Array | None = None
) -> Estimate:
    """Of the parameter `name`, for each of the items. One that `is_idle` has no demand, and needs no number."""
    warnings += lines.warnings
    names = names if lines.items else ()
    if history.every:
        samples, vertices = _from_sales(name, history, lines, names, warnings)
    else:
        samples = _durations(history, lines, names, warnings)
        vertices = history.estimator.vertices(samples)
    is_missing = samples.counts < history.estimator.fewest
    if not np.isfinite(vertices[:, ~is_missing]).all():
        raise InputError(f"the quantities of {lines.name} are too large to work with. Give them in a larger unit.")
    is_missing &= np.isnan(vertices[0])
    numbers = FuzzyArray.from_vertices(np.nan_to_num(vertices))
    if names and is_idle is not None:
        is_missing &= ~is_idle
    if is_missing.any():
        few = "only one observation" if samples.counts[is_missing].all() else "too few observations"
        lack = f"{lines.name} has {few}{_for(names, is_missing)}"
        if history.default is None:
            raise InputError(f"{lack}. Give the number to use there, as in default = 14.")
        warnings.append(f"{lack}, so {name} has its default there.")
        numbers = numbers.with_rows(is_missing, FuzzyArray.repeat(history.default, int(is_missing.sum())))
    return Estimate(history.estimator.method, numbers, samples.counts, tuple(names))


def _from_sales(
    name: str, history: History, lines: Lines, names: Sequence[str], warnings: list[str]
) -> tuple[Samples, Array]:
    """Returns are netted, but no demand is below 0."""
    samples, method = period_totals(history, lines, names, warnings).samples(), history.estimator.method
    vertices = history.estimator.vertices(samples, IN_A_YEAR[history.every] / IN_A_YEAR[history.per or history.every])
    is_absent = samples.counts == samples.zeros
    if is_absent.any() and history.default is None:
        vertices[:, is_absent] = 0
        if method != SD:
            warnings.append(f"{lines.name} has no quantity{_for(names, is_absent)}, so {name} is 0 there.")
    elif is_absent.any():
        vertices[:, is_absent] = np.nan
        samples = Samples(samples.sample, samples.values, np.where(is_absent, 0, samples.zeros))
    if method != SD and (is_negative := samples.means < 0).any():
        vertices[:, is_negative] = 0
        warnings.append(f"{lines.name} has more returns than sales{_for(names, is_negative)}, so {name} is 0 there.")
    if method == QUANTILES and (is_cut := vertices[0] < 0).any():
        vertices = np.maximum(vertices, 0)
        warnings.append(f"{lines.name}: returns put a quantile below 0{_for(names, is_cut)}. It was moved to 0.")
    return samples, vertices


def _durations(history: History, lines: Lines, names: Sequence[str], warnings: list[str]) -> Samples:
    first, last = history.window(lines).days(lines)
    item = joined(lines, names, warnings)
    is_wanted = (lines.day >= first) & (lines.day <= last) & (item >= 0)
    if backwards := np.count_nonzero(lines.value[is_wanted] < 0):
        start, end = map(shown, history.source.between)
        if backwards == np.count_nonzero(lines.value[is_wanted]):
            raise InputError(f"{lines.name}: {end} is never after {start}. Write between = [{end}, {start}].")
        warnings.append(f"{lines.name}: rows in which {end} is before {start} count as negative days: {backwards:,}.")
    return Samples(item[is_wanted], lines.value[is_wanted], np.zeros(max(1, len(names)), int))


def _for(names: Sequence[str], is_meant: Array) -> str:
    meant = [names[place] for place in np.flatnonzero(is_meant).tolist()] if names else []
    if len(meant) > 1:
        return f" for {len(meant):,} items ({listed(meant)})"
    return f" for item {shown(meant[0])}" if meant else ""
