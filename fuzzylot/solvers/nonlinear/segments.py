"""A variable with breakpoints gets a hidden integer that says between which two it lies.

Each candidate is then smooth, and enumeration searches every segment.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, const, fold, rebuild, substitute, symbol
from fuzzylot.solvers.program import Program, Variable, hidden

_OTHER = object()  # stands for anything but one such variable and constants


def with_segments(program: Program) -> Program:
    variables, constraints = list(program.variables), list(program.constraints)
    middles: dict[Hashable, Expr] = {}
    for variable in program.continuous:
        points, (lower, upper) = sorted(set(variable.breakpoints)), (variable.lower, variable.upper)
        if not points or lower >= upper:
            continue
        inner = points[bisect_right(points, lower) : bisect_left(points, upper)]
        ends = [max(lower, min(*points, upper) - 1), *inner, min(upper, max(*points, lower) + 1)]
        segment, value = symbol(("segment", variable.key)), symbol(variable.key)
        middles[variable.key] = _pick(segment, [(a + b) / 2 for a, b in pairwise(ends)])
        if inner:
            chooser = Variable(
                segment.data, variable.name, 0, len(inner), integer=True, item=variable.item, hidden=True
            )
            variables.append(replace(chooser, breakpoints=tuple(inner)))
            # The outer segments end at the variable's own bounds, so there these constraints must never bind.
            margin = ends[-1] - ends[0]
            constraints += [
                hidden(variable.label, value, ">=", _pick(segment, [max(lower, -1e15) - margin, *inner])),
                hidden(variable.label, value, "<=", _pick(segment, [*inner, min(upper, 1e15) + margin])),
            ]
    if not middles:
        return program

    def visit(node: Expr, args: list[tuple[Expr, object]]) -> tuple[Expr, object]:
        if node.op == "symbol":
            return node, node.data if node.data in middles else _OTHER
        held = {key for _, key in args} - {None}
        key = held.pop() if len(held) == 1 else _OTHER if held else None
        if node.op not in ("max", "min") or key not in middles:
            return rebuild(node, [arg for arg, _ in args]), key
        (a, _), (b, _) = args
        test = substitute([node.args[0] - node.args[1]], {key: middles[key]})[0]
        first = call("choose", test if node.op == "max" else -test, ONE, ZERO)
        return first * a + (1 - first) * b, key

    objective, *bodies = (new for new, _ in fold([program.objective, *(each.body for each in constraints)], visit))
    constraints = [replace(each, body=body) for each, body in zip(constraints, bodies, strict=True)]
    return replace(program, variables=tuple(variables), objective=objective, constraints=tuple(constraints))


def integers_at(program: Program, values: Array) -> Array:
    """The integers of a program with segments, at points that have a column for each variable but the segments."""
    n, column = len(program.continuous), {variable.key: i for i, variable in enumerate(program.continuous)}
    segments = [
        np.searchsorted(variable.breakpoints, values[:, column[variable.key[1]]])  # type: ignore[index]
        for variable in program.integers[values.shape[1] - n :]
    ]
    return np.column_stack([np.round(values[:, n:]) + 0.0, *segments])


def _pick(index: Expr, values: Sequence[float]) -> Expr:
    picked = const(values[0])
    for i, value in enumerate(values[1:], 1):
        picked = call("choose", index - (i - 0.5), value, picked)
    return picked
