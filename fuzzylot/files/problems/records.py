"""Parameters that are made from records: histories, observations and experts.

They are turned into plain numbers before the rest of a problem is read, so a saved problem needs none of its records.
"""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylot.errors import InputError
from fuzzylot.files.histories.lines import HistorySource
from fuzzylot.files.histories.periods import IN_A_YEAR
from fuzzylot.files.problems.entries import Entries, compact, is_number, match, path_to, unpacked
from fuzzylot.files.problems.indexed.keys import name_in, split_key
from fuzzylot.files.problems.keys import CUSTOM, FORMAT, FUZZY_NUMBER, KEYS
from fuzzylot.files.problems.kinds import read_record
from fuzzylot.files.problems.record_keys import EXCERPT, EXPERTS, HISTORY, ITEM_TABLE, OBSERVATIONS, RECORD, SOURCES
from fuzzylot.files.problems.sections import numbers
from fuzzylot.files.problems.sections.histories import Archive, History, estimate_of, excerpt_of, faults_under
from fuzzylot.files.problems.sections.indexed_histories import IndexedHistories
from fuzzylot.files.problems.sections.items import ItemSource
from fuzzylot.files.tables.grid import Excerpt
from fuzzylot.formulations.estimates import Estimate
from fuzzylot.formulations.language.tokens import plain_name
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import as_array
from fuzzylot.fuzzy.estimation import Estimator, Samples
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.text import shown

_ESTIMATION = ("method", "confidence", "quantiles", "every", "per")
_KEYS_OF = {
    HISTORY: (*_ESTIMATION, "between", "from", "to", "dates", "columns", "default", *EXCERPT),
    OBSERVATIONS: _ESTIMATION,
    EXPERTS: ("weights",),
}


@dataclass(frozen=True)
class Origin:
    """What a number was made from."""

    estimate: Estimate | None
    """None for the sums of a history, which are no estimates."""
    warnings: tuple[str, ...] = ()


class _Made:
    """A parameter's plain value among canonical keys, which also knows its `origin`.

    So a copy of the problem with another parameter changed still reports it. A copy of the value is plain data.
    """

    origin: Origin

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return deepcopy(type(self).__bases__[1](self), memo)


class _MadeNumber(_Made, float):
    pass


class _MadeList(_Made, list[Any]):
    pass


class _MadeTable(_Made, dict[str, Any]):
    pass


def _made(data: Any, origin: Origin) -> _Made:
    kind: Any = _MadeList if isinstance(data, list) else _MadeTable if isinstance(data, dict) else _MadeNumber
    made: _Made = kind(data)
    made.origin = origin
    return made


def is_record(value: Any) -> bool:
    return isinstance(value, Mapping) and any(_source_named(key) for key in list(value)[: len(RECORD)])


def _is_history(value: Any) -> bool:
    """Under a key with indices, "history" may also be the label of a member. Then it has a number."""
    tables = [x for key, x in value.items() if _source_named(key) == HISTORY] if is_record(value) else []
    return any(
        hasattr(x, "columns") or (isinstance(x, str | os.PathLike) and Path(x).suffix[1:2].isalpha()) for x in tables
    )


def _source_named(key: Any) -> str | None:
    return match(key[:20], SOURCES) if isinstance(key, str) else None


@dataclass
class Records:
    """A problem's `keys` with numbers in the place of records, and what is known of those numbers."""

    keys: Any
    origins: dict[str, Origin] = field(default_factory=dict)
    """Of the parameters that are the same for all items, by their keys as typed."""
    paths: list[Path] = field(default_factory=list)

    def noted_in(self, statement: Statement, canonical: dict[str, Any]) -> tuple[Statement, dict[str, Any]]:
        """What the reader has made of `keys`, with the estimates added."""
        estimates, warnings = dict(getattr(canonical.get("items"), "estimates", {})), list(statement.warnings)
        parameters = canonical.get("parameters", {})
        for typed, origin in self.origins.items():
            name = plain_name(name_in(typed))
            name = match(name, list(dict.fromkeys(map(name_in, parameters)))) or name
            key, *exceptions = (key for key in parameters if name_in(key) == name)
            parameters[key] = _made(parameters[key], origin)
            if origin.estimate and not exceptions:
                estimates[name] = origin.estimate
            warnings += [warning for warning in origin.warnings if warning not in warnings]
        sources = (*statement.sources, *self.paths)
        return replace(statement, estimates=estimates, warnings=tuple(warnings), sources=sources), canonical


