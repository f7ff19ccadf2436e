"""The objective cut short after some power of a small parameter, as papers do to reach a closed form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import sympy

from fuzzylot.errors import InputError
from fuzzylot.formulations.statement import Comparison, StatedConstraint, Statement
from fuzzylot.studies.deriving.checks import parsed
from fuzzylot.studies.deriving.crisp import CrispProblem, holds, magnitude
from fuzzylot.studies.deriving.positivity import is_positive
from fuzzylot.studies.deriving.regime import Relation
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable, without_empty_integrals
from fuzzylot.studies.deriving.writing import as_graph, as_text
from fuzzylot.text import did_you_mean, shown

HIGHEST_ORDER = 10
_UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def read_orders(statement: Statement, series: Any) -> dict[str, int]:
    if not isinstance(series, Mapping | None):
        raise InputError(f'series = {shown(series)}: give names with their orders, as in {{"theta": 1}}.')
    faults = []
    for name, order in (series or {}).items():
        if statement.items or statement.families:
            faults.append("a series cannot be taken with items or sets. Derive one of them as a problem of its own.")
        elif name not in statement.parameters:
            guess = did_you_mean(str(name), statement.parameters)
            faults.append(f"the series in {shown(name)}: there is no such parameter with a value of its own.{guess}")
        if isinstance(order, bool) or not isinstance(order, Integral) or not 0 <= int(order) <= HIGHEST_ORDER:
            faults.append(
                f"the series in {shown(name)}: give a whole order from 0 to {HIGHEST_ORDER}, not {shown(order)}."
            )
    if faults:
        raise InputError(faults)
    return {name: int(order) for name, order in (series or {}).items()}


def shortened(problem: CrispProblem, orders: Mapping[str, int]) -> tuple[Statement, list[Relation]]:
    """The statement of the shortened model, and the conditions of the regime in which the series was taken."""
    objective, point = problem.objective, problem.point
    if not holds(Relation.of(objective, "==", sympy.Float(problem.result.objective)), point, 1e-6).all():
        raise NotDerivable("the exact objective, of which the series is to be taken, does not match the solver's")
    for name, order in orders.items():
        objective = _truncated(problem, objective, name, order)
    # The series is that of one case, so the shortened model stays inside it.
    box = {each.symbol: (each.min, each.max) for each in problem.decisions if each.is_free}
    constraints = dict(problem.statement.constraints)
    for condition in problem.objective_conditions:
        if condition.free_symbols & box.keys() and not is_positive(condition.margin, box, point, strictly=False):
            sign = condition.signs[0][0] + "="
            text = f" {sign} ".join(as_text(as_graph(side)) for side in condition.sides)
            left, right = (parsed(side, problem) for side in condition.sides)
            constraints[f"case {text}"] = StatedConstraint(f"case {text}", text, (Comparison(left, sign, right),))  # type: ignore[arg-type]
    statement = replace(problem.statement, criterion=parsed(objective, problem), constraints=constraints, outputs={})
    return statement, problem.objective_conditions


def _truncated(problem: CrispProblem, objective: Formula, name: str, order: int) -> Formula:
    """All vertices of the parameter shrink together, by a factor that is set to 1 again at the end."""
    scale, vertices = sympy.Dummy(positive=True), problem.vertices[name]
    if objective.free_symbols.isdisjoint(vertices):
        raise NotDerivable(f"the objective does not hold {name} in this regime, so there is no series in it")
    scaled = {x: scale * x for x in vertices}
    series = _taylor(objective.xreplace(scaled), scale, order)
    if series is None:  # as with (exp(θ*T) - 1)/θ, which has only a limit at θ = 0
        series = _by_limits(problem.worked_out(objective).xreplace(scaled), scale, order)
    if series is None:
        raise NotDerivable(f"the objective has no power series in {name} at 0")
    series = problem.worked_out(series)
    _confirm(problem, objective, series, name, order)
    return series


def _taylor(formula: Formula, scale: sympy.Symbol, order: int) -> Formula | None:
    """By differentiating under the integrals, which then often become elementary."""
    terms = []
    for power in range(order + 1):
        formula = formula.diff(scale) / power if power else formula
        terms.append(without_empty_integrals(formula.xreplace({scale: sympy.S.Zero})))
        if terms[-1].has(*_UNDEFINED):
            return None
    return sympy.Add(*terms)


def _by_limits(formula: Formula, scale: sympy.Symbol, order: int) -> Formula | None:
    if any(integral.has(scale) for integral in formula.atoms(sympy.Integral)):
        return None
    try:
        parts = [part.series(scale, 0, order + 1).removeO() for part in sympy.Add.make_args(formula)]
    except (sympy.PoleError, NotImplementedError):
        return None
    series = sympy.expand(sympy.Add(*parts))
    return series.xreplace({scale: 1}) if series.is_polynomial(scale) and not series.has(*_UNDEFINED) else None


def _confirm(problem: CrispProblem, exact: Formula, series: Formula, name: str, order: int) -> None:
    """As the parameter halves, what was dropped must shrink as its next power does, or vanish in rounding."""
    factors = 0.5 ** np.arange(12)[:, None]
    point = problem.point.moved({x.name: problem.point(x) * factors for x in problem.vertices[name]})
    errors = abs(point(exact) - point(series))[:, 0]
    noise = 1e-13 * magnitude(exact, point)[:, 0] + 1e-9 * abs(problem.result.objective)
    telling = errors[: int(np.argmax(np.r_[errors <= noise, True]))]
    shrinks = telling[1:] <= telling[:-1] * 1.3 / 2 ** (order + 1)
    if len(telling) > 3 and not (shrinks[1:] & shrinks[:-1]).any():
        raise NotDerivable(f"the series in {name} does not approach the exact objective as {name} shrinks")
