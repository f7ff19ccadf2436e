"""The ways to combine the goals' satisfactions μ into one number. The weights θ add up to 1.

max-min            the least μ                  Bellman and Zadeh (1970), Zimmermann (1978)
additive           Σθμ                          Tiwari, Dharmar and Rao (1987)
weighted-max-min   the least μ/θ                Lin (2004)
torabi-hassini     γ·min μ + (1 − γ)·Σθμ        Torabi and Hassini (2008)
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO, Expr, symbol, total
from fuzzylot.solvers.program import Constraint, Variable, hidden

MAX_MIN, ADDITIVE, WEIGHTED_MAX_MIN, TORABI_HASSINI = "max-min", "additive", "weighted-max-min", "torabi-hassini"
LEVEL, LEAST = "the satisfaction", "the least satisfaction"


def combined(aggregation: str, each: Array, weights: Array, gamma: Any = None) -> Array:
    """The last axis of `each` runs over the goals."""
    least = each.min(axis=-1)
    if aggregation == MAX_MIN:
        return np.asarray(least)
    if aggregation == WEIGHTED_MAX_MIN:
        return np.asarray((each / weights).min(axis=-1))
    mean = each @ weights
    level = mean if aggregation == ADDITIVE else gamma * least + (1 - gamma) * mean
    return np.where(least == 1, 1.0, level)


class LinearForm(NamedTuple):
    """An aggregation as part of a program. Each goal's satisfaction must reach its entry in `required`."""

    satisfaction: Expr
    required: Sequence[Expr]
    variables: Sequence[Variable]
    constraints: Sequence[Constraint] = ()
    greatest: float = 1.0


def linear_form(aggregation: str, weights: Sequence[float], gamma: Expr | None = None) -> LinearForm:
    if aggregation in (MAX_MIN, WEIGHTED_MAX_MIN):
        shares = [1.0] * len(weights) if aggregation == MAX_MIN else weights
        greatest = 1 / max(shares)  # no satisfaction exceeds 1
        variable = _level("least", greatest)
        least = symbol(variable.key)
        return LinearForm(least, [share * least for share in shares], [variable], greatest=greatest)
    variables = [_level(k) for k in range(len(weights))]
    each = [symbol(variable.key) for variable in variables]
    mean = total(weight * level for weight, level in zip(weights, each, strict=True))
    if aggregation == ADDITIVE:
        return LinearForm(mean, each, variables)
    assert gamma is not None
    variables.append(_level("least"))
    least = symbol(variables[-1].key)
    below_each = [hidden(LEAST, least - level, "<=", ZERO) for level in each]
    return LinearForm(gamma * least + (1 - gamma) * mean, each, variables, below_each)


def _level(which: int | str, greatest: float = 1.0) -> Variable:
    return Variable(("satisfaction", which), LEVEL, 0.0, greatest, natural=(0.0, greatest), hidden=True)
