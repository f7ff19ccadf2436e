"""Whether expressions are convex or concave over boxes, by the composition rules of disciplined convex programming
(Grant, Boyd and Ye, 2006)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, hoist
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.program import Program


class Shape(NamedTuple):
    """What is known of nodes, with the axes node and box."""

    convex: Array
    concave: Array
    low: Array
    high: Array


class Curvature:
    """In the continuous variables. The integers count as parameters."""

    def __init__(self, program: Program, roots: Sequence[Expr]) -> None:
        keys = [variable.key for variable in program.continuous]
        outer, parts = hoist(roots, set(keys))
        self.n, self.given = len(keys), Tape(parts, program.inputs[len(keys) :])
        self.tape = Tape(outer, [*keys, *range(len(parts))])

    @np.errstate(all="ignore")
    def __call__(self, low: Array, high: Array, given: Array) -> tuple[Array, Array]:
        """Where each root is proved convex, and where concave: a row a box, and a column a root."""
        tape, parts = self.tape, self.given.evaluate(given)
        convex, concave = np.zeros((2, len(low), len(tape.roots)), bool)
        for boxes in tape.passes(len(low)):
            least, most = tape.spread(np.c_[low[boxes], parts[boxes]], np.c_[high[boxes], parts[boxes]])
            nodes = Shape(np.ones(least.shape, bool), np.ones(least.shape, bool), least, most)
            is_parameter = (np.arange(tape.size) >= self.n) & (np.arange(tape.size) < tape.leaves)
            for op, place, arguments in tape.steps:
                args = [Shape(*(part[slots] for part in nodes)) for slots in arguments]
                nodes.convex[place], nodes.concave[place] = _rule(op, args, is_parameter[arguments][:, :, None])
            convex[boxes], concave[boxes] = nodes.convex[tape.roots].T, nodes.concave[tape.roots].T
        return convex, concave


def _rule(op: str, args: list[Shape], fixed: Array) -> tuple[Array, Array]:
    """`fixed` says which arguments are parameters. An operation without a curvature proves nothing."""
    x, y = args[0], args[-1]
    if op == "add":
        return x.convex & y.convex, x.concave & y.concave
    if op == "convex":  # the mean of a term that is convex for every outcome
        return np.ones_like(x.convex), np.zeros_like(x.concave)
    if op == "neg":
        return x.concave, x.convex
    if op in ("mul", "div"):
        other = (y.convex, y.concave) if op == "mul" else _power(y, np.full(y.low.shape, -1.0))
        first, second = _scaled((x.convex, x.concave), y.low), _scaled(other, x.low)
        return (first[0] & fixed[1]) | (second[0] & fixed[0]), (first[1] & fixed[1]) | (second[1] & fixed[0])
    if op == "pow":
        convex, concave = _power(x, y.low)
        exponential = fixed[0] & (x.low > 0) & np.where(x.low >= 1, y.convex, y.concave)
        return (convex & fixed[1]) | exponential, concave & fixed[1]
    operation = OPERATIONS[op]
    holds = np.full(x.low.shape, operation.curvature != 0)
    for arg, direction in zip(args, operation.directions, strict=True):
        holds &= _suits(arg, direction * operation.curvature)
    return holds & (operation.curvature > 0), holds & (operation.curvature < 0)


def _suits(x: Shape, sign: Array | int) -> Array:
    """Whether an argument is convex where the sign is 1, concave where it is -1, and both where it is 0."""
    return np.asarray((x.convex | (sign < 0)) & (x.concave | (sign > 0)))


def _scaled(shape: tuple[Array, Array], factor: Array) -> tuple[Array, Array]:
    convex, concave = shape
    return (convex & (factor >= 0)) | (concave & (factor <= 0)), (concave & (factor >= 0)) | (convex & (factor <= 0))


def _power(x: Shape, exponent: Array) -> tuple[Array, Array]:
    positive, even = x.low >= 0, (exponent > 0) & (exponent % 2 == 0)
    rises = np.where(positive, np.sign(exponent), np.where(x.high <= 0, -1, 0))
    convex = (even | (positive & ((exponent >= 1) | (exponent <= 0)))) & _suits(x, rises)
    return convex, positive & (exponent >= 0) & (exponent <= 1) & x.concave
