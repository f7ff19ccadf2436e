"""Plots of problems, solutions and studies.

Each takes `ax=`, or else opens a new figure, and returns its Matplotlib axes. None changes a global setting.
"""

from fuzzylot.plots.frontiers import frontier
from fuzzylot.plots.games import best_replies
from fuzzylot.plots.memberships import membership
from fuzzylot.plots.plans import plan
from fuzzylot.plots.policy import cost
from fuzzylot.plots.simulation import simulation
from fuzzylot.plots.studies import fuzzy_optimum, tornado
from fuzzylot.plots.surfaces import contour, surface
from fuzzylot.plots.sweeps import sweep_lines, sweep_map

__all__ = [
    "best_replies",
    "contour",
    "cost",
    "frontier",
    "fuzzy_optimum",
    "membership",
    "plan",
    "simulation",
    "surface",
    "sweep_lines",
    "sweep_map",
    "tornado",
]
