"""Piecewise linear problems, as binaries and as cases, against a grid that holds every break."""

import numpy as np
import pytest
from pytest import approx
from support import custom, warns

import fuzzylot as fl
from fuzzylot.solvers.reductions import binaries

AXIS = np.unique(np.r_[np.arange(0, 20.1, 0.5), np.arange(20) + 1e-8, np.arange(1, 21) - 1e-8])
FUNCTIONS = {"where": np.where, "max": np.maximum, "min": np.minimum, "ceil": np.ceil, "floor": np.floor}


def value(formula, **decisions):
    return eval(formula.replace("if(", "where("), FUNCTIONS | decisions)


def random_term(rng):
    x, y = rng.choice(["x", "y"], 2)
    a, b, c = rng.integers(-9, 12, 3)
    first, second = rng.integers(0, 20, 2)
    test = f"{x} {rng.choice(['<', '<=', '>', '>='])} {first}"
    return rng.choice(
        [
            f"if({test}, {a}, {y})",
            f"if({x} > 0, {first}, 0)",
            f"(1 + if({test}, {a}, if({x} >= {second}, {b}, {c})))*{x}",
            f"({a})*max({x} - {first}, 0)",
            f"({a})*abs({x} - {y} - 1)",
            f"({a})*min({x}, 2*max({y}, {first}))",
            f"({a})*ceil({x}/4)",
            f"({a})*floor({x}/5)",
        ]
    )


@pytest.mark.parametrize("most_as_cases", [0, 99], ids=["binaries", "cases"])
@pytest.mark.parametrize("seed", range(16))
def test_random_problems(seed, most_as_cases, monkeypatch):
    monkeypatch.setattr(binaries, "MOST_SWITCHES_AS_CASES", most_as_cases)
    rng, (x, y) = np.random.default_rng(seed), np.meshgrid(AXIS, AXIS)
    cost = "500 + x - y + " + " + ".join(random_term(rng) for _ in range(3))
    constraints = {"enough": "x + y >= 9", "odd": f"{random_term(rng)} + x <= 25"}
    solution = custom(cost, {name: {"min": 0, "max": 20} for name in "xy"}, constraints=constraints).solve()
    is_feasible = np.all([value(formula, x=x, y=y) for formula in constraints.values()], axis=0)
    assert solution.optimality == "global"
    assert solution.objective == approx(value(cost, **solution.decisions), abs=1e-7)
    assert solution.objective <= np.where(is_feasible, value(cost, x=x, y=y), np.inf).min() + 1e-5
    assert (binaries.Binaries.name in solution.to_dict()["method"]) == (most_as_cases == 0)


def setups(count, most):
    cost = " + ".join(f"if(x{t} > 0, {40 + 7 * t}, 0) + {20 - t}*x{t}" for t in range(count))
    need = " + ".join(f"x{t}" for t in range(count)) + " >= 10"
    return custom(cost, {f"x{t}": {"min": 0, **most} for t in range(count)}, constraints={"need": need})


def test_more_setups_than_cases_could_hold():
    solution = setups(16, {"max": 6}).solve()
    pairs = (80 + 7 * (s + t) + 6 * (20 - t) + 4 * (20 - s) for t in range(16) for s in range(t))
    assert (solution.objective, solution.optimality, solution.warnings) == (approx(min(pairs)), "global", [])
    assert sum(condition.endswith("> 0") for condition in solution.cases) == 2


def test_a_missing_bound_is_asked_for_unless_cases_will_do():
    assert setups(7, {}).solve().objective == approx(40 + 7 * 6 + 140)
    with pytest.raises(fl.InputError, match="x0 must be bounded"):
        setups(16, {}).solve()


def test_convex_kinks_need_no_bounds():
    demands = np.arange(3, 120, 4)
    cost = " + ".join(f"3*max({d} - Q, 0) + max(Q - {d}, 0)" for d in demands)
    solution = custom(cost, {"Q": {}}).solve()
    best = min((3 * np.maximum(demands - Q, 0) + np.maximum(Q - demands, 0)).sum() for Q in demands)
    assert (solution.objective, solution.optimality, warns(solution, "kink")) == (approx(best), "global", False)


def test_a_kink_whose_variables_cancel_is_decided_by_its_numbers():
    assert custom("x + 9*abs(x - x - 1)", {"x": {"min": 1, "max": 2}}).solve().objective == approx(10)


def test_a_constraint_with_a_kink_has_its_true_slack():
    kinks = {f"near{i}": f"abs(x - {i}) <= 90" for i in range(8)}
    table = custom("x", {"x": {"min": 17}}, constraints=kinks).solve().constraints
    assert (table.slack["near3"], table.binding["near3"]) == (approx(76), False)
