"""Another optimum than the solver's, within the printed digits. A paper may print any of several that tie.

The problem is solved again with every printed figure confined to its digits. What is not printed stays free.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fuzzylot.algebra.expression import Expr, call, const
from fuzzylot.engine.options import Effort, Options
from fuzzylot.engine.pipeline import Solver
from fuzzylot.engine.result import Result
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.statement import Comparison, StatedConstraint, Statement
from fuzzylot.fuzzy.shapes import Profile
from fuzzylot.games.appraisal import equilibrium_within, shortfalls
from fuzzylot.studies.auditing.figures import Figure, Kind
from fuzzylot.studies.auditing.optima import as_one_problem, confined, printed_policy, prints_whole_policy
from fuzzylot.studies.auditing.readings import at_optimum
from fuzzylot.studies.auditing.rows import PrintedRow
from fuzzylot.studies.comparing.standing import relative, varies_by_item

_TIE = 1e-7
"""The largest share of the objective, or of full satisfaction, by which two optima may differ."""
_FLAT = 1e-4
"""Beside a smooth optimum the loss grows with the square of the distance. A tie has less than this times that."""
_CORNERS = {1: ("lower", 0), 2: ("lower", 1), 3: ("upper", 1), 4: ("upper", 0)}
_INSIDE = 0.999
"""Of a figure's last place, so that the solver's tolerance does not carry a value out of it."""


def tied_optimum(row: PrintedRow, optimum: Result, options: Options) -> Result | None:
    """An optimum that is as good as this one, and with which every printed figure agrees."""
    statement = row.problem._statement
    has_equilibria = statement.game is not None and not statement.game.is_joint
    decisive = Kind.SATISFACTION if statement.goals else None if has_equilibria else Kind.OBJECTIVE
    if not all(figure.covers(at_optimum(figure, optimum)) for figure in row.figures if figure.target.kind is decisive):
        return None
    try:
        other = _equilibrium(row, optimum, options) if has_equilibria else _optimum(row, optimum, options)
    except (InputError, SolveError):  # nothing within the digits is feasible
        return None
    if other is None or not all(figure.covers(at_optimum(figure, other)) for figure in row.figures):
        return None
    if has_equilibria:
        loss = shortfalls(optimum, other.policy, options)[0]
    elif statement.goals:
        loss = optimum.extras["satisfaction"] - other.extras["satisfaction"]
    else:
        loss = relative(np.array(other.objective - optimum.objective), optimum.objective)
    return other if abs(loss) <= min(_TIE, _FLAT * _distance(optimum, other) ** 2) else None


def _distance(one: Result, other: Result) -> float:
    """The largest difference in a decision, as a share of it."""
    pairs = [(x, other.policy[key]) for key, x in one.policy.items()]
    return max(float((abs(x - y) / np.maximum(np.maximum(abs(x), abs(y)), 1e-9)).max()) for x, y in pairs)


def _optimum(row: PrintedRow, optimum: Result, options: Options) -> Result:
    statement = as_one_problem(row.problem._statement)
    # The limits from the payoff table belong to the whole problem, and not to the confined one.
    limits = optimum.extras.get("goals", {})
    goals = {
        name: goal
        if goal.best and goal.worst
        else replace(goal, best=const(limits[name]["best"]), worst=const(limits[name]["worst"]), role="stated")
        for name, goal in statement.goals.items()
    }
    narrower = replace(
        statement, goals=goals, constraints={**statement.constraints, **_on_results(statement, row.figures)}
    )
    values, units = printed_policy(row)
    low, high = ({key: x + side * _INSIDE * units[key] for key, x in values.items()} for side in (-1, 1))
    effort = Effort.LOCAL if prints_whole_policy(row) else options.effort
    edit = partial(confined, statement, row.unordered, low, high)
    other = Solver(narrower, replace(options, effort=effort, is_study=True), edit).solve()[0]
    # The proof and the multipliers are those of the problem itself.
    return replace(
        other,
        statement=optimum.statement,
        constraints=optimum.constraints,
        is_global=optimum.is_global,
        warnings=optimum.warnings,
        proof=optimum.proof,
        extras={**optimum.extras, **other.extras},
    )


def _on_results(statement: Statement, figures: list[Figure]) -> dict[str, StatedConstraint]:
    """A constraint for each printed result that may differ among the optima."""
    constraints = {}
    for figure in figures:
        low, high = (const(figure.value + side * _INSIDE * figure.tolerance) for side in (-1, 1))
        for number, value in enumerate(_expressions(statement, figure)):
            name = f"printed {figure.name} {number}"
            comparisons = Comparison(value, ">=", low), Comparison(value, "<=", high)
            constraints[name] = StatedConstraint(
                name, name, comparisons, "defuzzified", shared=statement.items is not None
            )
    return constraints


def _expressions(statement: Statement, figure: Figure) -> list[Expr]:
    """What a figure of the whole problem stands for: one value, or ends of the support and the core."""
    target = figure.target
    if target.item is not None or (target.vertices and target.profile != Profile()):
        return []
    if target.kind is Kind.OUTPUT:
        root = target.expression or statement.outputs[target.name]
    elif target.kind in (Kind.DEFUZZIFIED, Kind.FUZZY_OBJECTIVE):
        root = statement.objective
    elif target.kind is Kind.OBJECTIVE and statement.goals:
        root = statement.criterion or statement.objective
    else:
        return []
    if statement.items and varies_by_item(statement, root):
        root = call("sum", root)
    return [call(end, root, level) for end, level in (_CORNERS[vertex] for vertex in target.vertices)] or [root]


def _equilibrium(row: PrintedRow, optimum: Result, options: Options) -> Result | None:
    statement, (values, units) = row.problem._statement, printed_policy(row)
    bounds = {}
    for key, x in values.items():
        choice, reach = statement.choices[key.name], _INSIDE * units[key][0, 0]
        if choice.decision.integer and x[0, 0] % 1 > 0:
            return None
        if not (key.vertex or np.isnan(reach)):
            bounds[key.name] = max(x[0, 0] - reach, choice.min), min(x[0, 0] + reach, choice.max)
    if not bounds or any(low > high for low, high in bounds.values()):
        return None
    other = equilibrium_within(statement, bounds, options)
    if other is None or statement.game is None or statement.game.leader is None:
        return other
    return replace(other, is_global=optimum.is_global, constraints=optimum.constraints)
