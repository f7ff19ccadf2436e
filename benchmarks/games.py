"""Holds seeded random games against a nested grid search, and times the examples: python benchmarks/games.py [COUNT]

The grid search is plain NumPy. Each fuzzy cost enters its formula linearly, so there it is its graded mean.
"""

import itertools
import sys
import time
from collections import defaultdict

import numpy as np
from measure import heading, row

import fuzzylot as fl

EXAMPLES = ("double-marginalisation", "buyer-and-vendor", "coordinating-discount", "competing-retailers")
AGREEMENT = 1e-5


def grid_best(value, low, high, count=1, also=(), points=201, zooms=6):
    """For `count` functions at once, where each is greatest. `value` takes and gives arrays with a row for each."""
    bottom, top = np.full((count, 1), float(low)), np.full((count, 1), float(high))
    for _ in range(zooms):
        grid = bottom + (top - bottom) * np.linspace(0, 1, points)
        best = np.take_along_axis(grid, value(grid).argmax(axis=1)[:, None], axis=1)
        step = (top - bottom) / (points - 1)
        bottom, top = np.maximum(best - step, low), np.minimum(best + step, high)
    rivals = np.hstack([best, *(np.broadcast_to(x, best.shape) for x in also)])
    return np.take_along_axis(rivals, value(rivals).argmax(axis=1)[:, None], axis=1)


def leaders_best(value, low, high):
    """`value` takes a column of moves."""
    move = grid_best(lambda grid: value(grid.T).T, low, high, points=1001, zooms=4)
    return value(move).item()


def fuzzy(random, low, high):
    """A triangle, and its graded mean."""
    vertices = random.uniform(low, high) * np.array([random.uniform(0.7, 1), 1, random.uniform(1, 1.4)])
    return vertices.tolist(), vertices @ [1, 4, 1] / 6


def game(order, players, decisions, parameters, **keys):
    bounds = {name: dict(zip(("min", "max", "integer"), ends, strict=False)) for name, ends in decisions.items()}
    return fl.Problem("custom", game=order, players=players, decisions=bounds, parameters=parameters, **keys)


def curved_demand(random):
    """The retailer has a shelf, and must be left enough to take part."""
    (cost, c), a, k = fuzzy(random, 4, 12), random.uniform(500, 3000), random.uniform(0.05, 0.15)
    shelf, least = a * random.uniform(0.03, 0.2), random.uniform(0.1, 0.8) * a / k * np.exp(-2 - k * c)

    def maker(w):
        def retailer(p):
            return np.where(a * np.exp(-k * p) <= shelf, (p - w) * a * np.exp(-k * p), -np.inf)

        p = grid_best(retailer, 0, 150, len(w))
        return np.where(retailer(p) >= least, (w - c) * a * np.exp(-k * p), -np.inf)

    players = {"leader": {"profit": "(w - c)*D", "chooses": "w"}, "retailer": {"profit": "(p - w)*D", "chooses": "p"}}
    problem = game(
        ["leader", "retailer"],
        players,
        {"w": (0, 80), "p": (0, 150)},
        {"c": cost, "a": a, "k": k, "shelf": shelf, "least": least},
        definitions={"D": "a*exp(-k*p)"},
        constraints={"room": "D <= shelf", "fair": {"rule": "(p - w)*D >= least", "player": "leader"}},
    )
    return problem, leaders_best(maker, 0, 80)


def price_and_lot(random):
    (cost, c), (ordering, A), a, h = fuzzy(random, 5, 15), fuzzy(random, 30, 200), random.uniform(1500, 4000), 3.0
    b = a / 50

    def maker(w):
        def retailer(p):
            # The lot is on a grid of its own, in the square root of demand.
            factor = grid_best(lambda x: -(A / x + h * x / 2), 0.1, 100).item()
            return (p - w) * (a - b * p) - (A / factor + h * factor / 2) * np.sqrt(a - b * p)

        return (w - c) * (a - b * grid_best(retailer, 10, 49, len(w)))

    players = {
        "leader": {"profit": "(w - c)*D", "chooses": "w"},
        "retailer": {"profit": "(p - w)*D - A*D/Q - h*Q/2", "chooses": ["p", "Q"]},
    }
    decisions, parameters = (
        {"w": (5, 42), "p": (10, 49), "Q": (1, 2000)},
        {"c": cost, "A": ordering, "a": a, "b": b, "h": h},
    )
    problem = game(["leader", "retailer"], players, decisions, parameters, definitions={"D": "a - b*p"})
    return problem, leaders_best(maker, 5, 42)


def price_break(random):
    (ordering, A), (setup, S) = fuzzy(random, 20, 80), fuzzy(random, 50, 500)
    D, h = random.uniform(1000, 5000), random.uniform(2, 8)
    least = np.sqrt(2 * A * D / h) * random.uniform(1.2, 4)

    def vendor(r):
        Q = grid_best(lambda Q: np.where(least <= Q, r * D, 0) - A * D / Q - h * Q / 2, 10, 5000, len(r), [least])
        return -S * D / Q - np.where(least <= Q, r * D, 0)

    players = {
        "leader": {"cost": "S*D/Q + paid", "chooses": "r"},
        "buyer": {"cost": "A*D/Q + h*Q/2 - paid", "chooses": "Q"},
    }
    parameters, paid = {"A": ordering, "S": setup, "D": D, "h": h, "least": least}, {"paid": "if(Q >= least, r*D, 0)"}
    problem = game(["leader", "buyer"], players, {"r": (0, 3), "Q": (10, 5000)}, parameters, definitions=paid)
    return problem, -leaders_best(vendor, 0, 3)


