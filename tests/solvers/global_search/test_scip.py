"""SCIP."""

import sys

import numpy as np
import pytest
from pytest import approx
from support import EOQ, assert_checked, custom, route_for, ruled, warns


@pytest.mark.parametrize("seed", range(5))
def test_the_enumeration_equals_scip_on_a_model_written_by_hand(seed):
    from pyscipopt import Model

    a, b, c, d, cap, least = np.random.default_rng(seed).uniform([20, 5, 1, 5, 1, 6], [90, 30, 4, 30, 3, 25]).tolist()
    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-7, "limits/time": 20})
    Q, cost = model.addVar(lb=0.1, ub=60), model.addVar(lb=0)
    n, m = (model.addVar(vtype="I", lb=1, ub=12) for _ in "nm")
    model.addCons(cost >= (a + b * n + 3 * m) * Q**-1 + Q * (c + d * n**-1 + 4 * m**-1) / 10)
    model.addCons(cap * n >= Q)
    model.addCons(Q * m >= least)
    model.setObjective(cost)
    model.optimize()
    whole = {"integer": True, "min": 1, "max": 12}
    solution = custom(
        f"({a} + {b}*n + 3*m)/Q + Q*({c} + {d}/n + 4/m)/10",
        {"Q": {"min": 0.1, "max": 60}, "n": whole, "m": whole},
        constraints={"truck": f"Q <= {cap}*n", "least": f"Q*m >= {least}"},
    ).solve(solver=route_for(seed))
    assert (solution.objective, solution.optimality) == (approx(model.getObjVal(), rel=1e-5), "global")


def with_bowls(cost, decisions, count=14, **keys):
    """With so many further decisions that intervals do not take the problem. They add nothing at the optimum."""
    bowls = {f"z{i}": {"min": 0, "max": 3} for i in range(count)}
    return custom(" + ".join([cost, *(f"({z} - 1)^2" for z in bowls)]), decisions | bowls, **keys)


def test_scip_finds_what_the_starts_miss_and_ipopt_prices_it(capfd):
    decisions = {"x": {"min": 0, "max": 10}, "y": {"min": 0, "max": 10}}
    cost = "(x - 1)^2 + (y - 1)^2 - 500*exp(-400*((x - 7.123)^2 + (y - 3.77)^2))"
    best = with_bowls(cost, decisions, constraints={"cap": "x <= 7.12"}).solve()
    assert_checked(best)
    assert ([best.decisions[name] for name in "xy"], best.optimality) == (approx([7.12, 3.77], abs=1e-4), "global")
    assert best.constraints.shadow_price["cap"] == approx(2 * 6.12 - 1200 * np.exp(-0.0036), rel=1e-5)
    assert best.to_dict()["proof"] == ["SCIP's branch and bound"] and capfd.readouterr() == ("", "")


def test_scip_proves_a_local_optimum():
    lot, hole = {"Q": {"min": 1, "max": 1000}}, {"hole": "(Q - 300)^2 >= 2500"}
    solution = with_bowls("10400/Q + 0.1125*Q", lot, constraints=hole).solve(globally=True)
    assert (solution.decisions["Q"], solution.to_dict()["proof"]) == (approx(350), ["SCIP's branch and bound"])
    assert solution.gap <= 2e-6


@pytest.mark.parametrize("least, unit", [(0, 1), (1e-8, 1), (0, 1e9), (1e-9, 1e-5)])
def test_concave_costs_in_any_units_against_all_vertices(least, unit):
    fixed, each, most = np.random.default_rng(5).uniform([[20], [1], [150]], [[60], [3], [400]], (3, 9))
    cost = " + ".join(f"{fixed[i]}*sqrt(x{i}/{unit}) + {each[i]}*x{i}/{unit}" for i in range(9))
    decisions = {f"x{i}": {"min": least * unit, "max": most[i] * unit} for i in range(9)}
    solution = custom(cost, decisions, constraints={"need": f"{' + '.join(decisions)} >= {1100 * unit}"}).solve()
    corners = np.where(np.arange(512)[:, None] >> np.arange(9) & 1, most, least)
    filled = [
        np.where(np.arange(9) == i, corners + 1100 - corners.sum(axis=1, keepdims=True), corners) for i in range(9)
    ]
    x = np.vstack(filled)
    x = x[((x >= least) & (x <= most)).all(axis=1)]
    assert solution.objective == approx((fixed * np.sqrt(x) + each * x).sum(axis=1).min(), rel=1e-7)
    assert "spatial branch and bound by SCIP" in solution.to_dict()["method"]


HIDDEN_FROM_SCIP = [
    (
        "7e5/Q + Q - 500*exp(-((Q - 450)/9)^2) + log(1e-13 + exp(-(880 - Q)^2/4000))/900",
        {"Q": {"min": 1, "max": 7000}},
        1510,
    ),
    (
        "250 + (Q - 4)^2 + Q^n/900 - 180*exp(-((Q + 3.7)/0.04)^2)",
        {"Q": {"min": -9, "max": 9}, "n": {"min": 1, "max": 2, "integer": True}},
        130,
    ),
]


@pytest.mark.parametrize("cost, decisions, beaten", HIDDEN_FROM_SCIP, ids=["tiny logarithm", "negative base"])
def test_what_scip_cannot_see_it_does_not_prove(cost, decisions, beaten):
    by_intervals, too_large = (with_bowls(cost, decisions, count).solve() for count in (7, 14))
    assert (by_intervals.objective < beaten, by_intervals.to_dict()["proof"]) == (True, ["interval branch and bound"])
    assert too_large.optimality == "local"


@pytest.mark.parametrize("solver", ["highs", "casadi"])  # with IPOPT named, SCIP finds the integers
@pytest.mark.parametrize("money, weight", [(1, 1), (1e-9, 1), (1e10, 1), (1, 1e-11)])
def test_many_switches_in_any_units(money, weight, solver):
    rng = np.random.default_rng(0)
    prices, sizes = rng.integers(10, 99, (2, 12))
    switch = {"min": 0, "max": 1, "integer": True}
    solution = custom(
        " + ".join(f"{price * money}*y{i}" for i, price in enumerate(prices)),
        {f"y{i}": switch for i in range(12)},
        constraints={"enough": " + ".join(f"{s * weight}*y{i}" for i, s in enumerate(sizes)) + f" >= {299.5 * weight}"},
    ).solve(solver=solver)
    choices = np.arange(4096)[:, None] >> np.arange(12) & 1
    best = (choices @ prices)[choices @ sizes >= 299.5].min()
    assert (solution.objective / money, solution.optimality) == (approx(best), "global")


def test_a_scip_that_does_not_load_is_named_where_it_is_missed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    few = ruled(EOQ.with_values({"Q.min": 1, "Q.max": 1000}), hole="(Q - 300)^2 >= 2500").solve()
    assert (few.decisions["Q"], few.optimality) == (approx(350), "global")
    names = [f"x{i}" for i in range(15)]
    many = custom("sin(" + " + ".join(names) + ")*x0 + x0^2/4", {name: {"min": 1, "max": 3} for name in names}).solve()
    assert (many.optimality, warns(many, "SCIP took no part in the search")) == ("local", True)
