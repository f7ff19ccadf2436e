"""A linear plan that is spelled out without sets, beside SciPy's `linprog`. Prints Markdown."""

import numpy as np
from measure import heading, in_turn, row, spread
from scipy.optimize import linprog

import fuzzylot as fl

PRODUCTS, PERIODS, ROUNDS = 15, 30, 5
random = np.random.default_rng(0)
DEMAND, UNIT_COST = random.integers(20, 100, (PRODUCTS, PERIODS)), random.integers(5, 15, (PRODUCTS, PERIODS))
HOLDING_COST, CAPACITY = random.integers(1, 4, PRODUCTS), 75 * PRODUCTS
CELLS = [(i, t) for i in range(PRODUCTS) for t in range(PERIODS)]


def by_fuzzylot() -> float:
    terms = {
        f"cost_{i}": " + ".join(f"{UNIT_COST[i, t]}*x_{i}_{t} + {HOLDING_COST[i]}*s_{i}_{t}" for t in range(PERIODS))
        for i in range(PRODUCTS)
    }
    decisions = {f"{name}_{i}_{t}": {"min": 0} for name in "xs" for i, t in CELLS}
    constraints = {
        f"balance_{i}_{t}": f"{f's_{i}_{t - 1}' if t else 0} + x_{i}_{t} - s_{i}_{t} == {DEMAND[i, t]}"
        for i, t in CELLS
    }
    for t in range(PERIODS):
        constraints[f"capacity_{t}"] = " + ".join(f"x_{i}_{t}" for i in range(PRODUCTS)) + f" <= {CAPACITY}"
    problem = fl.Problem(
        "custom", cost=" + ".join(terms), definitions=terms, decisions=decisions, constraints=constraints
    )
    return float(problem.solve().objective)


def by_scipy() -> float:
    carried = np.kron(np.eye(PRODUCTS), np.eye(PERIODS, k=-1) - np.eye(PERIODS))
    used = np.c_[np.tile(np.eye(PERIODS), PRODUCTS), np.zeros((PERIODS, len(CELLS)))]
    cost = np.r_[UNIT_COST.ravel(), np.repeat(HOLDING_COST, PERIODS)]
    balances = np.c_[np.eye(len(CELLS)), carried]
    return float(linprog(cost, used, np.full(PERIODS, CAPACITY), balances, DEMAND.ravel()).fun)


if __name__ == "__main__":
    jobs = {"fuzzylot, read and solved": by_fuzzylot, "`linprog` on matrices": by_scipy}
    in_turn(jobs, 1)
    times, costs = in_turn(jobs, ROUNDS)
    heading(f"A linear plan of {2 * len(CELLS)} variables, once Python has started:", "method", "seconds", "cost")
    for name, seconds in times.items():
        row(name, spread(seconds), f"{costs[name]:,.2f}")