def read_records(keys: Any, folder: Path | None, source: str | None) -> Records:
    """Paths are relative to `folder`, and each fault begins with `source`."""
    if not isinstance(keys, Mapping) or (is_number(keys.get("format")) and keys["format"] > FORMAT):
        return Records(keys)
    entries = Entries()
    reader = _Reader(entries, keys, folder)
    entries.check(source)
    records = reader.records()
    entries.check(source)
    return records


class _Reader:
    """It checks the keys first, and opens the histories only when the `records` are asked for."""

    def __init__(self, entries: Entries, keys: Mapping[str, Any], folder: Path | None) -> None:
        self.entries, self.keys, self.archive = entries, dict(keys), Archive()
        self._spelt = {match(key[:20], KEYS): key for key in keys if isinstance(key, str)}
        parameters = self._entry("parameters")
        self.parameters = dict(parameters) if isinstance(parameters, Mapping) else {}
        self.table = _item_table(entries, self._entry("items"), folder)
        for key in EXCERPT.keys() & keys.keys():
            advice = 'it goes beside the name of its file, as in items = { file = "stock.xlsx", sheet = "North" }.'
            entries.refuse(key, keys[key], advice)
        self.origins: dict[str, Origin] = {}
        self.histories: dict[str, History] = {}
        for key, value in list(self.parameters.items()):
            if isinstance(value, _Made):
                self.origins[key] = value.origin
            elif isinstance(key, str) and (_is_history(value) if split_key(key) else is_record(value)):
                with faults_under(entries, where := path_to("parameters", key)):
                    found = _read(entries, where, value, folder)
                    if isinstance(found, History):
                        self.histories[key] = found
                    elif found:
                        self._settle(key, found)

    def _entry(self, name: str) -> Any:
        return self.keys.get(self._spelt.get(name, name))

    def _settle(self, key: str, estimate: Estimate, warnings: Sequence[str] = ()) -> None:
        self.parameters[key], self.origins[key] = estimate.numbers[0].to_data(), Origin(estimate, tuple(warnings))

    def records(self) -> Records:
        by_item = self._settle_histories()
        paths = [history.path for history in self.histories.values() if history.path]
        if by_item or isinstance(self._entry("items"), Mapping):
            paths += [self.table.source] if self.table and isinstance(self.table.source, Path) else []
            is_custom = isinstance(model := self._entry("model"), str) and match(model, [CUSTOM])
            self.keys[self._spelt.get("items", "items")] = ItemSource(self.table, by_item, self.archive, not is_custom)
        if self.histories or self.origins:
            self.keys[self._spelt["parameters"]] = {k: x for k, x in self.parameters.items() if k not in by_item}
        return Records(self.keys, self.origins, paths)

    def _settle_histories(self) -> dict[str, History]:
        """Returns those that differ by item. They are joined to the list of items when that is read."""
        by_item = {}
        has_sets = self._entry("sets") is not None or any(map(split_key, self.parameters))
        indexed = IndexedHistories(self._entry("sets") if self.histories else None, self.archive)
        # Sales come first, since they say best which items there are.
        for key, history in sorted(self.histories.items(), key=lambda entry: not entry[1].every):
            warnings: list[str] = []
            with faults_under(self.entries, path_to("parameters", key)):
                if split := split_key(key):
                    self.parameters[key], estimate = indexed.value(split.name, split.words, history, warnings)
                    self.origins[key] = Origin(estimate, tuple(dict.fromkeys(warnings)))
                elif self.archive.is_of_one_item(history, has_list=self.table is not None):
                    self._settle(key, estimate_of(key, history, self.archive.lines(history), (), warnings), warnings)
                elif has_sets and self.table is None:
                    raise InputError(f'its history names items, so give it their index, as in "{key}[i]".')
                else:
                    by_item[key] = history
        return by_item


