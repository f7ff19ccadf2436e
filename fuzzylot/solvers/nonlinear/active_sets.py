"""The constraints and bounds that hold as equalities at a point, and which of them follow from the others."""

from dataclasses import dataclass

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.batches import Batch
from fuzzylot.solvers.nonlinear.kkt import Differentiable, constraint_sizes, variable_sizes

MOST_DENSE_VARIABLES = 300
"""For more variables than this, dense linear algebra is too slow."""
VERTICAL = 1e12
"""A gradient so many times the objective stands for an infinite one."""
_PARALLEL = 1e-8  # the angle below which two constraints say the same


@dataclass(eq=False)
class ActiveSet(Batch):
    constraints: Array
    """A mask over the constraints in the NLP."""
    bounds: Array
    """For each variable, -1 at its lower bound, 1 at its upper, and else 0."""


def sides_of(functions: Differentiable, x: Array) -> Array:
    """As `ActiveSet.bounds`, for the variables that lie exactly on a bound."""
    return np.where(x == functions.lower, -1, np.where(x == functions.upper, 1, 0))


def touched(functions: Differentiable, x: Array, constants: Array, scale: Array, within: float = 1e-9) -> ActiveSet:
    """The constraints and bounds on which the points lie."""
    at = functions.at(x, constants, np.zeros((len(x), functions.m)))
    sizes = constraint_sizes(functions, at, scale, functions.values(x, constants)[2])[:, functions.in_nlp]
    reach = within * variable_sizes(functions, x, scale)
    bounds = np.where(x - functions.lower <= reach, -1, np.where(functions.upper - x <= reach, 1, 0))
    return ActiveSet(abs(at.residuals) <= within * sizes, bounds)


def at_infinite_gradients(functions: Differentiable, x: Array, constants: Array, scale: Array) -> ActiveSet:
    """The lower bounds that the points are near, and from which the objective rises vertically, as a root does from 0.

    No finite gain pays for leaving one, but an interior-point method would leave it, and could not come back.
    """
    widths = np.where(np.isfinite(functions.upper - functions.lower), functions.upper - functions.lower, scale)
    is_near, no_duals = x - functions.lower <= 1e-9 * widths, np.zeros((len(x), functions.m))
    if is_near.any():
        at = functions.at(np.where(is_near, functions.lower, x), constants, no_duals)
        is_near &= at.gradient > VERTICAL * (abs(at.objective[:, None]) + 1)
    return ActiveSet(no_duals > 0, -1 * is_near)


def independent_subset(functions: Differentiable, x: Array, constants: Array, scale: Array) -> ActiveSet:
    """Of what the points touch, a linearly independent part that still balances the gradient.

    Non-negative least squares (Lawson and Hanson, 1974) uses independent columns only.
    """
    from scipy.optimize import nnls

    active, equalities = touched(functions, x, constants, scale, 1e-6), functions.equalities[functions.in_nlp]
    at = functions.at(x, constants, np.zeros(active.constraints.shape))
    for i in range(len(x)):
        normals = unit_normals(functions, at.jacobian[[i]], scale[[i]], np.arange(functions.m))[0]
        normals *= (active.constraints[i] | equalities)[:, None]
        outward = np.vstack([normals, np.diag(active.bounds[i]), -normals[equalities]])
        descent = -at.gradient[i] * scale[i]
        if np.isfinite(descent).all():
            is_used = nnls(outward.T, descent / (abs(descent).max() + 1e-300))[0] > 0
            active.constraints[i] &= is_used[: functions.m]
            active.bounds[i] *= is_used[functions.m : functions.m + functions.n]
    return active


def redundant(functions: Differentiable, jacobian: Array, active: Array, scale: Array) -> Array:
    """The equalities and active constraints that follow from earlier ones, in the variables whose scale is not 0.

    IPOPT refuses more equalities than variables, and gives those that repeat one another unbounded multipliers.
    """
    found, equalities = np.zeros(active.shape, bool), functions.equalities[functions.in_nlp]
    stated = np.flatnonzero(equalities)
    for tested in (np.r_[stated, np.flatnonzero(active.any(axis=0) & ~equalities)], stated):
        if len(tested) and len(tested) ** 2 * functions.n <= MOST_DENSE_VARIABLES**3:
            is_equality = (active | equalities)[:, tested]
            normals = unit_normals(functions, jacobian, scale, tested) * is_equality[:, :, None]
            found[:, tested] = dependent(normals, _PARALLEL) & is_equality
            break
    return found


@np.errstate(all="ignore")
def unit_normals(functions: Differentiable, jacobian: Array, scale: Array, wanted: Array) -> Array:
    """Of the wanted constraints in the NLP, with the axes point, constraint and variable; zero where there is none."""
    constraint, variable = functions.jacobian_entries
    place = np.full(functions.m, -1)
    place[wanted] = np.arange(len(wanted))
    kept = place[constraint] >= 0
    normals = np.zeros((len(scale), len(wanted), functions.n))
    normals[:, place[constraint[kept]], variable[kept]] = jacobian[:, kept] * scale[:, variable[kept]]
    normals /= abs(normals).max(axis=2, keepdims=True, initial=0.0)  # so that the squares cannot overflow
    normals /= np.sqrt(np.einsum("pcv,pcv->pc", normals, normals))[:, :, None]
    return np.where(np.isnan(normals).any(axis=2, keepdims=True), 0.0, normals)


def dependent(normals: Array, angle: float) -> Array:
    """The unit normals that lie within this angle of the span of the earlier ones, by Gram and Schmidt's method."""
    rest, found = normals.copy(), np.zeros(normals.shape[:2], bool)
    for i in range(normals.shape[1]):
        length = np.sqrt(np.einsum("pv,pv->p", rest[:, i], rest[:, i]))
        found[:, i] = length <= angle
        unit = rest[:, i] / np.where(found[:, i], np.inf, length)[:, None]
        rest[:, i + 1 :] -= np.einsum("pcv,pv->pc", rest[:, i + 1 :], unit)[:, :, None] * unit[:, None]
    return found
