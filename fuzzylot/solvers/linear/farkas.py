"""Checks a certificate that linear constraints cannot hold together (Farkas, 1902)."""

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.tolerances import CERTIFICATE


def proves_infeasible(weights: Array, entries: Array, coefficients: Array, rhs: Array, bounds: Array) -> bool:
    """Whether no x within the bounds keeps the weighted sum of the constraints A x <= rhs.

    `entries` are the rows and columns of the `coefficients` of A, and `bounds` the lower and the upper ones. The weight
    of an inequality must not be negative.
    """
    (constraint, variable), (lower, upper) = entries, bounds
    terms = coefficients * weights[constraint]
    slopes, sizes = (np.bincount(variable, each, len(lower)) for each in (terms, abs(terms)))
    moves = abs(slopes) > CERTIFICATE * sizes
    least = slopes[moves] * np.where(slopes > 0, lower, upper)[moves]
    rounding = CERTIFICATE * (abs(least).sum() + abs(weights * rhs).sum())
    return bool(least.sum() > weights @ rhs + rounding)
