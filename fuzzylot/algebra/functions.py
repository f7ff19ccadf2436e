"""The functions of one argument: value, derivative and shape, stated once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzylot.algebra.expression import Expr, call

Array = NDArray[Any]

ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Function:
    value: Callable[[Any], Any]
    derivative: Callable[[Expr], Expr]
    direction: int
    """1 if the function rises, -1 if it falls, 0 if it swings between -1 and 1."""
    curvature: int = 0
    """1 if convex, -1 if concave, 0 if neither."""
    inverse: Callable[[Any], Any] | None = None
    needs_positive: bool = False


def normal_cdf(z: Any) -> Any:
    from scipy.special import ndtr

    return ndtr(z)


def normal_loss(z: Any) -> Any:
    """E max(Z - z, 0) for a standard normal Z."""
    near = np.minimum(z, 40.0)  # the loss is 0 in double precision from here on, and inf * 0 is not
    return np.maximum(np.exp(-near * near / 2) / ROOT_TWO_PI - near * normal_cdf(-near), 0.0)


def free_loss(z: Any) -> Any:
    """The largest E max(Z - z, 0) over all Z with mean 0 and variance 1."""
    outer = np.hypot(1.0, z) + np.abs(z)
    return np.where(np.asarray(z) > 0, 0.5 / outer, outer / 2)


FUNCTIONS = {
    "sqrt": Function(np.sqrt, lambda x: 0.5 / call("sqrt", x), 1, -1, np.square, needs_positive=True),
    "exp": Function(np.exp, lambda x: call("exp", x), 1, 1, np.log),
    "log": Function(np.log, lambda x: 1 / x, 1, -1, np.exp, needs_positive=True),
    "normal_cdf": Function(normal_cdf, lambda x: call("exp", -0.5 * x**2) / ROOT_TWO_PI, 1),
    "normal_loss": Function(normal_loss, lambda x: -call("normal_cdf", -x), -1, 1),
    "free_loss": Function(free_loss, lambda x: -call("free_loss", x) / call("sqrt", 1 + x**2), -1, 1),
    "tanh": Function(np.tanh, lambda x: 1 - call("tanh", x) ** 2, 1),
    "atan": Function(np.arctan, lambda x: 1 / (1 + x**2), 1),
    "sin": Function(np.sin, lambda x: call("cos", x), 0),
    "cos": Function(np.cos, lambda x: -call("sin", x), 0),
}
