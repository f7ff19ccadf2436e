"""Why IPOPT found no KKT point: a divisor that is zero beside it, or rounding that drowns the objective."""

from functools import cached_property

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import holding, walk
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.bounds.taylor import Models
from fuzzylot.solvers.bounds.tightening import BoxTape
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.program import Program

_NEAR = 1e-3
_NOISY = 1e-8
_MOST_VARIABLES = 50  # a larger program is not worth compiling again for a better message


class Failures:
    """Points have the program's columns."""

    def __init__(self, program: Program) -> None:
        self.program = program

    @cached_property
    def _objective(self) -> Tape:
        return Tape([self.program.objective], self.program.inputs)

    @cached_property
    def _enclosure(self) -> Models:
        return Models([self.program.objective], self.program.keys, self.program.parameters)

    @cached_property
    def _divisors(self) -> BoxTape:
        nodes = walk(self.program.roots)
        varying = holding(self.program.roots, {variable.key for variable in self.program.continuous})
        divisors = [node.args[1] for node in nodes if node.op == "div"]
        powers = [node.args for node in nodes if node.op == "pow" and node.args[1].op == "const"]
        divisors += [base for base, exponent in powers if exponent.data < 0]
        return BoxTape(self.program, [divisor for divisor in divisors if divisor in varying])

    def objective(self, points: Array, parameters: Array) -> Array:
        return self._objective.evaluate(np.c_[points, parameters])[:, 0]

    def cause(self, point: Array, parameters: Array, objective_size: float) -> Diagnostic:
        column = self._pole(point, parameters)
        if column is not None:
            return Diagnostic(Code.POLE, name=self.program.columns[column].label, value=point[column])
        place = [(v.label, x) for v, x in zip(self.program.columns, point, strict=False) if not v.hidden]
        return Diagnostic(
            Code.KKT_FAILED,
            place=place[:8],
            is_noisy=self.rounding(point[None], parameters[None])[0] > _NOISY * objective_size,
            is_bounded=all(variable.upper - variable.lower < np.inf for variable in self.program.continuous),
        )

    def diverging_integer(self, point: Array) -> Diagnostic:
        integers = point[len(self.program.continuous) :]
        furthest = int(abs(integers).argmax())
        return Diagnostic(
            Code.DIVERGES, variable=self.program.integers[furthest], value=integers[furthest], is_outward=True
        )

    @np.errstate(all="ignore")
    def rounding(self, points: Array, parameters: Array) -> Array:
        """By how much rounding may have moved the objective at each point."""
        if points.shape[1] > _MOST_VARIABLES:
            return np.zeros(len(points))
        form, _ = self._enclosure(points, points, self._enclosure.given.evaluate(parameters))
        return np.where(np.isfinite(form.value[0]), form.high[0] / 2 - form.low[0] / 2, 0.0)

    @np.errstate(all="ignore")
    def _pole(self, point: Array, parameters: Array) -> int | None:
        """A continuous variable in which a small step makes some divisor zero, if there is one."""
        n = len(self.program.continuous)
        if not 0 < n <= _MOST_VARIABLES:
            return None
        steps = _NEAR * np.maximum(abs(point), 1e-6) * np.eye(n, len(point))
        low, high = self._divisors.enclose(point - steps, point + steps, np.tile(parameters, (n, 1)))
        found = np.flatnonzero(((low <= 0) & (high >= 0) & (low < high)).any(axis=1))
        return int(found[0]) if len(found) else None
