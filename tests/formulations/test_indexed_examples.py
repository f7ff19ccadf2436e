"""The shipped examples with sets, each against a calculation of its own, with the data typed in again."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import fuzzylot as fl


def graded(low, likely, high):
    return (low + 4 * likely + high) / 6


def solved(name):
    solution = fl.example(name).solve()
    assert solution.optimality == "global"
    return solution


def test_wagner_whitin_by_their_own_recursion():
    demand = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]
    setup = [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]
    best = [(0, [])]
    for end in range(1, 13):
        options = []
        for start in range(end):
            cost = best[start][0] + setup[start] + sum((t - start) * demand[t] for t in range(start, end))
            options.append((cost, [*best[start][1], sum(demand[start:end]), *[0] * (end - start - 1)]))
        best.append(min(options))
    solution = solved("wagner-whitin")
    assert solution.objective == pytest.approx(best[12][0]) == 864
    assert solution.table("x").tolist() == pytest.approx(best[12][1])


def test_capacitated_lots_by_trying_the_setups():
    demand = np.array([[40, 55, 20, 70, 65, 30], [25, 0, 45, 35, 0, 60], [60, 30, 50, 20, 80, 45]])
    setup = [graded(110, 120, 150), graded(70, 90, 100), graded(140, 160, 210)]
    holding, hours, months = np.array([1.2, 0.8, 1.5]), [1, 0.5, 1.2], np.arange(6)

    def alone(item, runs):
        """Without the capacity, each month is served by the last run."""
        last = np.maximum.accumulate(months * runs)
        return setup[item] * sum(runs) + holding[item] * (months - last) @ demand[item]

    def together(runs):
        so_far = np.kron(np.eye(3), np.tri(6))
        sides = np.vstack([-so_far, np.kron(hours, np.eye(6))]), np.r_[-demand.cumsum(axis=1).ravel(), [180] * 6]
        weights = np.outer(holding, 6 - months).ravel()
        found = linprog(weights, *sides, bounds=[(0, None if run else 0) for run in np.ravel(runs)])
        return found.fun - weights @ demand.ravel() + setup @ np.sum(runs, axis=1) if found.success else np.inf

    patterns = [(1, *later) for later in product((0, 1), repeat=5)]
    costs = [{runs: alone(item, runs) for runs in patterns} for item in range(3)]
    bounds = sorted((sum(map(dict.get, costs, runs)), runs) for runs in product(patterns, repeat=3))
    best = np.inf
    for bound, runs in bounds:
        if bound >= best:
            break
        best = min(best, together(runs))
    assert solved("capacitated-lots").objective == pytest.approx(best)


def test_the_aggregate_plan_with_staff_and_stock_eliminated():
    demand, so_far, same = np.array([900, 1100, 1700, 2100, 1500, 1000]), np.tri(6), np.eye(6)
    wage, holding, months_left, nothing = graded(3100, 3200, 3500), graded(5, 6, 9), np.arange(6, 0, -1), 0 * same
    # The unknowns are those hired, those laid off, overtime and output.
    cost = np.r_[900 + wage * months_left, 1400 - wage * months_left, [35] * 6, holding * months_left]
    left = np.block(
        [
            [-50 * so_far, 50 * so_far, -same / 3, same],
            [-20 * so_far, 20 * so_far, same, nothing],
            [nothing, nothing, nothing, -so_far],
        ]
    )
    right = np.r_[[50 * 24] * 6, [20 * 24] * 6, 150 - demand.cumsum() - [0, 0, 0, 0, 0, 200]]
    found = linprog(cost, left, right, bounds=[(0, 4)] * 6 + [(0, None)] * 18)
    constant = 6 * 24 * wage + holding * (150 - demand.cumsum()).sum()
    assert solved("aggregate-plan").objective == pytest.approx(found.fun + constant)


def test_supplier_selection_by_recursion_over_the_stock():
    """All the data are multiples of 10, so some best plan is too. An order is counted in the week that it arrives."""
    prices = graded(9.5, 10, 11), graded(8, 8.6, 10), graded(6, 7.2, 10.5)
    suppliers = list(zip(prices, (15, 60, 140), (0, 1, 3), (10, 50, 150), (80, 160, 400), strict=True))
    by_stock = {20: 0.0}
    for week, demand in enumerate([70, 90, 60, 120, 80]):
        for price, fee, lead, least, most in suppliers:
            for stock, cost in list(by_stock.items()) if week >= lead else ():
                for order in range(least, most + 1, 10):
                    by_stock[stock + order] = min(by_stock.get(stock + order, np.inf), cost + fee + price * order)
        by_stock = {x - demand: cost + 0.4 * (x - demand) for x, cost in by_stock.items() if x >= demand}
    assert solved("supplier-selection").objective == pytest.approx(min(by_stock.values()))


def test_transportation_by_filling_the_first_plant_where_it_saves_most():
    rate, km = graded(0.08, 0.1, 0.15), np.array([[610, 280, 660], [410, 700, 680]])
    demand = np.array([170, 190, 130]) - 0.2 * np.array([30, 30, 10])
    from_ghent = np.array([0, demand[1], 260 - demand[1]])
    solution = solved("transportation")
    assert solution.table("x").to_numpy() == pytest.approx(np.array([from_ghent, demand - from_ghent]))
    assert solution.objective == pytest.approx(rate * (km[0] @ from_ghent + km[1] @ (demand - from_ghent)))
    assert solution.table("serve").multiplier.tolist() == pytest.approx(rate * np.array([410, 280 + 20, 680]))


def test_many_buyers_by_the_square_root_for_each_choice_of_deliveries():
    demand = np.array([graded(1800, 2000, 2400), graded(650, 700, 900), graded(3000, 3200, 3300)])
    n = np.array(list(product(range(1, 11), repeat=3)))
    ordering = graded(500, 600, 800) + n @ [40, 55, 30]
    holding = ((np.array([6, 5, 7.5]) + 2 * (n - 1)) / (2 * n)) @ demand
    best = np.argmin(ordering * holding)
    solution = solved("many-buyers")
    assert solution.objective == pytest.approx(2 * np.sqrt(ordering * holding)[best])
    assert solution.decisions["T"] == pytest.approx(np.sqrt(ordering / holding)[best])
    assert solution.table("n").tolist() == n[best].tolist()
