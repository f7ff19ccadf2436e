"""The numbers that were made from records, with what each rests on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.fuzzy.arrays import FuzzyArray


@dataclass(frozen=True, eq=False)
class Estimate:
    """One parameter. It has a number for each of its `items`, idle ones too; or, without any, a single number."""

    method: str
    """The method of estimation, or "experts"."""
    numbers: FuzzyArray
    counts: Array
    """For each number, its observations or experts."""
    items: Sequence[str] = ()


def estimates_record(estimates: Mapping[str, Estimate], most: int | None = None) -> dict[str, Any]:
    """The key `estimates` of a result, if it has any. `most` limits the items."""
    record: dict[str, Any] = {}
    for name, estimate in estimates.items():
        count = len(estimate.items[:most]) if estimate.items else 1
        values, counts = _plain(estimate.numbers[:count]), estimate.counts[:count].tolist()
        entries = [{"value": value, "n": n} for value, n in zip(values, counts, strict=True)]
        own = {"items": dict(zip(estimate.items, entries, strict=False))} if estimate.items else entries[0]
        record[name] = {"method": estimate.method, **own}
    return {"estimates": record} if record else {}


def _plain(numbers: FuzzyArray) -> list[Any]:
    if not (len(numbers) and numbers.count):
        return numbers.to_data()
    return [row if row[0] < row[-1] else row[0] for row in numbers.written(numbers.count).T.tolist()]


def estimate_columns(estimates: Mapping[str, Estimate], rows: int) -> Iterator[tuple[str, Array]]:
    """For a plan of so many rows: each number's vertices, and its count as NAME_n."""
    for name, estimate in estimates.items():
        if estimate.items and len(estimate.items) != rows:  # it runs over a set, and the plan has no row for a member
            continue
        numbers = estimate.numbers
        vertices = numbers.written(numbers.count) if numbers.count else numbers.corners
        for place, values in enumerate(vertices, 1):
            yield f"{name}_{place}" if len(vertices) > 1 else name, np.resize(values, rows)
        yield f"{name}_n", np.resize(estimate.counts, rows)
