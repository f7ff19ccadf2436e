"""Three ways from a fuzzy number to a crisp one. They work on floats, arrays and expressions alike."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

Level = tuple[Any, Any, Any, Any]
"""A quadrature node: its level α, its weight, and the two ends of the cut there."""

# Keeps the centroid finite as the widths close, and moves it by less than this share of its value.
_WIDTH_FLOOR = 1e-9
_GAUSS_PAIR = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


@dataclass(frozen=True)
class Defuzzifier:
    integrate: Callable[[Sequence[Level]], Any]
    weights: tuple[int, int, int, int] | None
    """The shares of a trapezoid's vertices, where the defuzzifier is linear."""

    def of_trapezoid(self, vertices: Sequence[Any]) -> Any:
        a1, a2, a3, a4 = vertices
        if self.weights:
            w1, w2, w3, w4 = self.weights
            return (w1 * a1 + w2 * a2 + w3 * a3 + w4 * a4) / sum(self.weights)
        return self.integrate([(α, 0.5, a1 + α * (a2 - a1), a4 - α * (a4 - a3)) for α in _GAUSS_PAIR])


def _graded_mean(levels: Sequence[Level]) -> Any:
    return sum(weight * α * (low + high) for α, weight, low, high in levels)


def _signed_distance(levels: Sequence[Level]) -> Any:
    return sum(weight * (low + high) for _, weight, low, high in levels) / 2


def _centroid(levels: Sequence[Level]) -> Any:
    # Moments about the signed distance, because high² - low² cancels badly for a narrow number.
    centre = _signed_distance(levels)
    area = sum(weight * (high - low) for _, weight, low, high in levels)
    moment = sum(weight * (high - low) * ((low + high) / 2 - centre) for _, weight, low, high in levels)
    return centre + moment * area / (area**2 + (_WIDTH_FLOOR * centre) ** 2 + 1e-70)


DEFUZZIFIERS = {
    "graded-mean": Defuzzifier(_graded_mean, (1, 2, 2, 1)),
    "signed-distance": Defuzzifier(_signed_distance, (1, 1, 1, 1)),
    "centroid": Defuzzifier(_centroid, None),
}
