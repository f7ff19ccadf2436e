"""Integers against brute force."""

import itertools

import numpy as np
import pytest
import reference
from pytest import approx
from support import FREE_SHIPMENTS, assert_checked, best_lot, custom, route_for, ruled, warns

import fuzzylot as fl

LOT_AND_COUNT = {"Q": {"min": 0}, "n": {"integer": True, "min": 1}}


@pytest.mark.parametrize("seed, model", list(enumerate([*reference.INTEGERS] * 3)))
def test_the_winner_and_every_candidate(seed, model):
    rng, name = np.random.default_rng(seed), reference.INTEGERS[model]
    keys = reference.random_problem(model, rng, parameters={"setup_cost": [2000, 2500, 4000]})
    cap = best_lot(keys, **{name: 3})[1] * rng.uniform(0.4, 1.5)
    solution = fl.Problem(**keys, constraints={"cap": f"Q <= {cap}"}).solve(solver=route_for(seed))
    costs = {n: best_lot(keys, high=cap, **{name: n})[0] for n in range(1, 120)}
    assert_checked(solution)
    assert (solution.decisions[name], solution.optimality) == (min(costs, key=costs.get), "global")
    assert solution.objective == approx(min(costs.values()), rel=1e-9)
    assert list(solution.candidates.objective) == approx([costs[n] for n in solution.candidates[name]], rel=1e-9)
    alone = fl.Problem(**keys, constraints={"cap": f"Q <= {cap}"}, decisions={name: solution.decisions[name]}).solve()
    assert solution.constraints.multiplier["cap"] == approx(alone.constraints.multiplier["cap"], rel=1e-7)


@pytest.mark.parametrize(
    "rules, lots",
    [
        ({"least": "n >= 40"}, lambda n: (0, np.inf) if n >= 40 else (2, 1)),
        ({"truck": "Q/n <= 100", "least": "Q >= 9000"}, lambda n: (9000, 100 * n)),
        ({"hole": "(n - 7)^2 >= 30", "least": "n >= 2"}, lambda n: (0, np.inf) if n >= 13 else (2, 1)),
        ({"full": "Q == 150*n"}, lambda n: (150 * n, 150 * n)),
        ({"band": "2000 <= Q*n <= 2100"}, lambda n: (2000 / n, 2100 / n)),
    ],
)
def test_rules_that_bar_early_values(rules, lots, route):
    keys = FREE_SHIPMENTS.to_dict()
    costs = {n: best_lot(keys, *lots(n), n=n)[0] for n in range(1, 100)}
    solution = ruled(FREE_SHIPMENTS, **rules).solve(solver=route)
    assert solution.decisions["n"] == min(costs, key=costs.get)
    assert solution.objective == approx(min(costs.values()), rel=1e-9)


def test_a_rule_on_integers_alone_binds_without_a_price():
    entry = ruled(FREE_SHIPMENTS, least="n >= 5000").solve().constraints.loc["least"]
    assert list(entry) == [0, 0, 0, True]


@pytest.mark.parametrize("depth, best", [(300, 9), (900, 140)])
def test_a_far_dip_in_the_cost_is_found(depth, best, route):
    solution = custom(f"1000*(10 + n)/Q + Q*(1 + 9/n) - {depth}*exp(-(n - 140)^2)", LOT_AND_COUNT).solve(solver=route)
    n = np.arange(1, 1000)
    costs = 2 * np.sqrt(1000 * (10 + n) * (1 + 9 / n)) - depth * np.exp(-((n - 140.0) ** 2))
    assert solution.objective == approx(costs.min(), rel=1e-10)
    assert costs[solution.decisions["n"] - 1] == approx(costs[best - 1], rel=1e-12)


