"""One pass down the pipeline, on one mesh: program, answer, verdicts, and the fuzzy figures at each optimum."""

import numpy as np

from fuzzylot import deadline
from fuzzylot.algebra.arrays import Array
from fuzzylot.engine import messages, verifier
from fuzzylot.engine.compiled import Compiled
from fuzzylot.engine.options import Options
from fuzzylot.engine.refinement import doubts
from fuzzylot.engine.results import Results
from fuzzylot.engine.scenarios import taken
from fuzzylot.engine.tabulation import Tabulation
from fuzzylot.errors import InputError
from fuzzylot.formulations.lift.formulation import Values
from fuzzylot.solvers.answer import Answer
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.interfaces import NotApplicable
from fuzzylot.solvers.request import Request

_SECONDS_TO_FINISH = 1.0
"""After the time limit, for finishing the best point that a search has found."""


def attempt(
    compiled: Compiled, values: Values, request: Request, options: Options, is_editable: bool = False
) -> Tabulation:
    """`values` holds the parameters and the fixed decisions."""
    try:
        with deadline.within(request.clock.left + _SECONDS_TO_FINISH):
            answer = compiled.method.solve(request)
    except deadline.TimeUp:
        answer = Answer.failed(compiled.program, len(request), Diagnostic(Code.OUT_OF_TIME))
    except NotApplicable as refusal:
        raise InputError(map(messages.sentence, refusal.reasons)) from None
    verdicts = verifier.verdicts(compiled, answer, request, options.is_study)
    return Tabulation(compiled, values, request, answer, verdicts, is_editable)


def confirm(table: Tabulation, results: Results, values: Values, is_final: Array, options: Options) -> None:
    """The verifier's steps that look at the statement, for the scenarios that will not be solved again."""
    places = np.flatnonzero((is_final & results.solved)[table.scenarios])
    claims = places[(results.is_global | np.isfinite(results.gap))[table.scenarios[places]]]
    if len(claims):
        found = doubts(table.formulation, taken(table.policies.values, claims), len(claims))
        verifier.withdraw_proofs(
            results, {int(table.scenarios[claims[place]]): doubt for place, doubt in found.items()}
        )

    without_optimum = [i for i, error in results.errors.items() if is_final[i] and getattr(error, "proved", False)]
    if without_optimum:
        found = doubts(table.formulation, taken(values, without_optimum), len(without_optimum))
        verifier.withdraw_proofs(results, {without_optimum[place]: doubt for place, doubt in found.items()})

    if len(places) and table.compiled.keeps_order and not table.is_editable:
        places = places[verifier.sample_of(places)] if options.is_study and not options.recomputes_all else places
        verifier.confirm_values(results, table.scenarios[places], taken(table.policies.values, places), table.compiled)
