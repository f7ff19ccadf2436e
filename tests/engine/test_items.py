"""Many items under shared rules, against a Lagrangian bisection and brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx
from support import GRADED, assert_checked, route_for, slope

import fuzzylot as fl


def bisect(a, b, space, room):
    """The lots and the price that minimise sum(a/Q + b*Q) under sum(space*Q) <= room. Items lie along the last axis."""
    low, high = np.zeros((*a.shape[:-1], 1)), 1e6
    for _ in range(80):
        price = (low + high) / 2
        lots = np.sqrt(a / (b + price * space))
        over = (space * lots).sum(axis=-1, keepdims=True) > room
        low, high = np.where(over, price, low), np.where(over, high, price)
    return lots, price[..., 0]


@pytest.mark.parametrize("count, quantity", [(1, "crisp"), (5, "triangular"), (60, "crisp")])
def test_the_shared_multiplier(count, quantity, route):
    rng = np.random.default_rng(count)
    demand, holding, space = np.sort(rng.uniform(500, 900, (count, 4))), *rng.uniform(1, 9, (2, count))
    items = [
        {"name": f"P{i}", "demand": list(demand[i]), "holding_cost": holding[i], "space": space[i]}
        for i in range(count)
    ]
    keys = {"items": items, "parameters": {"order_cost": 40}, "constraints": {"room": f"sum(space*Q) <= {50 * count}"}}
    solution = fl.Problem("eoq", quantity=quantity, **keys).solve(solver=route)
    a, b = 40 * demand @ GRADED, holding / 2
    lots, price = bisect(a, b, space, 50 * count)
    assert_checked(solution)
    assert list(solution.constraints.loc["room"]) == [approx(price), approx(-price), 0, True]
    assert [np.max(item["decisions"]["Q"]) for item in solution.items.values()] == approx(lots)
    assert [item["objective"] for item in solution.items.values()] == approx(a / lots + b * lots)
    assert solution.objective == approx((a / lots + b * lots).sum(), rel=1e-10)


def test_a_rule_without_a_sum_holds_for_each_item():
    items = [{"name": "small", "demand": 100}, {"name": "large", "demand": 10_000}]
    keys = {"parameters": {"order_cost": 50, "holding_cost": 1}, "constraints": {"cap": "Q <= 500"}}
    table = fl.Problem("eoq", items=items, **keys).solve().constraints
    assert list(table.loc["cap[small]"]) == [0, 0, approx(400), False]
    assert list(table.loc["cap[large]"]) == [approx(1.5), approx(-1.5), 0, True]


def vendors(seed, count, most, power=0, runs=None, alike=False):
    """Items with an integer each, and by brute force the least cost, its integers and its price."""
    rng = np.random.default_rng(seed)
    demand, setup, space = rng.uniform(500, 5000, count), rng.uniform(50, 600, count), rng.uniform(0.2, 3, count)
    if alike:
        demand[:], setup[:], space[:] = demand[0], setup[0], space[0]
    m = np.array(list(itertools.product(range(1, most + 1), repeat=count)), float)
    m = m[m.sum(axis=1) <= (runs or np.inf)]
    a, b = demand * (40 + setup / m), 0.1 * ((m - 1 - (m - 2) / 3) * 10 + 14)
    room = 0.6 * (space * m**power * np.sqrt(a / b))[np.sqrt(a * b).sum(axis=1).argmin()].sum()
    lots, price = bisect(a, b, space * m**power, room)
    costs = (a / lots + b * lots).sum(axis=1)
    shared = {"order_cost": 40, "production_cost": 10, "purchase_cost": 14, "production_ratio": 3, "carrying_rate": 0.2}
    problem = fl.Problem(
        "adjustable-rate",
        items=[{"name": f"P{i}", "demand": demand[i], "setup_cost": setup[i], "space": space[i]} for i in range(count)],
        parameters=shared | {"safety_factor": 0, "demand_sd": 1, "lead_time": 1},
        decisions={"m": {"max": most}},
        constraints={"room": f"sum(space*Q*m^{power}) <= {room}"} | ({"runs": f"sum(m) <= {runs}"} if runs else {}),
    )
    return problem, costs.min(), list(m[costs.argmin()]), price[costs.argmin()]


@pytest.mark.parametrize("seed, power, runs", [(0, 0, None), (1, 1, None), (2, 0, 9), (3, 1, 7)])
def test_free_integers_against_brute_force(seed, power, runs):
    problem, cost, integers, price = vendors(seed, 4, 7, power, runs)
    solution = problem.solve(solver=route_for(seed))
    assert (solution.objective, solution.optimality) == (approx(cost, rel=1e-9), "global")
    assert [item["decisions"]["m"] for item in solution.items.values()] == integers
    assert solution.constraints.multiplier["room"] == approx(price)
    assert len(solution.candidates) < 7**4 / 10


def test_lead_time_items_choose_their_own_segments():
    keys = fl.example("lead-time").with_values(arithmetic="function", lead_time_demand_error=0).to_dict()
    deviations = {"steady": 0.5, "usual": 7, "wild": 40}
    del keys["parameters"]["demand_sd"]
    items = [{"name": name, "demand_sd": sd} for name, sd in deviations.items()]

    def shared(room):
        return fl.Problem(**keys, items=items, constraints={"room": f"sum(Q) <= {room}"}).solve(locally=True)

    solution = shared(300)
    price = solution.constraints.multiplier["room"]
    assert price == approx(-slope(lambda room: shared(room).objective, 300), rel=1e-5)
    for name, sd in deviations.items():
        priced = keys | {"parameters": keys["parameters"] | {"demand_sd": sd}, "extra_cost": f"{price}*Q"}
        assert solution.items[name]["decisions"] == approx(fl.Problem(**priced).solve().decisions)
    assert len({item["decisions"]["L"] for item in solution.items.values()}) > 1


def test_items_that_are_alike_tie_at_the_best_prices_and_are_still_proved():
    problem, cost, _, price = vendors(2, 5, 4, runs=7.5, alike=True)
    solution = problem.solve()
    assert (solution.objective, solution.constraints.multiplier["room"]) == approx((cost, price))
    assert solution.optimality == "global"


def test_the_items_of_an_edited_model_are_recognised_and_solved_apart():
    problem, cost, integers, _ = vendors(1, 6, 4, power=1)
    solution = fl.solve(problem.build())
    assert [item["decisions"]["m"] for item in solution.items.values()] == integers
    assert (solution.objective, solution.optimality) == (approx(cost), "global")
    assert "Lagrangian decomposition by item" in solution.to_dict()["method"]