def test_two_integers_without_ends(route):
    decisions = LOT_AND_COUNT | {"m": {"integer": True, "min": 1}}
    solution = custom("1000*(100 + n + 2*m)/Q + Q*(1 + 9/n + 30/m)", decisions).solve(solver=route)
    n, m = np.ogrid[1:300, 1:300]
    costs = 2 * np.sqrt(1000 * (100 + n + 2 * m) * (1 + 9 / n + 30 / m))
    assert (solution.objective, solution.optimality) == (approx(costs.min(), rel=1e-11), "global")


@pytest.mark.parametrize("seed", range(8))
def test_uneven_costs_in_two_integers_with_a_rule(seed):
    c = np.random.default_rng(seed).uniform(-3, 3, 6).round(2)
    cost = f"({c[0]})*n^3/20 + ({c[1]})*n*m + ({c[2]})*m^2/3 + 40*exp(-(n - ({c[3]})*m)^2)"
    rule = f"({c[4]})*n + ({c[5]})*m^2 <= 4.005"
    whole = {"integer": True, "min": -6, "max": 9}
    solution = custom(cost, {"n": whole, "m": whole}, constraints={"rule": rule}).solve()
    best = min(
        c[0] * n**3 / 20 + c[1] * n * m + c[2] * m**2 / 3 + 40 * np.exp(-((n - c[3] * m) ** 2))
        for n, m in itertools.product(range(-6, 10), repeat=2)
        if c[4] * n + c[5] * m**2 <= 4.005
    )
    assert (solution.objective, solution.optimality) == (approx(best), "global")


@pytest.mark.parametrize(
    "cost, decisions, expected",
    [
        ("(n - 3.4)^2 + (m + 17.2)^2", {"n": {}, "m": {}}, {"n": 3, "m": -17}),
        ("10400/n + 0.1125*n", {"n": {"min": 1}}, {"n": 304}),
        ("1e10/n + n", {"n": {"min": 1}}, {"n": 100_000}),
        ("(n + 1000.3)^2", {"n": {"max": 5}}, {"n": -1000}),
    ],
)
def test_there_is_no_hidden_limit(cost, decisions, expected):
    solution = custom(cost, {name: ends | {"integer": True} for name, ends in decisions.items()}).solve()
    assert solution.decisions == expected
    assert {type(value) for value in solution.decisions.values()} == {int}


def test_a_best_value_on_the_edge_is_pointed_out():
    problem = FREE_SHIPMENTS.with_values(setup_cost=20_000)
    best = problem.solve().decisions["n"]
    cut_short = problem.with_values({"n.max": best - 2}).solve()
    assert cut_short.decisions["n"] == best - 2
    assert warns(cut_short, "edge") and cut_short.constraints.binding["n.max"]
    assert problem.with_values({"n.max": best + 2}).solve().warnings == []


@pytest.mark.parametrize(
    "cost, rule",
    [
        ("-1.9*(n/m)**0.5 + 1.85*n*m + 7.33/n + 0.411*n**2 + 1.63/m + 0.188*m**2", "1.09*n*m**0.5 >= 137.5"),
        ("-0.82*n**2/m + 4.77*(m/n)**0.5 + 2.19*n**0.5 + 0.01*m + 0.093*n**2", "(m - 15.5)*n**2 >= 280"),
    ],
)
def test_two_endless_integers_along_a_curved_rule(cost, rule):
    whole, grid = {"integer": True, "min": 1}, dict(zip("nm", np.mgrid[1:200, 1:200], strict=True))
    solution = custom(cost, {"n": whole, "m": whole}, constraints={"rule": rule}).solve()
    assert solution.objective == approx(eval(cost, grid)[eval(rule, grid)].min())


@pytest.mark.parametrize("rate", [1e-6, 1e-7, 1e-12])
def test_rounding_in_a_rule_that_never_binds_bars_no_value(rate):
    solution = ruled(FREE_SHIPMENTS, idle=f"exp({rate}*n) <= 2").solve()
    assert solution.objective == approx(best_lot(FREE_SHIPMENTS.to_dict(), n=1)[0])
