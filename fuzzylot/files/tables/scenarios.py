"""A table of scenarios: checked whole before any is solved, then handed out in chunks."""

import hashlib
import json
import pickle
import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any

from fuzzylot import limits
from fuzzylot.files.tables.grid import INDEX
from fuzzylot.files.tables.headers import Mapped, Vocabulary
from fuzzylot.files.tables.rows import Chunk, Rows, listed, passed_over, read_rows
from fuzzylot.files.tables.totals import surely_names_a_total
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.fuzzy.shapes import TRAPEZOID
from fuzzylot.text import shown

LABELS = ("name", "scenario", "label", "id", "note", INDEX)
_IN_MEMORY = 8_000_000


class ScenarioTable:
    """The rows wait in a temporary file, so memory stays flat, and a later edit of the source changes nothing."""

    def __init__(self, rows: Rows) -> None:
        self.columns = list(rows.columns)
        self.labels = list(rows.labels)
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - it lives as long as the table
        weakref.finalize(self, self._spool.close)
        self._offsets: list[int] = []
        self._starts = [0]
        counts: dict[str, set[int]] = {name: set() for name in self.columns}
        content = hashlib.sha256(json.dumps([self.columns, self.labels]).encode())
        for block, chunk in rows:
            self._offsets.append(self._spool.tell())
            self._starts.append(self._starts[-1] + len(block.rows))
            pickle.dump(chunk, self._spool, pickle.HIGHEST_PROTOCOL)
            for name, numbers in chunk.vertices.items():
                content.update(_digested(numbers))
                counts[name] |= _counts(numbers[numbers.is_finite])
            faults = [fault.removeprefix(rows.grid.name) for fault in chain(*chunk.faults.values())]
            # An unfinished sweep of format 1 knows its table by these words.
            faults = [fault.replace(" to six ", " to four ") for fault in faults]
            content.update(json.dumps([chunk.labels, faults]).encode())
        if not self.columns and not rows.refusals.count:
            unread = f" These are none: {listed(rows.spare)}." if rows.spare else ""
            rows.refusals.add([f"{rows.grid.name} varies nothing. Add a column named after a parameter.{unread}"])
        rows.refusals.raise_any()
        for name, texts in chunk.labels.items():
            if rows.count > 1 and surely_names_a_total(texts[-1]):
                place = rows.grid.place(block.rows[-1], rows.labels[name][0])
                rows.warnings.append(
                    f"{place}: {shown(texts[-1])} looks like a row of totals, but is read as a scenario."
                )
        self.shapes = {name: _common_count(typed, counts[name]) for name, typed in rows.shapes.items()}
        """For each column, how many numbers show any of its cells; 0 if no plain list can."""
        self.count = rows.count
        self.warnings = rows.warnings + passed_over(rows.grid, rows.spare)
        content.update(json.dumps(self.shapes).encode())
        self.digest = content.hexdigest()

    def chunks(self, size: int) -> Iterator[Chunk]:
        """The rows in order, `size` at a time; the last chunk may have fewer."""
        if size < 1:
            raise ValueError(f"a chunk holds one row at least, not {size}")
        for start in range(0, self.count, size):
            yield self.rows(start, min(start + size, self.count))

    def rows(self, start: int, stop: int) -> Chunk:
        parts: list[tuple[Chunk, int, int]] = []
        for block in range(bisect_right(self._starts, start) - 1, bisect_left(self._starts, stop)):
            self._spool.seek(self._offsets[block])
            first, end = self._starts[block : block + 2]
            parts.append((pickle.load(self._spool), max(start, first) - first, min(stop, end) - first))
        return self._joined(parts)

    def _joined(self, parts: list[tuple[Chunk, int, int]]) -> Chunk:
        faults: dict[int, list[str]] = {}
        done = 0
        for chunk, start, stop in parts:
            faults |= {done + row - start: chunk.faults[row] for row in range(start, stop) if row in chunk.faults}
            done += stop - start
        return Chunk(
            {name: FuzzyArray.joined([chunk.vertices[name][a:b] for chunk, a, b in parts]) for name in self.columns},
            {name: [text for chunk, a, b in parts for text in chunk.labels[name][a:b]] for name in self.labels},
            faults,
        )


def _digested(numbers: FuzzyArray) -> bytes:
    """Faulty rows are NaN, which only a trapezoid can be written with."""
    return numbers.tobytes() if numbers.is_trapezoid else numbers[numbers.is_finite].tobytes()


def _counts(numbers: FuzzyArray) -> set[int]:
    return {FuzzyArray(values, (shape,)).count for _, shape, values in numbers.parts() if values.size}


def _common_count(typed: int, needed: set[int]) -> int:
    """`typed` is the most numbers in any cell, and `needed` holds the fewest that each part of the column needs."""
    if max(typed, *needed, 0) > TRAPEZOID.width or 0 in needed:
        is_alike = len(needed) == 1 and min(needed) > TRAPEZOID.width
        return max(typed, *needed) if is_alike else 0
    return max(typed, TRAPEZOID.width) if typed == 3 and needed & {2, 4} else typed  # an interval beside a triangle


def open_scenarios(
    source: Any, known: Collection[str], *, columns: Mapped | None = None, unsigned: Collection[str] = ()
) -> ScenarioTable:
    """A CSV, TSV, XLSX or Parquet file or a DataFrame. A bad cell spoils its row; doubt or a bad header, all."""
    vocabulary = Vocabulary(known, LABELS, columns, unsigned)
    vocabulary.ends_at_next_table = False  # each row gets a status of its own, so none is misread unseen
    return read_rows(source, "scenarios", vocabulary, limits.SCENARIOS, ScenarioTable)