def shipments(random):
    """The buyer leads, and bears a share of the vendor's set-ups, whose number jumps."""
    (ordering, A), (setup, S) = fuzzy(random, 10, 50), fuzzy(random, 200, 900)
    D, hb, hv, share = random.uniform(800, 3000), random.uniform(4, 9), random.uniform(1, 4), random.uniform(0.05, 0.5)

    def buyer(Q):
        n = np.arange(1, 16)
        n = n[(S * D / (n * Q) + hv * Q * n / 2).argmin(axis=1)][:, None]
        return -(A * D / Q + hb * Q / 2 + share * S * D / (n * Q))

    players = {
        "leader": {"cost": "A*D/Q + hb*Q/2 + share*S*D/(n*Q)", "chooses": "Q"},
        "vendor": {"cost": "S*D/(n*Q) + hv*Q*n/2", "chooses": "n"},
    }
    parameters = {"A": ordering, "S": setup, "D": D, "hb": hb, "hv": hv, "share": share}
    problem = game(["leader", "vendor"], players, {"Q": (20, 600), "n": (1, 15, True)}, parameters)
    teeth = np.linspace(20, 600, 30)  # the cost is a saw, so each stretch is searched
    return problem, -max(leaders_best(buyer, low, high) for low, high in itertools.pairwise(teeth))


def two_retailers(random):
    (cost, c), (a1, a2), cross = fuzzy(random, 3, 10), random.uniform(300, 600, 2), random.uniform(1, 6)
    cap = random.uniform(35, 90)

    def maker(w):
        p2 = np.zeros_like(w)
        for _ in range(8):
            p1 = grid_best(lambda p, p2=p2: (p - w) * (a1 - 10 * p + cross * p2), 0, cap, len(w), points=41)
            p2 = grid_best(lambda p, p1=p1: (p - w) * (a2 - 10 * p + cross * p1), 0, 200, len(w), points=41)
        return (w - c) * (a1 + a2 - (10 - cross) * (p1 + p2))

    players = {
        "leader": {"profit": "(w - c)*(D1 + D2)", "chooses": "w"},
        "first": {"profit": "(p1 - w)*D1", "chooses": "p1"},
        "second": {"profit": "(p2 - w)*D2", "chooses": "p2"},
    }
    problem = game(
        ["leader", ["first", "second"]],
        players,
        {"w": (0, 100), "p1": (0, cap), "p2": (0, 200)},
        {"c": cost, "a1": a1, "a2": a2, "cross": cross},
        definitions={"D1": "a1 - 10*p1 + cross*p2", "D2": "a2 - 10*p2 + cross*p1"},
    )
    return problem, leaders_best(maker, 0, 100)


def at_once(random):
    """Two firms choose quantities, with rising costs. The figure compared is the profit of the first."""
    (cost, c), a, rise, power = fuzzy(random, 5, 20), random.uniform(80, 200), random.uniform(0.2, 2), 1.5
    y = np.zeros((1, 1))
    for _ in range(25):
        x = grid_best(lambda x, y=y: x * (a - x - y - c), 0, 200)
        y = grid_best(lambda y, x=x: y * (a - x - y) - rise * y**power, 1, 200)
    players = {
        "leader": {"profit": "x*(a - x - y - c)", "chooses": "x"},
        "rival": {"profit": f"y*(a - x - y) - rise*y^{power}", "chooses": "y"},
    }
    problem = game("nash", players, {"x": (0, 200), "y": (1, 200)}, {"c": cost, "a": a, "rise": rise})
    return problem, (x * (a - x - y - c)).item()


KINDS = {
    "curved demand, a shelf and a participation constraint": curved_demand,
    "a follower with a price and a lot": price_and_lot,
    "a follower at a price break": price_break,
    "a follower with a whole number of shipments": shipments,
    "two followers, one with a price cap": two_retailers,
    "two players at once": at_once,
}


def timed(problem):
    start = time.process_time()
    return problem.solve(), time.process_time() - start


def main(count):
    fl.example("eoq").solve()  # the imports
    heading("The examples, once Python has started", "example", "seconds of processor time", "optimality")
    for name in EXAMPLES:
        solution, seconds = timed(fl.example(name))
        row(f"`{name}`", f"{seconds:.1f}", solution.optimality)

    found = defaultdict(list)
    for seed in range(count):
        kind, make = list(KINDS.items())[seed % len(KINDS)]
        problem, expected = make(np.random.default_rng(seed))
        solution, seconds = timed(problem)
        error = abs(solution.players["leader"]["objective"] / expected - 1)
        found[kind].append((error, solution.optimality == "global", seconds))
        if not error <= AGREEMENT:
            print(f"Seed {seed} gives {solution.players['leader']['objective']}, and the grid {expected}.")
    title = f"{count} random games against a nested grid search, by the first player's objective"
    heading(title, "game", "agree", "worst difference", "proved global", "median seconds")
    for kind, results in found.items():
        errors, proved, seconds = np.array(results).T
        agree = f"{(errors <= AGREEMENT).sum()} of {len(errors)}"
        row(kind, agree, f"{errors.max():.0e}", f"{proved.sum():.0f}", f"{np.median(seconds):.1f}")
    if not all(error <= AGREEMENT for results in found.values() for error, _, _ in results):
        sys.exit("Some games do not agree.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
