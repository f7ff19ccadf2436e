"""Expressions evaluated on intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzylot.algebra import operations
from fuzzylot.algebra.expression import Expr
from fuzzylot.algebra.numeric import interpret
from fuzzylot.algebra.ranges import Interval, add, multiply, power

__all__ = ["OPERATIONS", "Interval", "add", "enclose", "multiply", "point", "power"]

OPERATIONS = operations.RANGES


def point(value: Any) -> Interval:
    return np.float64(value), np.float64(value)


def enclose(roots: Sequence[Expr], ranges: Mapping[Any, Interval]) -> list[Interval]:
    """For each root, an interval that holds all its values as the symbols run over their ranges."""
    with np.errstate(all="ignore"):
        return interpret(roots, ranges, OPERATIONS, point)
