"""Constraints that hold at a level: of necessity, possibility or credibility, or of feasibility.

The degree of feasibility is that of Jiménez, Arenas, Bilbao and Rodríguez (2007), which compares expected intervals.
An equality at a level is two inequalities.
"""

from dataclasses import replace

from fuzzylot.algebra.expression import ONE, Expr, call, const, either
from fuzzylot.errors import InputError
from fuzzylot.formulations.lift.expected_intervals import expected_interval
from fuzzylot.formulations.lift.lifter import Lifter
from fuzzylot.formulations.statement import StatedConstraint
from fuzzylot.fuzzy.lifting.cuts import Condition, Ends
from fuzzylot.fuzzy.lifting.layered import Layered, first_alike
from fuzzylot.fuzzy.lifting.lifted import Lifted
from fuzzylot.solvers.program import Relation
from fuzzylot.text import shown

Sides = tuple[Expr, Relation, Expr]


def at_its_level(
    lifter: Lifter, constraint: StatedConstraint, body: Layered, relation: Relation, bound: Layered
) -> tuple[list[Sides], list[Layered]]:
    """The crisp comparisons by which it holds in every layer, and the fuzzy numbers that they are read from."""
    level, numbers = _level(lifter, constraint)
    numbers += [body, bound]
    directions = {"<=": [True], ">=": [False], "==": [True, False]}[relation]
    if constraint.meaning == "feasibility":
        intervals = [expected_interval(side, constraint.name) for side in (body, bound)]
        numbers += [end for interval in intervals for end in interval if not end.is_crisp]
        degree = level / 2 if relation == "==" else level
        pairs = [_by_feasibility(intervals[0], intervals[1], degree, is_below) for is_below in directions]
    else:
        layers = list(zip(body.layers, bound.layers, strict=True))
        pairs = [
            [pair for own, other in layers for pair in _by_cuts(own, other, constraint.meaning, level, is_below)]
            for is_below in directions
        ]
    distinct = [_distinct(each) for each in pairs]
    if relation == "==" and _distinct([*distinct[0], *distinct[1]]) == distinct[0] and len(distinct[0]) == 1:
        return [(distinct[0][0][0], "==", distinct[0][0][1])], numbers  # the two inequalities leave no room
    return [
        (own, "<=" if is_below else ">=", other)
        for is_below, each in zip(directions, distinct, strict=True)
        for own, other in each
    ], numbers


def _level(lifter: Lifter, constraint: StatedConstraint) -> tuple[Expr, list[Layered]]:
    """With the number that checks its range, if it is a formula."""
    if not isinstance(constraint.level, Expr):
        return const(constraint.level), []
    number = lifter.lift(constraint.level)
    if not number.is_crisp:
        raise InputError(f"the {constraint.meaning} of the constraint {shown(constraint.name)} must be crisp.")
    level = number.value
    conditions = [Condition(level * (1 - level), f"its {constraint.meaning} is not from 0 to 1")]
    if constraint.meaning != "feasibility":
        conditions.append(Condition(level, f"its {constraint.meaning} is not above 0", strict=True))
    return level, [replace(number, conditions=[*number.conditions, *conditions])]


def _by_feasibility(
    body: tuple[Layered, Layered], bound: tuple[Layered, Layered], degree: Expr, is_below: bool
) -> list[Ends]:
    """The higher the degree, the more the side that should be smaller counts with its upper end."""

    def points(interval: tuple[Layered, Layered], towards_upper: bool) -> list[Expr]:
        start, stop = interval if towards_upper else interval[::-1]
        return [
            first.value if first.is_crisp else (1 - degree) * first.value + degree * last.value
            for first, last in zip(start.layers, stop.layers, strict=True)
        ]

    return list(zip(points(body, is_below), points(bound, not is_below), strict=True))


def _by_cuts(body: Lifted, bound: Lifted, meaning: str, level: Expr, is_below: bool) -> list[Ends]:
    if meaning == "credibility":  # the mean of the other two, and necessity is 0 until possibility is 1
        is_low = call("le", level, 0.5)
        (possibly,) = _by_cuts_at(body, bound, either(is_low, 2 * level, ONE), is_below, surely=False)
        (surely,) = _by_cuts_at(body, bound, either(is_low, ONE, 2 - 2 * level), is_below, surely=True)
        return [(either(is_low, possibly[0], surely[0]), either(is_low, possibly[1], surely[1]))]
    is_necessity = meaning == "necessity"
    cut = 1 - level if is_necessity else level
    if cut.op == "const":
        return body.comparisons(bound, cut.data, is_below, is_necessity)
    return _by_cuts_at(body, bound, cut, is_below, is_necessity)


def _by_cuts_at(body: Lifted, bound: Lifted, cut: Expr, is_below: bool, surely: bool) -> list[Ends]:
    is_upper = surely == is_below
    return [(body.end(cut, is_upper), bound.end(cut, not is_upper))]


def _distinct(pairs: list[Ends]) -> list[Ends]:
    joined = first_alike([call("pair", *pair) for pair in pairs])
    return [(pair.args[0], pair.args[1]) for pair in dict.fromkeys(joined)]
