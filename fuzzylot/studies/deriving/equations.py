"""A differential equation solved by the integrating factor, with its integrals left standing."""

from collections.abc import Sequence

import sympy

from fuzzylot.studies.deriving.regime import ZERO, Piece, Regime
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable
from fuzzylot.studies.deriving.terms import ONE, separate


def solve_ode(regime: Regime, pieces: Sequence[Piece], unknown: sympy.Symbol, value: Formula) -> Formula:
    """The unknown at the end of the last piece, from its value at the start of the first. A piece holds the slope."""
    for piece in pieces:
        terms = separate(piece.value[0], {unknown})
        rate = terms.pop(unknown, ZERO)
        term, inflow = terms.popitem() if terms else (ONE, ZERO)
        base, power = (unknown, ZERO) if term == 1 else term.as_base_exp()
        if terms or base != unknown or power.has(unknown, piece.variable):
            raise NotDerivable("a differential equation is neither linear nor of Bernoulli's kind")
        # Bernoulli's y' = p*y + q*y^b is linear in y^(1 - b). With b = 0 nothing changes.
        rest = 1 - power
        raised = _linear(regime, piece, rest * rate, rest * inflow, value if value == 0 else value**rest)
        value = raised ** (1 / rest)
    return value


def _linear(regime: Regime, piece: Piece, rate: Formula, inflow: Formula, value: Formula) -> Formula:
    """y' = rate*y + inflow"""
    _, time, start, end = piece

    def growth(since: Formula) -> Formula:
        if not rate.has(time):
            return sympy.exp(rate * (end - since))
        moment = regime.new_variable("u", time.is_positive, avoid=[time.name])
        return sympy.exp(sympy.Integral(rate.xreplace({time: moment}), (moment, since, end)))

    if inflow == 0:
        return value * growth(start)
    return value * growth(start) + sympy.Integral(inflow * growth(time), (time, start, end))
