"""Linear constraints that contradict one another. Tightening ranges cannot show that where the ranges have no end."""

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.derivative import derivative
from fuzzylot.algebra.expression import holding
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.linear.farkas import proves_infeasible
from fuzzylot.solvers.program import Program, bounds_of

_MOST_CELLS = 2500
_SMALLEST, _LARGEST = 1e-7, 1e12  # far beyond these, HiGHS takes a number for 0 or for infinity


class LinearConstraints:
    """The constraints that are linear in the continuous variables."""

    def __init__(self, program: Program) -> None:
        self.program, keys = program, [variable.key for variable in program.continuous]
        roots, self.linear = [], []
        for i, residual in enumerate(program.residuals if len(keys) * len(program.constraints) <= _MOST_CELLS else ()):
            gradient = [derivative(residual, key) for key in keys]
            varying = [node for node in holding([residual], set(keys)) if node.args]
            if all(OPERATIONS[node.op].continuity == "smooth" for node in varying) and not holding(gradient, set(keys)):
                roots += [residual, *gradient]
                self.linear.append(i)
        self.tape = Tape(roots, program.inputs)

    def are_infeasible(self, given: Array) -> Array:
        """For each row of integers and parameters, whether no point within the bounds keeps them all."""
        if len(self.linear) < 2:
            return np.zeros(len(given), bool)
        at_zero = self.tape.evaluate(np.c_[np.zeros((len(given), len(self.program.continuous))), given])
        return np.array([self._is_empty(table) for table in at_zero.reshape(len(given), len(self.linear), -1)], bool)

    @np.errstate(all="ignore")
    def _is_empty(self, table: Array) -> bool:
        from scipy.optimize import linprog

        table = table / abs(table[:, 1:]).max(axis=1, keepdims=True)
        usable = (abs(table) < _LARGEST).all(axis=1) & ((table == 0) | (abs(table) >= _SMALLEST))[:, 1:].all(axis=1)
        sides = np.vstack([table[usable], -table[usable & self.program.equalities[self.linear]]])
        if not len(sides):
            return False
        # The duals of the least violation are a certificate, if there is one.
        matrix, rhs, bounds = sides[:, 1:], -sides[:, 0], np.array(bounds_of(self.program.continuous))
        ends = np.c_[np.minimum(bounds[0], _LARGEST), np.maximum(bounds[1], -_LARGEST)]
        cost, with_violation = np.r_[np.zeros(len(ends)), 1.0], np.c_[matrix, -np.ones(len(rhs))]
        least = linprog(cost, with_violation, rhs, bounds=[*ends, (-1.0, None)])
        if not least.success:
            return False
        weights, entries = np.maximum(-least.ineqlin.marginals, 0.0), np.array(matrix.nonzero())
        return proves_infeasible(weights, entries, matrix[matrix != 0], rhs, bounds)