def _item_table(entries: Entries, value: Any, folder: Path | None) -> Excerpt | None:
    if not isinstance(value, Mapping):
        return None if value is None else excerpt_of(value, {}, folder)
    table = read_record(entries, "items", value, ITEM_TABLE)
    if not isinstance(table.get("file"), str | os.PathLike):
        entries.refuse("items", value, 'give a list of items, or name their file: { file = "stock.xlsx" }.')
        return None
    return excerpt_of(table["file"], table, folder)


def _read(entries: Entries, where: str, value: Any, folder: Path | None) -> History | Estimate | None:
    """A history waits until it is known which items it is for. None once a fault has been noted."""
    before = len(entries.faults)
    table = read_record(entries, where, value, RECORD)
    if len(entries.faults) > before:
        return None
    sources = [key for key in SOURCES if key in table]
    if len(sources) != 1:
        raise InputError(f"give one of {', '.join(SOURCES)}.")
    if others := [key for key in table if key not in (*sources, *_KEYS_OF[sources[0]])]:
        raise InputError(f"{others[0]} does not go with {sources[0]}. Remove it.")
    if EXPERTS in table:
        return _of_experts(entries, where, table)
    estimator = Estimator.of(table.get("method"), table.get("confidence"), table.get("quantiles"))
    if OBSERVATIONS in table:
        return _of_observations(entries, where, table, estimator)
    return _history(entries, where, table, estimator, folder)


def _of_experts(entries: Entries, where: str, table: Mapping[str, Any]) -> Estimate | None:
    given = unpacked(table[EXPERTS])
    if not isinstance(given, list | tuple):
        raise InputError(f"experts = {shown(given)}: give a number for each expert, as in [[40, 50, 70], 45].")
    opinions = [_number(entries, f"{where}.experts[{place}]", x) for place, x in enumerate(given, 1)]
    if any(opinion is None for opinion in opinions):
        return None
    number = FuzzyNumber.from_experts(opinions, table.get("weights"))
    return Estimate(EXPERTS, as_array(number), np.array([len(opinions)]))


def _number(entries: Entries, where: str, value: Any) -> FuzzyNumber | None:
    """Written as any parameter is, but without names."""
    data = FUZZY_NUMBER.read(entries, where, numbers.as_data(value))
    number = None if data is None else numbers.settle(entries, where, data, ())
    return number if isinstance(number, FuzzyNumber) else None


def _of_observations(entries: Entries, where: str, table: Mapping[str, Any], estimator: Estimator) -> Estimate | None:
    given = unpacked(table[OBSERVATIONS])
    if isinstance(given, list | tuple):
        places = enumerate(given, 1)
        given = [x if type(x) in (int, float) else entries.number(f"{where}.observations[{i}]", x) for i, x in places]
        if None in given:
            return None
    if "per" in table and "every" not in table:
        raise InputError('per needs the period of one observation too, as in every = "month".')
    periods = IN_A_YEAR[table["every"]] / IN_A_YEAR[table["per"]] if "per" in table else 1.0
    samples = Samples.one(given)
    number = FuzzyNumber(compact(estimator.of_one(samples, periods)))
    return Estimate(estimator.method, as_array(number), samples.counts)


def _history(
    entries: Entries, where: str, table: Mapping[str, Any], estimator: Estimator, folder: Path | None
) -> History:
    between, headers = table.get("between", ()), table.get("columns", {})
    if ("every" in table) == bool(between):
        raise InputError(
            'give either every = "month", or another period, to add up quantities; '
            'or between = ["Ordered", "Received"], for the days between two dates.'
        )
    if (between and len(set(between)) != 2) or len(between) > 2:
        raise InputError('between: give the headers of two columns of dates, as in ["Ordered", "Received"].')
    if between and "per" in table:
        raise InputError('between gives days, and no rate. Remove per; for weeks, write a parameter such as "days/7".')
    if between and headers.keys() - {"item"}:
        raise InputError("with between, columns names only the item. Remove date and value.")
    if empty := [role for role in ("date", "value") if headers.get(role) == []]:
        raise InputError(f"columns.{empty[0]}: give a header.")
    source = HistorySource(excerpt_of(table[HISTORY], table, folder), headers, table.get("dates"), between)
    default = _number(entries, f"{where}.default", table["default"]) if "default" in table else None
    limits = table.get("from"), table.get("to")
    return History(source, estimator, table.get("every", ""), table.get("per", ""), limits, default)
