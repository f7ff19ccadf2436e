"""The constraints that bind at the optimum, and their multipliers from the Karush-Kuhn-Tucker conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from fuzzylot.algebra.arrays import Array
from fuzzylot.studies.deriving.crisp import Constraint, CrispProblem, is_tight
from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, NotDerivable

_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ActiveSet:
    binding: list[Constraint]
    """With independent gradients. The edges of cases and the kinks on which the optimum lies come last."""
    redundant: list[Constraint]
    """They bind too, but follow from those. Then the multipliers are not unique."""
    slack: list[Constraint]


def active_set(problem: CrispProblem) -> ActiveSet:
    point, unknowns = problem.point, {each.symbol for each in problem.unknowns}
    entries = problem.result.constraints.entries()
    found = ActiveSet([], [], [])
    for constraint in problem.constraints:
        binds = {name in entries and entries[name]["binding"] for name in problem.result_names(constraint)}
        if len(binds) > 1 and constraint.relation.free_symbols & unknowns:
            raise NotDerivable(f"{constraint.name} binds for some items only, so that none of them is typical")
        if binds == {True} and constraint.relation.free_symbols & unknowns and _is_nearest(constraint, problem):
            (found.binding if _adds_a_direction(constraint, found.binding, problem) else found.redundant).append(
                constraint
            )
        else:
            found.slack.append(constraint)
    for condition in problem.regime.conditions:
        edge = Constraint("", condition.mapped(problem.worked_out))
        is_on_it = condition.free_symbols & unknowns and is_tight(edge.relation, point).all()
        if is_on_it and _adds_a_direction(edge, found.binding, problem):
            found.binding.append(edge)
    return found


def _is_nearest(constraint: Constraint, problem: CrispProblem) -> bool:
    """The two sides of a <= x <= b share a name. Which of them binds?"""

    def slack(each: Constraint) -> float:
        return abs(problem.point.first(each.residual))

    return constraint is min((each for each in problem.constraints if each.name == constraint.name), key=slack)


def _jacobian(constraints: Sequence[Constraint], problem: CrispProblem) -> Array:
    """The axes are constraint and unknown. Both are scaled, so that units do not decide its rank."""
    point, unknowns = problem.point, [each.symbol for each in problem.unknowns]
    rows = np.array([[point.first(each.residual.diff(x)) for x in unknowns] for each in constraints])
    rows *= [abs(point.first(x)) or 1.0 for x in unknowns]
    return np.asarray(rows / (abs(rows).max(axis=1, keepdims=True) + 1e-300))


def _rank(matrix: Array) -> int:
    return int(np.linalg.matrix_rank(matrix, _RANK_TOLERANCE))


def _adds_a_direction(constraint: Constraint, others: Sequence[Constraint], problem: CrispProblem) -> bool:
    return _rank(_jacobian([*others, constraint], problem)) > len(others)


def multipliers(problem: CrispProblem, active: ActiveSet, gradient: Mapping[sympy.Symbol, Formula]) -> list[Formula]:
    """For each binding constraint, in terms of the optimal decisions. Stationarity is linear in the multipliers."""
    if active.redundant:
        raise NotDerivable(f"{active.redundant[0].name} follows from other binding constraints, so they are not unique")
    unknowns = [each.symbol for each in problem.unknowns]
    shared = {x for x in unknowns if not isinstance(x, ItemSymbol)}
    if any(each.by_item and each.relation.free_symbols & shared for each in active.binding):
        raise NotDerivable("a constraint of each item binds a decision that all items share")
    if not active.binding:
        return []
    jacobian, chosen = _jacobian(active.binding, problem), list[int]()
    for i in range(len(unknowns)):
        if _rank(jacobian[:, [*chosen, i]]) > len(chosen):
            chosen.append(i)
    slopes = sympy.Matrix([[each.residual.diff(unknowns[i]) for each in active.binding] for i in chosen])
    inverse = slopes.adjugate() / slopes.det() if slopes.free_symbols else slopes.inv()
    return list(inverse * sympy.Matrix([-problem.sense * gradient[unknowns[i]] for i in chosen]))


def names_of(problem: CrispProblem, active: ActiveSet, formulas: Sequence[Formula]) -> list[str]:
    """The edge of a case takes the name under which the solver reports the same multiplier.

    It has none at a kink for which the solver has no cases, or where the solver took the case on its other side.
    """
    reported = problem.result.constraints
    columns = zip(reported.names, reported.labels, reported.multiplier[0], reported.binding[0], strict=True)
    edges = {name: value for name, (label, _), value, binds in columns if binds and label.kind in ("case", "step")}
    names = []
    for constraint, formula in zip(active.binding, formulas, strict=True):
        value = problem.point.first(formula)
        same = [name for name, own in edges.items() if np.isclose(own, value, rtol=1e-4, atol=0) and name not in names]
        names.append(constraint.name or ("" if problem.items or not same else same[0]))
    return names
