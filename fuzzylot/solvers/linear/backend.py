"""The back end for linear programs: their coefficients are compiled once, and HiGHS gets matrices."""

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO, Expr, walk
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.answer import Answer, Candidate, Outcome
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.interfaces import Backend, NotApplicable, Planner
from fuzzylot.solvers.linear.extraction import coefficients, is_linear
from fuzzylot.solvers.linear.highs import solve_matrices
from fuzzylot.solvers.linear.matrices import LinearFunctions, Matrices
from fuzzylot.solvers.nonlinear.cautions import add_cautions
from fuzzylot.solvers.program import Program, bounds_of
from fuzzylot.solvers.request import Request

_MOST_DENSE_VARIABLES = 100
"""For more, the constraints that depend on one another are not named: that would take longer than the solve."""


class Highs(Backend):
    name = ""  # `solve_matrices` says which of its methods ran

    def __init__(self, program: Program, planner: Planner) -> None:
        super().__init__(program, planner)
        if not is_linear(program):
            raise NotApplicable(Diagnostic(Code.NOT_LINEAR))
        roots = [program.objective, *program.residuals]
        column = {key: i for i, key in enumerate(program.keys)}
        varying = set(program.varying)
        for node in walk(roots):  # a residual is a new node above a constraint's two sides
            if not varying.isdisjoint(node.args):
                varying.add(node)
        constant_parts = dict.fromkeys(node for node in walk(roots) if node not in varying)
        objective, *constraints = (coefficients(root, varying, constant_parts) for root in roots)
        entries: list[tuple[int, int]] = []
        non_zeros: list[Expr] = []
        for i, terms in enumerate(constraints):
            entries += [(i, column[key]) for key in terms if key is not None]
            non_zeros += [coefficient for key, coefficient in terms.items() if key is not None]
        self._entries = np.array(entries, int).reshape(-1, 2).T
        cost, rhs = [objective.get(key, ZERO) for key in program.keys], [-terms[None] for terms in constraints]
        self._data = Tape([*cost, objective[None], *non_zeros, *rhs], program.parameters)

    def matrices(self, parameters: Array) -> Matrices:
        program, widths = self.program, [len(self.program.keys), 1, self._entries.shape[1]]
        cost, constant, non_zeros, rhs = np.split(self._data.evaluate(parameters), np.cumsum(widths), axis=1)
        lower, upper = bounds_of(program.columns)
        return Matrices(
            cost,
            constant[:, 0],
            non_zeros,
            rhs,
            self._entries,
            program.equalities,
            lower,
            upper,
            len(program.continuous),
        )

    def solve(self, request: Request) -> Answer:
        matrices, is_shown = self.matrices(request.parameters), np.array([not v.hidden for v in self.program.columns])
        answer = solve_matrices(matrices, request, is_shown, self.planner.solver.ipopt.verbose)
        functions, optima = LinearFunctions(matrices), answer[answer.solved]
        constants = functions.constants(matrices[answer.solved], optima.values)
        add_cautions(optima, self.program, functions, constants, _MOST_DENSE_VARIABLES)
        answer.cautions[answer.solved] = optima.cautions
        for i in np.flatnonzero(answer.outcome == Outcome.DIVERGED).tolist():
            ray, column = answer.reason[i].data["ray"], answer.reason[i].data["column"]
            variable, value = self.program.columns[column], np.sign(ray[column]) * np.inf
            answer.reason[i] = Diagnostic(Code.DIVERGES, variable=variable, value=value, is_outward=True, ray=ray)
        for i in np.flatnonzero(answer.solved).tolist():
            answer.candidates[i] = Candidate.only(self.program, answer.values[i], answer.objective[i])
        return answer
