"""Works out the parts without variables beforehand, by NumPy. The program that is left is far smaller."""

from dataclasses import replace

from fuzzylot.algebra.expression import ZERO, hoist
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.interfaces import Reduction
from fuzzylot.solvers.program import Program
from fuzzylot.solvers.request import Request


class PrecomputedConstants(Reduction):
    name = ""

    def reduce(self, program: Program) -> Program:
        (lower_bound, *roots), parts = hoist([program.lower_bound or ZERO, *program.roots], set(program.keys), "part")
        self.constants = Tape(parts, program.parameters).evaluate
        parameters = tuple(("part", i) for i in range(len(parts)))
        return replace(
            program.with_roots(roots), parameters=parameters, lower_bound=program.lower_bound and lower_bound
        )

    def apply(self, request: Request) -> Request:
        return replace(request, parameters=self.constants(request.parameters))
