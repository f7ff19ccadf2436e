"""A parameter with indices that a history gives, as the lists and tables by label that such a parameter takes.

"d[i,t]" is the sums by item and period. With one index, it is the sums of a history of one item, or else a number
made for each item.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.histories.lines import EPOCH, Lines
from fuzzylot.files.histories.periods import label_of, period_of
from fuzzylot.files.problems.entries import Entries
from fuzzylot.files.problems.indexed.sets import read_sets
from fuzzylot.files.problems.sections.histories import Archive, History, estimate_of, period_totals, twins_among
from fuzzylot.files.tables.dates import readings_of
from fuzzylot.files.tables.rows import listed
from fuzzylot.formulations.estimates import Estimate
from fuzzylot.fuzzy.estimation import Estimator
from fuzzylot.text import shown


class IndexedHistories:
    """`sets` is the problem's table of them. Its faults are told when the problem is read."""

    def __init__(self, sets: Any, archive: Archive) -> None:
        self._stated, self._archive = read_sets(Entries(), sets), archive
        self._adopted: dict[str, Sequence[str]] = {}
        """The items of the sets that take them from a history."""

    def value(
        self, name: str, indices: Sequence[str], history: History, warnings: list[str]
    ) -> tuple[Any, Estimate | None]:
        """The parameter's value; and its estimate, unless it is the sums themselves."""
        listed_items = self._labels(indices[0]) or self._adopted.get(indices[0], ())
        lines = self._archive.lines(history, listed_items)
        items = (listed_items or lines.items) if lines.items else ()
        if lines.items and not listed_items:
            self._adopted[indices[0]] = items
            warnings += twins_among(items)
        if items and len(indices) == 1:
            estimate = estimate_of(name, history, lines, items, warnings)
            return dict(zip(items, estimate.numbers.to_data(), strict=True)), estimate
        if not history.every or len(indices) != 1 + bool(items):
            has = ["the item"] * bool(items) + ["the period"] * bool(history.every)
            advice = f"Give it an index for {' and one for '.join(has)}, at most." if has else "Give it no index."
            raise InputError(f"{lines.name} has no values for {len(indices)} indices. {advice}")
        if history.per or history.estimator != Estimator():
            raise InputError("by period, a history gives the sums themselves. Remove per, method and the like.")
        by_item = self._sums(name, indices[-1], history, lines, items, warnings)
        return dict(zip(items, by_item, strict=True)) if items else by_item[0], None

    def _labels(self, index: str) -> list[str]:
        """Those of a set that lists or counts its members."""
        members = self._stated.get(index)
        members = range(1, members + 1) if isinstance(members, int) else members
        return list(map(str, members)) if isinstance(members, list | range) else []

    def _sums(
        self, name: str, index: str, history: History, lines: Lines, items: Sequence[str], warnings: list[str]
    ) -> list[Any]:
        """For each item, a list in the order of the set of periods; or a table by label, to give the set members."""
        warnings += lines.warnings
        totals = period_totals(history, lines, items, warnings)
        if totals.item_count * len(totals.periods) > limits.MEMBERS:
            raise InputError(f"it would have more than {limits.MEMBERS:,} members. Choose a longer period.")
        periods = self._periods(index, history.every, totals.periods, lines.name)
        table = totals.table()[:, np.array(periods) - totals.periods.start]
        is_absent = np.bincount(totals.item, minlength=totals.item_count) == 0
        if is_absent.any():
            table[is_absent] = 0 if history.default is None else np.nan
            absent = listed([item for item, lacks in zip(items, is_absent, strict=True) if lacks])
            value = "0" if history.default is None else "its default"
            warnings.append(f"{lines.name} has no line for {absent}, so {name} is {value} there.")
        labels = [label_of(period, history.every) for period in periods]
        cells: list[list[Any]] = table.tolist()
        for item, place in np.argwhere(np.isnan(table)).tolist():
            if history.default is None:
                whose = f"{shown(items[item])} in " if items else ""
                raise InputError(
                    f"{lines.name} has no value for {whose}{labels[place]}. Fill it in, or add default = 0."
                )
            cells[item][place] = history.default.to_data()
        return cells if index in self._stated else [dict(zip(labels, row, strict=True)) for row in cells]

    def _periods(self, index: str, every: str, covered: range, table: str) -> Sequence[int]:
        """Members that are dates name their periods. Any others stand for all the periods, in order."""
        labels = self._labels(index)
        runs = f"{table} runs from {label_of(covered[0], every)} to {label_of(covered[-1], every)}"
        dates = [set(readings_of(label, may_be_number=every == "year").values()) for label in labels]
        if labels and all(len(found) == 1 for found in dates):
            periods = [int(period_of((found.pop().first_day - EPOCH).days, every)) for found in dates]
            for label, period in zip(labels, periods, strict=True):
                if period not in covered:
                    raise InputError(f"{index} has the member {shown(label)}, but {runs}.")
            if len(set(periods)) < len(periods):
                raise InputError(f"several members of {index} lie in one {every}. Give every their own period.")
            return periods
        if labels and len(labels) != len(covered):
            raise InputError(
                f"{index} has {len(labels):,} members, but {runs}, which is {len(covered):,} periods. "
                f"Trim it with from and to, or leave {index} out of [sets]."
            )
        return covered
