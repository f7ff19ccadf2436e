"""States each scenario for IPOPT so that its variables, objective and constraints are all about 1 in size.

A start that breaks constraints gets an elastic variable (Gill, Murray and Saunders, 2005), as `Functions` describes.
"""

from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.batches import sum_by_place
from fuzzylot.solvers.ipopt.interface import Task
from fuzzylot.solvers.nonlinear.active_sets import ActiveSet, redundant
from fuzzylot.solvers.nonlinear.functions import Functions, Settings
from fuzzylot.solvers.nonlinear.kkt import Derivatives, constraint_sizes, curvature


class Scaled(NamedTuple):
    """Arrays with a row a scenario."""

    task: Task
    objective_scale: Array
    constraint_scale: Array
    is_fixed: Array
    """The variables that IPOPT may not move."""
    is_defined: Array
    """Whether the functions and their derivatives have values at the start."""


@np.errstate(all="ignore")
def scaled(
    functions: Functions,
    x: Array,
    constants: Array,
    scale: Array,
    active: ActiveSet,
    *,
    drops_the_inactive: bool,
    is_elastic: bool,
    has_huge_curvature: bool,
    objective_weight: Array | float,
    tie_break: Array,
) -> Scaled:
    """What is `active` becomes an equality."""
    count, equalities = len(x), functions.equalities[functions.in_nlp]
    at = functions.at(x, constants, np.zeros((count, functions.m)))
    curved = curvature(functions, at, scale * (active.bounds == 0))
    second_order = abs(at.objective)[:, None] if has_huge_curvature else curved * scale
    objective_scale = _objective_scale(at, second_order, scale, active.bounds == 0) / objective_weight
    sizes = constraint_sizes(functions, at, scale, functions.values(x, constants)[2])[:, functions.in_nlp]
    constraint_scale = _usable(sizes + 0.1 * abs(at.residuals))

    # The barrier would push a variable that nothing depends on as far as it can go.
    constraint, variable = functions.jacobian_entries
    is_present = active.constraints | equalities | (not drops_the_inactive)
    is_constrained = sum_by_place(abs(at.jacobian) * is_present[:, constraint], variable, functions.n) > 0
    has_no_effect = (abs(at.gradient) + curved) * scale <= 1e-18 * abs(at.objective)[:, None]
    is_fixed = (active.bounds != 0) | (has_no_effect & ~is_constrained)
    start = np.where(active.bounds < 0, functions.lower, np.where(active.bounds > 0, functions.upper, x))
    lower = np.where(is_fixed, start, -np.inf if drops_the_inactive else functions.lower)
    upper = np.where(is_fixed, start, np.inf if drops_the_inactive else functions.upper)

    is_redundant = redundant(functions, at.jacobian, active.constraints, np.where(is_fixed, 0, scale))
    is_equality = (active.constraints | equalities) & ~is_redundant
    is_dropped = ~is_equality & (drops_the_inactive | equalities)
    residuals = np.nan_to_num(at.residuals / constraint_scale)
    violation = np.where(is_equality, residuals, np.maximum(residuals, 0)) * is_elastic
    violation[(abs(violation) < 1e-10) | is_dropped] = 0
    elastic_start = violation.any(axis=1).astype(float)

    settings = Settings(constants, scale, objective_scale, constraint_scale, violation, np.tile(tie_break, (count, 1)))
    task = Task(
        start=np.c_[start / scale, elastic_start],
        settings=np.column_stack(settings),
        lower=np.c_[lower / scale, np.zeros(count)],
        upper=np.c_[upper / scale, 2 * elastic_start],
        constraint_lower=np.where(is_equality, 0.0, -np.inf),
        constraint_upper=np.where(is_dropped, np.inf, 0.0),
    )
    is_defined = np.isfinite(np.c_[at.objective, at.gradient, at.residuals, at.jacobian]).all(axis=1)
    return Scaled(task, objective_scale, constraint_scale, is_fixed, is_defined)


def _objective_scale(at: Derivatives, second_order: Array, scale: Array, is_free: Array) -> Array:
    """The most that one free variable changes it. Huge curvature counts for little, as in the KKT check."""
    second_order = np.minimum(second_order, 1e3 * abs(at.objective)[:, None] + 1e-5 * second_order)
    return _usable(np.where(is_free, abs(at.gradient) * scale + second_order, 0.0).max(axis=1))


def _usable(scale: Array) -> Array:
    return np.where(np.isfinite(scale) & (scale > 1e-200), scale, 1.0)


@np.errstate(all="ignore")
def widened(functions: Functions, x: Array, constants: Array, scale: Array) -> Array:
    """A variable that is nearly 0 is scaled by the distance at which it would start to matter."""
    at = functions.at(x, constants, np.zeros((len(x), functions.m)))
    (first, second), (constraint, variable) = functions.hessian_entries, functions.jacobian_entries
    gradient, jacobian = abs(at.gradient), abs(at.jacobian)

    largest_change = ((gradient + curvature(functions, at, scale)) * scale).max(axis=1, keepdims=True)
    to_match_the_others = largest_change / gradient
    to_its_own_minimum = gradient / sum_by_place(abs(at.hessian) * (first == second), first, functions.n)
    room = sum_by_place(jacobian * scale[:, variable], constraint, functions.m) + abs(at.residuals)
    to_a_constraint = 1 / sum_by_place(jacobian / room[:, constraint], variable, functions.n)

    distance = np.minimum(np.minimum(to_match_the_others, to_its_own_minimum), to_a_constraint)
    distance = np.minimum(distance, functions.upper - functions.lower)
    return np.where(np.isfinite(distance), np.maximum(scale, 1e-2 * distance), scale)
