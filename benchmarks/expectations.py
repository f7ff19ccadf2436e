"""The examples with random variables, and a sweep of newsvendors beside a SciPy loop. Prints Markdown."""

import math

import numpy as np
from measure import heading, in_turn, row, spread
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import fuzzylot as fl

EXAMPLES = ("newsvendor", "imperfect-quality", "reorder-point", "spare-parts", "fuzzy-random-demand")
ROUNDS = 3
SHAPES = np.linspace(1.5, 12, 2000)
SCALE, OVER, UNDER = 15, 4, 7
EVERY = 40
"""The loop with SciPy's own density solves every so many of the scenarios, and its time is scaled up."""


def examples() -> None:
    """Each is read, built and solved anew."""
    fl.example("newsvendor").solve()
    times, solutions = in_turn({name: lambda name=name: fl.example(name).solve() for name in EXAMPLES}, ROUNDS)
    heading("Examples with random variables, once Python has started:", "example", "seconds", "optimality")
    for name, seconds in times.items():
        row(f"`{name}`", spread(seconds), solutions[name].optimality)


def swept() -> np.ndarray:
    problem = fl.Problem(
        "custom",
        cost=f"expected({OVER}*max(Q - X, 0) + {UNDER}*max(X - Q, 0))",
        parameters={"shape": 4},
        random={"X": f"gamma(shape, {SCALE})"},
        decisions={"Q": {"min": 0}},
    )
    return fl.sweep(problem, vary={"shape": SHAPES}).objective.to_numpy()


def density_by_hand(x: float, shape: float) -> float:
    return math.exp((shape - 1) * math.log(x / SCALE) - x / SCALE - math.lgamma(shape)) / SCALE


def density_of_scipy(x: float, shape: float) -> float:
    return stats.gamma.pdf(x, shape, scale=SCALE)


def loop(density, shapes: np.ndarray) -> np.ndarray:
    def cost(Q: float, shape: float) -> float:
        left_over = quad(lambda x: (Q - x) * density(x, shape), 0, Q)[0]
        short = quad(lambda x: (x - Q) * density(x, shape), Q, np.inf)[0]
        return OVER * left_over + UNDER * short

    return np.array([minimize_scalar(cost, bounds=(0, 1000), args=(shape,)).fun for shape in shapes.tolist()])


def exact() -> np.ndarray:
    """At the critical fractile, with the gamma distribution's loss function."""
    Q = stats.gamma.ppf(UNDER / (OVER + UNDER), SHAPES, scale=SCALE)
    short = SHAPES * SCALE * stats.gamma.sf(Q, SHAPES + 1, scale=SCALE) - Q * stats.gamma.sf(Q, SHAPES, scale=SCALE)
    return OVER * (Q - SHAPES * SCALE) + (OVER + UNDER) * short


def sweep() -> None:
    jobs = {
        "`fl.sweep`": swept,
        "`quad` of `scipy.stats.gamma.pdf`, and `minimize_scalar`": lambda: loop(density_of_scipy, SHAPES[::EVERY]),
        "the same, with the density typed by hand": lambda: loop(density_by_hand, SHAPES),
    }
    times, costs = in_turn(jobs, ROUNDS)
    heading(f"{len(SHAPES):,} newsvendors with gamma demand:", "method", "seconds", "ratio", "worst relative error")
    ours = np.array(times["`fl.sweep`"])
    for name, found in costs.items():
        step = len(SHAPES) // len(found)
        seconds, error = step * np.array(times[name]), abs(found / exact()[::step] - 1).max()
        row(name, spread(seconds), spread(seconds / ours, ".1f"), f"{error:.0e}")


if __name__ == "__main__":
    examples()
    sweep()
