"""The closed form for one block of scenarios: the best of a model's families of policies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.formulations.closed_forms import optimum
from fuzzylot.formulations.closed_forms.optimum import ROUNDING, Policy, at
from fuzzylot.formulations.closed_forms.terms import Array, Inputs, NoClosedForm, Terms, is_crisp
from fuzzylot.formulations.statement import Statement

Values = dict[tuple[str, str], Array]


def solve(statement: Statement, p: Inputs) -> tuple[Values, Array, str]:
    """The results, whether the quadrature has resolved them, and the integer condition. Assumptions go into `p`."""
    integer = next((name for name, choice in statement.choices.items() if choice.decision.integer), "")
    given_lot = None if "Q" in p.fixed else statement.choices["Q"].fixed
    fuzzy_lot = statement.quantity != "crisp" and "Q" not in p.fixed
    for name, value in p.fixed.items():
        p.require(np.isfinite(value) & ((name != integer) | (value == np.round(value))), f"{name} has no such value")
    policies = _policies(statement, p, integer, fuzzy_lot)
    families = [policy for policy in policies if not policy.terms.floor_of]
    winner = np.argmin(np.broadcast_arrays(*(policy.cost for policy in families)), axis=0)

    def best(values: Sequence[Any]) -> Array:
        chosen = np.asarray(values[0], dtype=float)
        for index, value in enumerate(values[1:], 1):
            chosen = np.where(winner == index, value, chosen)
        return chosen

    cost, Q = best([x.cost for x in families]), best([x.Q for x in families])
    p.require(np.isfinite(cost), "no policy inside the bounds has a finite cost")
    for floor in policies:
        if floor.terms.floor_of:
            p.assume(floor.cost >= cost - ROUNDING * np.abs(cost), f"the optimum may have {floor.terms.floor_of}")
    decisions = {name: best([x.terms.decisions[name] for x in families]) for name in families[0].terms.decisions}
    decisions |= {integer: best([x.count for x in families])} if integer else {}
    decisions |= {} if given_lot else {"Q": Q}
    for name, value in decisions.items():
        low, high = p.bounds[name]
        p.require((low <= value) & (value <= high), f"the formula's {name} lies outside its bounds")

    shape = np.zeros((2, 2, 1))  # from here on, only the support and the core
    a = best([at({n: part[:, :2] for n, part in x.terms.a.items()}, x.count) for x in families]) + shape
    b = best([at({n: part[:, :2] for n, part in x.terms.b.items()}, x.count) for x in families]) + shape
    c = best([(x.terms.c + shape[:, :1])[:, :2] for x in families])
    lower, upper = a / Q + b * Q + c
    vertices = np.concatenate([lower, upper[::-1]])
    values = {("decision", name): decisions[name] for name in statement.choices if name in decisions}
    if given_lot:
        lot = np.array(given_lot)[[0, 1, -2, -1]]
        cost, vertices = optimum.extension_of_given_lot(a[0, 0], b[0, 0], lot, statement.defuzzifier)
        cost, vertices = cost + c[0, 0], vertices + c[0, 0]
    elif fuzzy_lot:
        p.assume(b.min(axis=(0, 1)) > 0, "the holding cost reaches below zero, where it meets the other end of Q")
        met = [optimum.by_vertex(p, x.terms, x.count) for x in families]
        values |= _order_constraints(statement, best([x[0] for x in met]), best([x[1] for x in met]), Q)
    slack = ROUNDING * np.abs(vertices).max(axis=0)
    p.require(np.all(np.diff(vertices, axis=0) >= -slack, axis=0), "the vertices of the cost do not ascend")
    values |= {("result", "objective"): cost, ("result", "vertices"): np.maximum.accumulate(vertices)}
    resolved = _all(p.levels.is_resolved(part) for x in families for part in _parts(x.terms))
    condition = families[0].terms.condition if integer not in p.fixed else ""
    return values, resolved | ~np.isfinite(cost) | (statement.defuzzifier == "centroid"), condition


def _policies(statement: Statement, p: Inputs, integer: str, fuzzy_lot: bool) -> list[Policy]:
    """The best policy of each family, with the assumptions under which the method has that closed form."""
    hook, extension = statement.model.closed_form, statement.arithmetic == "extension"
    assert hook is not None
    families = hook(p)
    parts = [part for terms in families for part in _parts(terms)]
    if fuzzy_lot and statement.choices["Q"].fixed:
        steps = {name for name, x in statement.choices.items() if x.decision.integer or x.decision.breakpoints}
        if not extension or not steps <= p.fixed.keys():
            raise NoClosedForm(
                "a given fuzzy Q has a closed form only under extension, with integers and lead time fixed"
            )
    centroid = statement.defuzzifier == "centroid"
    if fuzzy_lot and (
        extension or (centroid and (statement.arithmetic, statement.quantity) != ("function", "triangular"))
    ):
        p.assume(_all(map(is_crisp, parts)), "under this method a fuzzy Q has a closed form only with crisp parameters")
    elif centroid:
        p.assume(
            _all(map(p.levels.is_triangle, parts)), "the centroid has a closed form only if the cost is a triangle"
        )
    policies = [optimum.best_policy(p, terms, integer) for terms in families]
    if extension and len(p.D) == 2:
        turned = hook(replace(p, ends={**p.ends, "D": p.D[::-1]}))
        pairs = list(zip(policies, turned, strict=True))
        policies = [optimum.with_demand_paired(p, policy, terms, integer) for policy, terms in pairs]
    elif fuzzy_lot and not extension:
        p.assume(_all(optimum.collapses(p, x) for x in policies), "the best fuzzy Q may keep a spread")
    return policies


def _order_constraints(statement: Statement, a: Array, b: Array, Q: Array) -> Values:
    """The multipliers, and the papers' first step, from the a and b that each vertex of Q meets."""
    if statement.quantity == "triangular":
        a, b = (np.array([x[0], x[1] + x[2], x[3]]) for x in (a, b))
    sums = np.cumsum(a / Q**2 - b, axis=0)[:-1]
    sums[sums < ROUNDING * b.sum(axis=0)] = 0.0
    values = {("multiplier", f"order[{i}]"): value for i, value in enumerate(sums, 1)}
    if statement.arithmetic in ("function", "defuzzify-first") and statement.defuzzifier != "centroid":
        values["result", "alone"] = np.sqrt(a / b)
    return values


def _parts(terms: Terms) -> list[Array]:
    return [*terms.a.values(), *terms.b.values(), terms.c + np.zeros((1, 1, 1))]


def _all(masks: Iterable[Any]) -> Array:
    return np.all(np.broadcast_arrays(*masks), axis=0)
