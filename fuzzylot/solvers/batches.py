"""Many scenarios, candidates or boxes at once, as arrays with a row for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fuzzylot.algebra.arrays import Array


@dataclass(eq=False)
class Batch:
    """A dataclass whose fields are all arrays of one length. Indexing it indexes each of them."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*[array[which] for array in vars(self).values()])

    def __setitem__(self, which: Any, other: Self) -> None:
        for array, new in zip(vars(self).values(), vars(other).values(), strict=True):
            array[which] = new

    def copy(self) -> Self:
        return type(self)(*[array.copy() for array in vars(self).values()])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def objects(count: int, value: Any = None) -> Array:
    """An array that holds one Python object, such as a tuple, in every place."""
    array = np.empty(count, object)
    array.fill(value)
    return array


def sum_by_place(values: Array, places: Array, size: int) -> Array:
    """In each row, the sums of the values that share a place."""
    flat = (places + size * np.arange(len(values))[:, None]).ravel()
    return np.bincount(flat, values.ravel(), len(values) * size).reshape(len(values), size).astype(float, copy=False)


def best_of_each(group: Array, *keys: Array) -> Array:
    """For each group that occurs, the first of its rows with the least keys."""
    order = np.lexsort((*keys[::-1], group))
    return np.asarray(order[np.unique(group[order], return_index=True)[1]])


def least_of_each(group: Array, values: Array, count: int) -> Array:
    """For each of `count` groups its least value along the first axis, or infinity."""
    least = np.full((count, *values.shape[1:]), np.inf)
    np.minimum.at(least, group, values)
    return least
