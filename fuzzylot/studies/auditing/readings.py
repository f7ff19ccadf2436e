"""The value that a printed figure should have: at the optimum, or at any other policy."""

import math
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.result import Result
from fuzzylot.engine.tabulation import whole
from fuzzylot.errors import InputError
from fuzzylot.formulations.lift.formulation import Key
from fuzzylot.formulations.lift.policy import Policies
from fuzzylot.fuzzy.shapes import Knot, Profile
from fuzzylot.games.problems import decisions_in
from fuzzylot.games.solving import GameResult
from fuzzylot.studies.auditing.figures import Figure, Kind, Target
from fuzzylot.studies.auditing.optima import multiplier_of
from fuzzylot.studies.comparing.standing import Standing
from fuzzylot.text import shown

_UNDETERMINED = (
    "{} depends on a transfer between the players, which a joint policy leaves open. "
    "Leave the column out, or give the transfer as fix_NAME."
)


def at_optimum(figure: Figure, result: Result) -> float | None:
    """None if the figure has no value there."""
    target = figure.target
    if isinstance(result, GameResult):
        _require_determined(figure, result)
    match target.kind:
        case Kind.OBJECTIVE:
            return result.objective
        case Kind.DEFUZZIFIED:
            return known(_defuzzified(result.policies)[0])
        case Kind.GAIN:
            return None if result.extras["gain"] is None else float(result.extras["gain"])
        case Kind.JOINT:
            return _of_joint_policy(figure, result.extras["joint"])
        case Kind.SATISFACTION:
            return float(result.extras["satisfaction"])
        case Kind.MULTIPLIER:
            return multiplier_of(figure, result)
        case Kind.FUZZY_OBJECTIVE:
            vertices = _of_objective(target, np.array(result.fuzzy_objective)[:, None], result.policies)
        case Kind.OUTPUT if len(result.outputs.get(target.name, ())) == 1:  # crisp, and worked out already
            vertices = result.outputs[target.name][:, [target.item or 0]]
        case Kind.DECISION | Kind.OUTPUT:
            vertices = _of_policies(target, result.policies)
    return known(_farthest(vertices, figure.value)[0])


def at_policies(figure: Figure, standing: Standing) -> Array | None:
    """A value for each policy; or None for a figure that belongs to an optimum only, such as a multiplier."""
    target = figure.target
    match target.kind:
        case Kind.OBJECTIVE:
            return standing.objective
        case Kind.SATISFACTION:
            return standing.satisfaction
        case Kind.DEFUZZIFIED:
            return np.where(np.isfinite(standing.objective), _defuzzified(standing.policies), np.nan)
        case Kind.MULTIPLIER | Kind.JOINT | Kind.GAIN:
            return None
        case Kind.FUZZY_OBJECTIVE:
            vertices = _of_objective(target, standing.assessment.fuzzy_objective, standing.policies)
        case Kind.DECISION | Kind.OUTPUT:
            vertices = _of_policies(target, standing.policies)
    return _farthest(vertices, figure.value)


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


@np.errstate(all="ignore")
def _defuzzified(policies: Policies) -> Array:
    return whole(policies.formulation.statement, policies.formulation.goal.exact(policies.values, policies.shape))


def _of_joint_policy(figure: Figure, joint: Any) -> float | None:
    for step in figure.target.path if joint else ():
        if step not in joint:
            raise InputError(_UNDETERMINED.format(shown(figure.name)))
        joint = joint[step]
    return None if joint is None else float(joint)


def _require_determined(figure: Figure, result: GameResult) -> None:
    target, statement = figure.target, result.statement
    used = {target.name} if target.kind is Kind.DECISION else set()
    if target.kind is Kind.OUTPUT:
        used = decisions_in(statement, target.expression or statement.outputs[target.name])
    if not used.isdisjoint(result.undetermined):
        raise InputError(_UNDETERMINED.format(shown(figure.name)))


def _knots(target: Target) -> list[Knot]:
    return [Knot(level) for level in target.profile.left]


def _chosen(target: Target, vertices: Array) -> Array:
    return vertices[[vertex - 1 for vertex in target.vertices]]


def _from_cuts(target: Target, cuts: Array) -> Array:
    return _chosen(target, np.sort(np.concatenate(list(cuts)), axis=0))


@np.errstate(all="ignore")
def _of_objective(target: Target, corners: Array, policies: Policies) -> Array:
    """`corners` are the ends of the support and of the core."""
    if target.profile == Profile():
        return _chosen(target, corners)
    return _from_cuts(target, policies.total_cuts(_knots(target)))


@np.errstate(all="ignore")
def _of_policies(target: Target, policies: Policies) -> Array:
    """The axes are the target's vertices and the policy."""
    if target.kind is Kind.DECISION:
        keys = [Key(target.name, vertex) for vertex in target.vertices or (0,)]
        values = np.array([np.broadcast_to(policies.values[key], policies.shape) for key in keys], float)
    else:
        formulation = policies.formulation
        number = formulation.lift(target.expression) if target.expression else formulation.outputs[target.name]
        if isinstance(number, InputError):
            raise InputError(f"{target.name} cannot be worked out: {number}")
        if not target.vertices:
            values = policies.evaluate([(number.layers[0] if number.is_crisp else number).value])  # as `solve` has it
        elif target.profile == Profile():
            values = _chosen(target, policies.vertices(number))
        else:
            values = _from_cuts(target, number.layers[0].cuts(_knots(target), policies.values, policies.shape))
        values[:, list(number.faults(policies.values, policies.shape))] = np.nan
    return np.asarray(values[:, :, target.item or 0])


def _farthest(vertices: Array, printed: float) -> Array:
    """One figure that stands for several vertices is as wrong as it is for the worst of them."""
    worst = np.argmax(abs(vertices - printed), axis=0)
    return np.asarray(np.take_along_axis(vertices, worst[None], axis=0)[0])
