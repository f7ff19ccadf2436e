"""Stand-ins for the normal distribution, made of functions that every Pyomo solver knows.

The upper tail is an integral of exp(-t²)/(t² + z²/2) over all t. The midpoint rule with step h, plus a term for the
two poles, gives that integral with an error of about exp(-π²/h²), which for h = 1/2 is below rounding. The result is
smooth, has no branches, and has no fitted coefficient.
"""

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.polynomial import chebyshev

from fuzzylot.algebra import special

ACCURACY = 1e-15
"""normal_cdf and normal_loss are no further than this from the true value, or this share of one above 1."""

_STEP = 0.5
_NODES = [(k + 0.5) * _STEP for k in range(12)]
_ROOT_TWO = math.sqrt(2)


def normal_cdf(z: Any) -> Any:
    return (1 + _poles(z)) / 2 - pyo.exp(-(z**2) / 2) * z * _midpoint_sum(z)


def normal_loss(z: Any) -> Any:
    """The density, less z times the upper tail."""
    return pyo.exp(-(z**2) / 2) * (1 / math.sqrt(2 * math.pi) - z**2 * _midpoint_sum(z)) - z * (1 - _poles(z)) / 2


def _midpoint_sum(z: Any) -> Any:
    square = z**2
    return sum(_ROOT_TWO * _STEP / math.pi * math.exp(-t * t) / (2 * t * t + square) for t in _NODES)


def _poles(z: Any) -> Any:
    # AMPL's solver library cannot differentiate tanh beyond 710. It is 1 long before its argument levels off at 600.
    x = math.pi / (_ROOT_TWO * _STEP) * z
    return pyo.tanh(x / (1 + (x / 600) ** 8) ** 0.125)


_QUANTILE_RANGE = math.log(3), math.log(48)  # of log(3 + w), which reaches down to a tail of 1e-20


def normal_quantile(p: Any) -> Any:
    """(2p - 1) times a smooth function of w = -log(4p(1 - p)), as in Giles (2011). It is right to 1e-12 of its size."""
    low, high = _QUANTILE_RANGE
    t = (2 * pyo.log(3 - pyo.log(4 * p * (1 - p))) - low - high) / (high - low)
    return (2 * p - 1) * reduce(lambda value, coefficient: value * t + coefficient, _quantile_coefficients())


@cache
def _quantile_coefficients() -> list[float]:
    """Of Chebyshev's interpolant, from the highest power down."""

    def factor(t: Any) -> Any:
        low, high = _QUANTILE_RANGE
        w = np.exp((low + high + t * (high - low)) / 2) - 3
        x = np.sqrt(-np.expm1(-w))
        return -special.normal_quantile(np.exp(-w) / (2 * (1 + x))) / x

    return [float(x) for x in chebyshev.cheb2poly(chebyshev.chebinterpolate(factor, 38))[::-1]]


STAND_INS: dict[str, Callable[[Any], Any]] = {
    "normal_cdf": normal_cdf,
    "normal_loss": normal_loss,
    "normal_quantile": normal_quantile,
    "gamma": lambda x: pyo.exp(special.log_gamma(pyo, x)),
    "convex": lambda x: x,
}
