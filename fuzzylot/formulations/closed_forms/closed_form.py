"""The optimum worked out by hand, for many scenarios at once. It shares no formula with the solver's path.

A model's hook gives the cost as a/Q + bQ + c. A linear defuzzifier takes weighted means of the three, so that
Q* = sqrt(a/b). A fuzzy Q collapses to Q*, and the order multipliers are the sums of the gradient up to each vertex.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot.algebra.expression import walk
from fuzzylot.errors import InputError
from fuzzylot.formulations.closed_forms.block import solve
from fuzzylot.formulations.closed_forms.terms import Array, Inputs, Levels, NoClosedForm, gauss
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray

__all__ = ["ClosedForm", "NoClosedForm", "closed_form"]

_ARITHMETICS = ("function", "alpha-cut", "extension", "defuzzify-first")
_ORDERS = (8, 16, 32, 64, 128, 256)
_BLOCK = 40_000  # numbers in one half of an array of ends: few enough for the processor's cache
# The weight of each end of the support and of the core. The centroid's hold for a triangle only.
_WEIGHTS = {"graded-mean": (1 / 6, 1 / 3), "signed-distance": (1 / 4, 1 / 4), "centroid": (1 / 3, 1 / 6)}
_LIMITS: dict[str, Callable[[Array], Any]] = {
    "positive": lambda x: x > 0,
    "non-negative": lambda x: x >= 0,
    "fraction": lambda x: (x >= 0) & (x <= 1),
    "any": np.isfinite,
}


@dataclass(frozen=True)
class ClosedForm:
    """The last axis of each array runs over the scenarios. Where `valid` is false, the numbers are NaN."""

    objective: Array
    fuzzy_objective: Array
    decisions: dict[str, Array]
    """Q is one number, to which a fuzzy Q collapses. A Q that is given with spreads is left out."""
    multipliers: dict[str, Array]
    unconstrained_vertices: Array | None
    """Each vertex of a fuzzy Q optimised alone, where the objective is a sum over the vertices."""
    valid: Array
    condition: str
    """How the best value of a free integer is known."""
    reason: str
    """Why some scenario is not valid, or "" if all are."""


def closed_form(
    statement: Statement, vertices: Mapping[str, Any] | None = None, fixed: Mapping[str, Any] | None = None
) -> ClosedForm:
    """The optimum without the statement's constraints. `NoClosedForm` is raised if no scenario has a formula.

    `vertices` replaces parameters by FuzzyArrays of N rows, or by arrays of shape (4, N). `fixed` fixes decisions to
    arrays of shape (N,).
    """
    if statement.model.closed_form is None:
        raise NoClosedForm("the model has no closed form")
    if statement.has_extra_cost or statement.items is not None:
        raise NoClosedForm("the closed forms cover neither extra_cost nor items")
    if beyond := list(_not_covered(statement, vertices or {})):
        raise NoClosedForm(f"the closed forms do not cover {', nor '.join(beyond)}")
    plain = {name: x.values if isinstance(x, FuzzyArray) else x for name, x in (vertices or {}).items()}
    parameters, settled, size = _scenarios(statement, plain, fixed or {})
    columns: dict[tuple[str, str], Array] = {}
    valid, has_formula = np.zeros(size, bool), np.zeros(size, bool)
    reason = refusal = condition = ""
    pending = np.arange(size)
    for order in _ORDERS:
        levels = _levels(statement, order)
        step, unresolved = _BLOCK // len(levels.alpha), []
        for rows in (pending[start : start + step] for start in range(0, len(pending), step)):
            with np.errstate(all="ignore"):
                p = _inputs(statement, _rows(parameters, rows), _rows(settled, rows), levels)
                values, resolved, condition = solve(statement, p)
            if order == _ORDERS[-1]:
                p.assume(resolved, "the spreads are too wide to integrate the cuts accurately")
            done = np.broadcast_to(resolved | (order == _ORDERS[-1]), rows.shape)
            sound, covered = done.copy(), done.copy()
            for assumption in p.assumptions:
                if np.any(failed := sound & np.logical_not(assumption.holds)):  # the first failure speaks
                    sound &= ~failed
                    reason = reason or assumption.otherwise
                    if assumption.of_method:
                        covered &= ~failed
                        refusal = refusal or assumption.otherwise
            valid[rows], has_formula[rows] = sound, covered
            for key, value in values.items():
                if key not in columns:
                    columns[key] = np.empty((*np.shape(value)[:-1], size))
                columns[key][..., rows] = np.where(sound, value, np.nan)
            unresolved.append(rows[~done])
        if not len(pending := np.concatenate(unresolved)):
            break
    if not has_formula.any():
        raise NoClosedForm(refusal)
    decisions, multipliers, rest = (
        {name: column for (group, name), column in columns.items() if group == wanted}
        for wanted in ("decision", "multiplier", "result")
    )
    return ClosedForm(
        rest["objective"], rest["vertices"], decisions, multipliers, rest.get("alone"), valid, condition, reason
    )


def _not_covered(statement: Statement, varied: Mapping[str, Any]) -> Iterator[str]:
    """They hold for trapezoids. Any other number moves the knots or the height, even if only a constraint has it."""
    if statement.arithmetic not in _ARITHMETICS:
        yield f'arithmetic = "{statement.arithmetic}"'
    if statement.ranking.to_data() not in list(_WEIGHTS):
        yield f"the {statement.ranking.words}"
    numbers = {**statement.parameters, **varied}
    if others := [name for name, x in numbers.items() if not getattr(x, "is_trapezoid", True)]:
        yield f"a number with more than four vertices, a curve, a height or layers, such as {others[0]}"
    if any(node.op == "fuzzy" and len(node.args) > 4 for node in walk(statement.expressions())):
        yield "fuzzy(...) with more than four vertices"
    for name, choice in statement.choices.items():
        if choice.count > (4 if name == "Q" else 1):
            yield f"a {choice.shape} {name}"
    if statement.criterion:
        yield "a criterion"
    if statement.goals:
        yield "goals"


def _scenarios(
    statement: Statement, vertices: Mapping[str, Any], fixed: Mapping[str, Any]
) -> tuple[dict[str, Array], dict[str, Array], int]:
    """The vertices of each parameter and the fixed decisions, with a last axis of length N or 1; and N."""
    parameters = {name: np.array(number.vertices)[:, None] for name, number in statement.parameters.items()}
    settled = {name: np.array(choice.fixed) for name, choice in statement.choices.items() if choice.fixed is not None}
    faults = [f"{name} is no parameter of this problem" for name in vertices if name not in parameters]
    faults += [f"{name} is no decision of this problem" for name in fixed if name not in statement.choices]
    shapes = [np.shape(x) for x in vertices.values()] + [(4, *np.shape(x)) for x in fixed.values()] or [(4, 1)]
    if len(set(shapes)) > 1 or shapes[0][:-1] != (4,) or not shapes[0][-1]:
        faults.append("give each parameter as an array of shape (4, N) and each decision as one of (N,), with N >= 1")
    if faults:
        raise InputError(faults)
    parameters |= {name: np.asarray(x, dtype=float) for name, x in vertices.items()}
    settled = {name: x[:1] for name, x in settled.items() if x[0] == x[-1]}
    return parameters, settled | {name: np.asarray(x, dtype=float) for name, x in fixed.items()}, shapes[0][1]


def _rows(columns: Mapping[str, Array], rows: Array) -> dict[str, Array]:
    return {name: x.take(rows, axis=-1) if x.shape[-1] > 1 else x for name, x in columns.items()}


def _levels(statement: Statement, order: int) -> Levels:
    ends, weights = np.array([0.0, 1.0]), np.array(_WEIGHTS[statement.defuzzifier])
    if statement.arithmetic in ("function", "defuzzify-first"):
        return Levels(ends, weights)
    nodes, shares, _ = gauss(order)
    if statement.defuzzifier == "centroid":  # the nodes only show whether the cost is a triangle
        return Levels(np.r_[ends, nodes], np.r_[weights, 0 * nodes])
    return Levels(np.r_[ends, nodes], np.r_[0, 0, shares * (nodes if statement.defuzzifier == "graded-mean" else 0.5)])


def _inputs(statement: Statement, parameters: Mapping[str, Array], fixed: dict[str, Array], levels: Levels) -> Inputs:
    ends: dict[str, Array] = {}
    entered = {parameter.symbol: parameters[parameter.name] for parameter in statement.model.parameters}
    bounds = {name: (choice.min, choice.max) for name, choice in statement.choices.items()}
    p = Inputs(ends, entered, levels, statement.arithmetic, statement.options, fixed, bounds, [])
    for parameter in statement.model.parameters:
        a1, a2, a3, a4 = given = entered[parameter.symbol]
        p.require(np.isfinite(a4 - a1) & (a1 <= a2) & (a2 <= a3) & (a3 <= a4), f"{parameter.name} is no fuzzy number")
        if statement.arithmetic == "defuzzify-first" or np.all(a1 == a4):
            cuts = _defuzzified(given, statement.defuzzifier)[None, None]
        else:
            cuts = np.array([a1, a4])[:, None] + levels.alpha[:, None] * np.array([a2 - a1, a3 - a4])[:, None]
            cuts[:, 1] = a2, a3
        ends[parameter.symbol] = cuts
        p.require(_LIMITS[parameter.limit](cuts[:, 0]).all(axis=0), f"{parameter.name} is outside its limits")
    return p


def _defuzzified(vertices: Array, defuzzifier: str) -> Array:
    b, c, d = vertices[1:] - vertices[0]
    if defuzzifier == "centroid":
        return vertices[0] + np.where(d > 0, (d * d + c * d + c * c - b * b) / (3 * (d + c - b)), 0.0)
    support, core = _WEIGHTS[defuzzifier]
    return vertices[0] + core * (b + c) + support * d
