"""The global search, for scenarios in which bounds and convexity have proved nothing.

Branching on intervals is the quicker for a few variables, and takes every function and many scenarios at once. SCIP is
the stronger for many variables. Where both can take a program, the second gets what the first has left open.
"""

import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import symbol, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.solvers.answer import Evidence
from fuzzylot.solvers.bounds.relaxation import Relaxation
from fuzzylot.solvers.bounds.tightening import Tightener
from fuzzylot.solvers.global_search.intervals import IntervalSearch, is_diverging
from fuzzylot.solvers.global_search.scip import Scip
from fuzzylot.solvers.nonlinear.search import Search
from fuzzylot.solvers.program import Program, hidden
from fuzzylot.solvers.tolerances import GAP

FEW_VARIABLES = 7
"""Up to so many, intervals go first."""
MOST_VARIABLES_FOR_INTERVALS = 14
"""Up to so many, they take what SCIP cannot prove."""
_NODES_A_SECOND = 4000  # SCIP is not asked if just stating the program would take most of its time
_LONG_FORMULA = 3000  # SCIP makes a variable of each node, so intervals are the better for sums of hundreds of terms
_HOPELESS_GAP, _BRIEF = 0.01, 10.0
"""A long formula gets few passes in these seconds. They will not close such a gap that is left at half time."""
_SECONDS_WITHOUT_ENCLOSURES = 0.3  # the search can then only come upon better points
_CUTOFF = ("cutoff",)


class GlobalSearch:
    def __init__(self, program: Program) -> None:
        self.program, self.scip = program, Scip(program)

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.program)

    @cached_property
    def nodes(self) -> int:
        return len(walk([self.program.objective, *self.program.residuals]))

    @cached_property
    def tighten(self) -> Tightener:
        """Its last parameter is a cutoff on the objective."""
        program = self.program
        cuts = (
            hidden("cutoff", root, "<=", symbol(_CUTOFF)) for root in (program.objective, program.lower_bound) if root
        )
        constraints, parameters = (*program.constraints, *cuts), (*program.parameters, _CUTOFF)
        return Tightener(replace(program, constraints=constraints, parameters=parameters))

    @np.errstate(invalid="ignore")
    def run(self, search: Search, scenarios: Array, seconds: Array) -> None:
        """Improves the incumbents and the bounds. The seconds are the processor's, and for each scenario."""
        count, began = len(self.program.variables), time.thread_time()
        if any(OPERATIONS[node.op].is_sampled for node in self.program.varying if node.args):
            seconds = np.minimum(seconds, _SECONDS_WITHOUT_ENCLOSURES)
        by_scip = self.scip.can_take_it and self.nodes <= _NODES_A_SECOND * seconds.max()
        by_scip &= count > FEW_VARIABLES or self.nodes <= _LONG_FORMULA
        if not by_scip and count > MOST_VARIABLES_FOR_INTERVALS:
            return

        # Only the box that holds every point below the cutoff need be searched.
        best, parameters = search.best[scenarios], search.request.parameters[scenarios]
        cutoff = np.minimum(best.objective + GAP * best.size, search.request.cutoffs[scenarios])
        finite_cutoff = np.minimum(cutoff, np.finfo(float).max)
        low, high, is_empty = self.tighten(*self.tighten.whole(len(scenarios)), np.c_[parameters, finite_cutoff])
        search.raise_bounds(scenarios[is_empty], cutoff[is_empty], Evidence.INTERVALS)
        scenarios, seconds, cutoff, low, high = (part[~is_empty] for part in (scenarios, seconds, cutoff, low, high))
        if not len(scenarios):
            return

        def scip_can_prove() -> bool:
            boxes = zip(scenarios.tolist(), low, high, strict=True)
            return all(self.scip.can_prove(search.request.parameters[i], a, b, _known(search, i)) for i, a, b in boxes)

        if count <= FEW_VARIABLES or (count <= MOST_VARIABLES_FOR_INTERVALS and not (by_scip and scip_can_prove())):
            search.request.log.add("interval branch and bound")
            seconds = np.maximum(seconds - (time.thread_time() - began) / len(scenarios), seconds / 2)
            intervals = IntervalSearch(self.relaxation, search, scenarios, low, high)
            intervals.run(seconds / 2)
            is_open = intervals.lower_bound < intervals.cutoff
            by_scip = by_scip and is_open.any() and scip_can_prove()
            if not by_scip:
                gap = (intervals.cutoff - intervals.lower_bound) / search.best.size[scenarios]
                is_hopeless = (gap > _HOPELESS_GAP) & (seconds < _BRIEF) & (self.nodes > _LONG_FORMULA)
                intervals.run(np.where(is_hopeless, 0.0, seconds))
            search.raise_bounds(scenarios, intervals.lower_bound, Evidence.INTERVALS)
            left = (scenarios, seconds / 2, intervals.cutoff, *intervals.hulls())
            scenarios, seconds, cutoff, low, high = (part[is_open] for part in left)

        for i, scenario in enumerate(scenarios.tolist() if by_scip else ()):
            if not (search.request.clock.is_nearly_up or is_diverging(search)[scenario]):
                search.request.log.add("spatial branch and bound by SCIP")
                bound = self._ask_scip(search, scenario, low[i], high[i], seconds[i])
                search.raise_bounds(scenarios[[i]], np.minimum(bound, cutoff[[i]]), Evidence.SCIP)

    def _ask_scip(self, search: Search, scenario: int, low: Array, high: Array, seconds: float) -> float:
        """A first point gives SCIP the scales that it lacked, so then it is asked again if the gap is still open."""
        end, known = time.thread_time() + seconds, _known(search, scenario)
        point, bound = self.scip.solve(search.request[[scenario]], low, high, known, seconds)
        if point is not None:
            search.offer(np.array([scenario]), point[None])
        if search.best.objective[scenario] == np.inf:
            return bound
        gap = (search.best.objective[scenario] - bound) / search.best.size[scenario]
        bound = bound if gap >= -GAP else -np.inf  # a bound above a feasible point shows that its numerics failed
        left = end - time.thread_time()
        if known is None and abs(gap) > GAP and left > seconds / 4:
            return max(bound, self._ask_scip(search, scenario, low, high, left))
        return bound


def _known(search: Search, scenario: int) -> Array | None:
    return search.points[scenario] if np.isfinite(search.best.objective[scenario]) else None
