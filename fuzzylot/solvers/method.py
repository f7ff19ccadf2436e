"""Carries a plan out: reductions, then the back end, then the reductions undone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzylot.solvers.answer import Answer, Outcome
from fuzzylot.solvers.checks import Checks
from fuzzylot.solvers.diagnostics import Diagnostic
from fuzzylot.solvers.interfaces import Backend, NotApplicable, Reduction, SolverChoice, Solves
from fuzzylot.solvers.plan import Chain, plan
from fuzzylot.solvers.program import Program
from fuzzylot.solvers.request import Request


@dataclass(frozen=True)
class Planner:
    solver: SolverChoice

    def method(self, program: Program, is_checked: bool = False) -> Method:
        return Method(program, self, is_checked)


class Method:
    """Solves one program for any scenarios. Each chain is compiled when it is first needed, and then kept."""

    def __init__(self, program: Program, planner: Planner, is_checked: bool = False) -> None:
        self.program, self.planner, self.is_checked = program, planner, is_checked
        self._compiled: dict[Chain, CompiledChain] = {}

    @cached_property
    def checks(self) -> Checks:
        return Checks(self.program)

    def solve(self, request: Request) -> Answer:
        """Raises `NotApplicable` if no chain takes the program."""
        answer, pending = None, np.arange(len(request))
        refusals: list[Diagnostic] = []
        for chain in plan(self.program, request, self.planner.solver) if len(request) else ():
            try:
                found = self._by(chain, request if answer is None else request[pending])
            except NotApplicable as refusal:
                refusals += refusal.reasons
                continue
            if answer is None:
                answer = found
            else:
                answer[pending] = found
            pending = np.flatnonzero((answer.outcome == Outcome.FAILED) & ~answer.stopped)
            if not len(pending):
                break
        if answer is None and len(request):
            raise NotApplicable(*refusals)
        return Answer.failed(self.program, 0) if answer is None else answer

    def _by(self, chain: Chain, request: Request) -> Answer:
        if chain not in self._compiled:
            self._compiled[chain] = CompiledChain(chain, self.program, self.planner)
        compiled, earlier_steps = self._compiled[chain], dict(request.log.steps)
        try:
            return self.checks.answer_of(compiled, request) if self.is_checked else compiled.solve(request)
        except NotApplicable:
            request.log.steps = earlier_steps
            raise


class CompiledChain:
    def __init__(self, chain: Chain, program: Program, planner: Planner) -> None:
        self.names = [step.name for step in chain if step.name]
        self.reductions: list[Reduction] = []
        for step in chain:
            if issubclass(step, Reduction):
                self.reductions.append(step(program))
                program = self.reductions[-1].reduced
        last = chain[-1]
        self.backend: Solves = last(program, planner) if issubclass(last, Backend) else planner.method(program)

    def solve(self, request: Request) -> Answer:
        for name in self.names:
            request.log.add(name)
        requests = [request]
        for reduction in self.reductions:
            requests.append(reduction.apply(requests[-1]))
        answer = self.backend.solve(requests.pop())
        for reduction in reversed(self.reductions):
            answer = reduction.invert(answer, requests.pop())
        return answer
