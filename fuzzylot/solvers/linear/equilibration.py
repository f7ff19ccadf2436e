"""Geometric scaling (Tomlin, 1975), for data so large or small that HiGHS's absolute tolerances would mislead it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.linear.matrices import Matrices

_PASSES = 8
_ORDINARY = 1e-3, 1e6
"""Data within this range are left as they are."""
_NO_LIMIT = 1e19
_NEGLIGIBLE = 1e-13  # beside the largest cost


class Scales(NamedTuple):
    """A true variable is the scaled one times its scale. A true constraint, or the objective, likewise."""

    variables: Array
    constraints: Array
    objective: float


def equilibrated(one: Matrices) -> tuple[Matrices, Scales]:
    """For one scenario. The scales are powers of 2, so that they change no digit."""
    constraint, variable = one.entries
    by_variable, by_constraint = _logarithms_of_scales(one)
    variables, constraints = 2 ** np.round(by_variable), 2 ** np.round(by_constraint)
    costs = abs(one.cost * variables)
    costs = costs[costs > _NEGLIGIBLE * costs.max()]
    objective = 1.0 if _are_ordinary(costs) else float(2 ** np.round(np.log2(costs).mean()))
    scaled = replace(
        one,
        cost=one.cost * variables / objective,
        constant=one.constant / objective,
        coefficients=one.coefficients * variables[variable] / constraints[constraint],
        rhs=one.rhs / constraints,
        lower=one.lower / variables,
        upper=one.upper / variables,
    )
    return scaled, Scales(variables, constraints, objective)


def _are_ordinary(sizes: Array) -> bool:
    return bool(((sizes >= _ORDINARY[0]) & (sizes <= _ORDINARY[1])).all())


def _logarithms_of_scales(one: Matrices) -> tuple[Array, Array]:
    """Right-hand sides count as a column, and bounds as constraints. That column and the integers keep their scale."""
    n, m = len(one.lower), len(one.equalities)
    extent = np.maximum(*(np.where(abs(end) < _NO_LIMIT, abs(end), 0.0) for end in (one.lower, one.upper)))
    bounded = np.flatnonzero(extent[: one.continuous])
    constraint = np.r_[one.entries[0], np.arange(m), np.tile(m + np.arange(len(bounded)), 2)]
    variable = np.r_[one.entries[1], np.full(m, n), bounded, np.full(len(bounded), n)]
    sizes = abs(np.r_[one.coefficients[0], one.rhs[0], np.ones(len(bounded)), extent[bounded]])
    by_variable, by_constraint = np.zeros(n + 1), np.zeros(m + len(bounded))
    constraint, variable, sizes = (part[(sizes > 0) & (sizes < _NO_LIMIT)] for part in (constraint, variable, sizes))
    if not _are_ordinary(sizes):
        logarithms = np.log2(sizes)
        for _ in range(_PASSES):
            # The right-hand sides say how large the variables are, so they set a constraint's scale if it has one.
            weights = np.where(variable >= one.continuous, 1e3, 1.0)
            by_constraint = _means(constraint, logarithms + by_variable[variable], weights, len(by_constraint))
            by_variable = _means(variable, by_constraint[constraint] - logarithms, np.ones(len(sizes)), n + 1)
            by_variable[one.continuous :] = 0
    return by_variable[:n], by_constraint[:m]


def _means(group: Array, values: Array, weights: Array, count: int) -> Array:
    return np.asarray(np.bincount(group, weights * values, count) / np.maximum(np.bincount(group, weights, count), 1))
