"""Interval arithmetic on pairs of arrays. Ends may be infinite; rounding is to nearest, not outward."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fuzzylot.algebra.expression import Expr
from fuzzylot.algebra.functions import FUNCTIONS, Function
from fuzzylot.algebra.numeric import interpret

Interval = tuple[Any, Any]


def add(x: Interval, y: Interval) -> Interval:
    # fmax and fmin turn the NaN of inf - inf into the end that claims nothing.
    return np.fmax(x[0] + y[0], -np.inf), np.fmin(x[1] + y[1], np.inf)


def negate(x: Interval) -> Interval:
    return -x[1], -x[0]


def multiply(x: Interval, y: Interval) -> Interval:
    products = np.array([x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]])
    products[np.isnan(products)] = 0.0  # an infinite end is a limit, so zero times it is zero
    return products.min(axis=0), products.max(axis=0)


def reciprocal(x: Interval) -> Interval:
    low, high = x
    positive, negative = low >= 0, high <= 0
    return (
        np.where(positive == negative, -np.inf, np.where(positive, 1, -1) / np.abs(high)),
        np.where(positive == negative, np.inf, np.where(positive, 1, -1) / np.abs(low)),
    )


def divide(x: Interval, y: Interval) -> Interval:
    return multiply(x, reciprocal(y))


def power(x: Interval, y: Interval) -> Interval:
    low, high = x
    base = np.maximum(low, 0.0), np.maximum(high, 0.0)
    corners = np.array([np.power(b, e) for b in base for e in y])
    general = corners.min(axis=0), corners.max(axis=0)
    if not np.any(low < 0):
        return general
    whole = (y[0] == y[1]) & (y[0] == np.round(y[0]))
    size = np.where(whole, np.abs(y[0]), 1.0)
    ends = np.power(low, size), np.power(high, size)
    dips_to_zero = (size % 2 == 0) & (size > 0) & (low < 0) & (high > 0)
    raised = np.where(dips_to_zero, 0.0, np.minimum(*ends)), np.maximum(*ends)
    signed = select(y[0] < 0, reciprocal(raised), raised)
    # A negative base is defined at each whole exponent that a range of them holds.
    unknown = (low < 0) & (y[0] != y[1]) & (np.floor(y[1]) >= y[0])
    return select(whole, signed, select(unknown, (-np.inf, np.inf), general))


def select(condition: Any, x: Interval, y: Interval) -> Interval:
    return np.where(condition, x[0], y[0]), np.where(condition, x[1], y[1])


def hull(x: Interval, y: Interval) -> Interval:
    return np.minimum(x[0], y[0]), np.maximum(x[1], y[1])


def choose(test: Interval, x: Interval, y: Interval) -> Interval:
    """Where the test can only touch zero, either branch describes max and min, so one is enough."""
    return select(test[0] >= 0, x, select(test[1] <= 0, y, hull(x, y)))


def apply(function: Function, x: Interval) -> Interval:
    low, high = (np.maximum(x[0], 0.0), np.maximum(x[1], 0.0)) if function.needs_positive else x
    ends = function.value(low), function.value(high)
    if function.direction == 0:
        return select(low == high, ends, (-1.0, 1.0))
    return ends if function.direction > 0 else ends[::-1]


OPERATIONS: dict[str, Callable[..., Interval]] = {
    "add": add,
    "neg": negate,
    "mul": multiply,
    "div": divide,
    "pow": power,
    "max": lambda x, y: (np.maximum(x[0], y[0]), np.maximum(x[1], y[1])),
    "min": lambda x, y: (np.minimum(x[0], y[0]), np.minimum(x[1], y[1])),
    "choose": choose,
    "hull": hull,
    **{name: partial(apply, function) for name, function in FUNCTIONS.items()},
}


def point(value: Any) -> Interval:
    return np.float64(value), np.float64(value)


def enclose(roots: Sequence[Expr], ranges: Mapping[Any, Interval]) -> list[Interval]:
    """For each root, an interval that holds all its values as the symbols run over their ranges."""
    with np.errstate(all="ignore"):
        return interpret(roots, ranges, OPERATIONS, point)
