"""How long fuzzy goals take: two examples, their frontiers, and a plan with three goals, once Python has started."""

import numpy as np
from measure import heading, in_turn, row, spread

import fuzzylot as fl

ROUNDS = 5


def frontier(name: str, *goals: str) -> str:
    table = fl.frontier(fl.example(name), points=50, goals=goals, progress=False).table
    return f"{len(table)} efficient policies, {(table.optimality == 'global').sum()} proved"


def solve(name: str) -> str:
    solution = fl.example(name).solve()
    return f"satisfaction {solution.satisfaction:.4f}, {solution.optimality}"


def lai_and_hwang(products: int = 10, periods: int = 12) -> str:
    """The example `possibilistic-goals`, with seeded data for more products and periods. It is read here too."""
    random, keys = np.random.default_rng(0), fl.example("possibilistic-goals").to_dict()

    def triangles(low: float, high: float, *shape: int) -> list:
        spreads = random.uniform([0.75, 1, 1.05], [0.95, 1, 1.45], (*shape, 3))
        return (random.uniform(low, high, (*shape, 1)) * spreads).round(2).tolist()

    keys["sets"] = {"p": products, "t": periods}
    keys["parameters"] |= {
        "regular[p]": triangles(10, 20, products),
        "overtime[p]": triangles(20, 28, products),
        "bought[p]": triangles(22, 30, products),
        "hours[p]": triangles(0.5, 1, products),
        "D[p,t]": triangles(150, 400, products, periods),
        "capacity": [180 * products, 200 * products, 210 * products],
    }
    solution = fl.Problem(**keys).solve()
    return f"{len(solution.decisions)} decisions, satisfaction {solution.satisfaction:.4f}, {solution.optimality}"


def main() -> None:
    # Each job loads its problem anew, so that it pays for compiling too.
    jobs = {
        "`cost-against-carbon`: the payoff table and both phases": lambda: solve("cost-against-carbon"),
        "`soft-limits`: the payoff table and both phases": lambda: solve("soft-limits"),
        "`cost-against-carbon`: a frontier of 50 points": lambda: frontier("cost-against-carbon", "cheap", "green"),
        "`soft-limits`: a frontier of 50 points": lambda: frontier("soft-limits", "cheap", "room"),
        "Lai and Hwang's goals, 10 products and 12 periods, with the payoff table": lai_and_hwang,
    }
    in_turn(jobs, 1)  # the imports
    times, results = in_turn(jobs, ROUNDS)
    heading(f"Fuzzy goals: the median of {ROUNDS} rounds, once Python has started", "job", "seconds", "result")
    for name in jobs:
        row(name, spread(times[name]), results[name])


if __name__ == "__main__":
    main()
