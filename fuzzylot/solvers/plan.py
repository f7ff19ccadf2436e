"""Which reductions and which back end solve a program.

Within `IpoptWithEnumeration`, `global_search/search.py` chooses between the interval method and SCIP.
"""

from fuzzylot.solvers.cases.backend import CaseEnumeration
from fuzzylot.solvers.cases.strict import StrictInequalities
from fuzzylot.solvers.cases.switches import has_cases
from fuzzylot.solvers.interfaces import Backend, Reduction, SolverChoice
from fuzzylot.solvers.linear.backend import Highs
from fuzzylot.solvers.linear.extraction import is_linear
from fuzzylot.solvers.nonlinear.backend import IpoptWithEnumeration
from fuzzylot.solvers.program import EACH, Program
from fuzzylot.solvers.reductions.binaries import Binaries, is_piecewise_linear
from fuzzylot.solvers.reductions.constants import PrecomputedConstants
from fuzzylot.solvers.reductions.items import RecognisedItems, WrittenOutItems
from fuzzylot.solvers.request import Request

Chain = tuple[type[Reduction] | type[Backend], ...]
"""Reductions, and then a back end. Without a back end, the reduced program is planned anew."""

MOST_VARIABLES_FOR_A_SECOND_TRY = 100
MOST_PIECEWISE_LINEAR_ITEMS = 500


def plan(program: Program, request: Request, solver: SolverChoice) -> list[Chain]:
    """The chains to try, in order. The next gets what one refuses or fails on, as it does if a check rejects its point.

    The back ends for goals, cases and strict inequalities make simpler programs, and each of those is planned here too.
    """
    if program.goals:  # imported here, like the decomposition, so that a plain solve starts sooner
        from fuzzylot.solvers.goals.compromise import Compromise
        from fuzzylot.solvers.goals.frontier import FrontierPoints

        return [(FrontierPoints,)] if program.frontier else [(Compromise,)]

    may_use_highs = solver.kind != "ipopt"
    if program.items:
        from fuzzylot.solvers.decomposition.backend import LagrangianDecomposition, is_small_and_easy
        from fuzzylot.solvers.decomposition.shared_decision import SharedDecisionSearch

        is_for_highs = solver.kind == "highs" or (may_use_highs and _has_linear_items(program))
        if is_for_highs or is_small_and_easy(program, request):
            return [(WrittenOutItems,)]
        if any(variable.item != EACH for variable in program.variables):
            return [(SharedDecisionSearch,), (WrittenOutItems,)]
        return [(LagrangianDecomposition,), (WrittenOutItems,)]

    if any(constraint.is_strict for constraint in program.constraints):
        return [(StrictInequalities,)]

    by_ipopt: Chain = (PrecomputedConstants, IpoptWithEnumeration)
    if may_use_highs and is_linear(program):
        is_small = len(program.variables) <= MOST_VARIABLES_FOR_A_SECOND_TRY
        return [(Highs,), by_ipopt] if solver.kind == "auto" and is_small else [(Highs,)]

    chains: list[Chain] = []
    if may_use_highs and Binaries.accepts(program):
        chains.append((Binaries,))
    if has_cases(program):
        chains.append((CaseEnumeration,))
    elif solver.kind == "highs":
        chains.append((Highs,))  # which refuses it by name
    elif RecognisedItems.accepts(program):
        from fuzzylot.solvers.decomposition.backend import LagrangianDecomposition

        chains += [(RecognisedItems, LagrangianDecomposition), by_ipopt]
    else:
        chains.append(by_ipopt)
    return chains


def _has_linear_items(program: Program) -> bool:
    """Prices cannot place an item within a linear piece on which it is indifferent, as the simplex method can."""
    is_short = program.items is not None and len(program.items.names) <= MOST_PIECEWISE_LINEAR_ITEMS
    return is_linear(program) or (is_short and is_piecewise_linear(program))
