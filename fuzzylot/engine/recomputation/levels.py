"""The residual of a constraint that holds at a level, from the fuzzy number g that should not exceed 0."""

from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.ranges import Interval
from fuzzylot.engine.recomputation.quantities import Number
from fuzzylot.engine.recomputation.sides import defuzzified
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS


def residual_at_a_level(excess: Number, meaning: str, level: Any, is_equality: bool) -> tuple[Array, Any]:
    """With its error. That of an equality is the greater of its two inequalities'."""
    if meaning == "feasibility":
        (low, low_error), (high, high_error) = _mean_of_end(excess, upper=False), _mean_of_end(excess, upper=True)
        shift = (high - low) * (level / 2 if is_equality else level)
        residual = np.maximum(low + shift, shift - high) if is_equality else low + shift
        return residual, low_error + high_error + excess.error
    if meaning == "necessity":
        residual = excess.end(1 - level, upper=True)
    elif meaning == "credibility":
        possibly, surely = excess.end(np.minimum(2 * level, 1), False), excess.end(np.minimum(2 - 2 * level, 1), True)
        residual = np.where(level <= 0.5, possibly, surely)
    else:
        residual = excess.end(level, upper=False)
        if is_equality:
            residual = np.maximum(residual, -excess.end(level, upper=True))
    return residual, excess.error


def _mean_of_end(number: Number, upper: bool) -> tuple[Array, Any]:
    if number.is_crisp:
        return number.defuzzified

    def ordered_cuts(levels: Array, above: Any) -> Interval:
        """Under vertex-wise, the left end may be the greater."""
        ends = number.cuts(levels, above)
        return np.minimum(*ends), np.maximum(*ends)

    one_end = replace(DEFUZZIFIERS["signed-distance"], upper_weight=float(upper))
    return defuzzified(one_end, ordered_cuts, number.layer.knots, number.is_straight)
