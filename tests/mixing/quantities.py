"""Fuzzy numbers, each as a problem file writes it and as its α-cuts, and the ways to rank them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

PLAIN_SHAPES = ("crisp", "triangle", "trapezoid")
FURTHER_SHAPES = ("pentagon", "hexagon", "curved", "generalised", "intuitionistic")
HEIGHT = 0.8
CORNERS = {
    "triangle": [-1, 0, 1],
    "trapezoid": [-1, -0.3, 0.2, 1],
    "pentagon": [-1, -0.3, 0, 0.7, 1],
    "hexagon": [-1, -0.8, -0.2, 0.1, 0.3, 1],
}
"""Where the vertices lie, as shares of the spread on their side."""


@dataclass(frozen=True)
class Quantity:
    written: object
    cut: Callable
    """From the grades and the index of a layer to the lower and the upper ends."""
    height: float = 1.0


def crisp(value):
    return Quantity(value, lambda grade, layer: (value + 0 * grade, value + 0 * grade))


def polygon_cut(vertices, grade):
    side = (len(vertices) + 1) // 2
    grades = np.linspace(0, 1, side)
    return np.interp(grade, grades, vertices[:side]), np.interp(grade, grades, vertices[::-1][:side])


def fuzzy(shape, middle, below, above):
    """A number around `middle`, whose support reaches `below` down and `above` up."""

    def vertices(polygon, widening=1.0):
        return [middle + widening * share * (below if share < 0 else above) for share in CORNERS[polygon]]

    if shape == "crisp":
        return crisp(middle)
    if shape == "curved":
        ends = [f"{middle!r} - {below!r}*(1 - alpha^2)", f"{middle!r} + {above!r}*(1 - alpha)^2"]
        return Quantity({"cut": ends}, lambda a, layer: (middle - below * (1 - a**2), middle + above * (1 - a) ** 2))
    if shape == "generalised":
        written = {"vertices": vertices("trapezoid"), "height": HEIGHT}
        return Quantity(written, lambda grade, layer: polygon_cut(written["vertices"], grade / HEIGHT), HEIGHT)
    if shape == "intuitionistic":
        layers = vertices("triangle"), vertices("triangle", 1.4)
        written = {"membership": layers[0], "non_membership": layers[1]}
        return Quantity(written, lambda grade, layer: polygon_cut(layers[layer], grade))
    return Quantity(vertices(shape), lambda grade, layer: polygon_cut(vertices(shape), grade))


def gauss_levels(panels):
    """Levels from 0 to 1, and their weights in an integral. With an even count of panels, ½ is an edge."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    levels = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return levels.ravel(), np.tile(weights / 2 / panels, panels)


DEFUZZIFIERS = {
    "graded-mean": "graded-mean",
    "signed-distance": "signed-distance",
    "cautious": {"name": "signed-distance", "upper_weight": 0.8},
    "centroid": "centroid",
}


def defuzzified(defuzzifier, lower, upper, levels, weights):
    """The last axis of `lower` and `upper` runs over the levels."""
    if defuzzifier == "graded-mean":
        return (lower + upper) @ (levels * weights)
    if defuzzifier == "cautious":
        return (0.2 * lower + 0.8 * upper) @ weights
    middle = (lower + upper) / 2
    if defuzzifier == "signed-distance":
        return middle @ weights
    width = upper - lower + 1e-100  # so that a crisp number is its own centroid
    return (middle * width) @ weights / (width @ weights)
