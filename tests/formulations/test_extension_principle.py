"""Exact cuts where a cost turns inside one, and the warning when an interval arithmetic is far from them."""

import numpy as np
import pytest
import reference
import shape_oracle as oracle
from pytest import approx
from support import assert_checked, custom, warns

import fuzzylot as fl

NAMES = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "sin": np.sin, "max": np.maximum, "ceil": np.ceil}
GIVEN = {"t": [2, 4, 9], "u": [0, 1, 1.5, 2, 5]}
LEAD_TIME = fl.example("lead-time")


def true_cut(cost, Q, alpha):
    code = compile(cost.replace("^", "**"), "cost", "eval")
    box = {name: oracle.Polygon(x)(alpha) for name, x in GIVEN.items() if name in code.co_names}
    return oracle.true_range(lambda **point: eval(code, NAMES | point | {"Q": Q}), box)


def solved(cost, Q=None, **keys):
    keys = {"parameters": {name: x for name, x in GIVEN.items() if name in cost}, "arithmetic": "extension", **keys}
    return custom(cost, {"Q": Q or {"min": 1, "max": 50}}, **keys).solve(locally=True)


@pytest.mark.parametrize(
    "cost",
    [
        "100/Q + Q*(26 + t^2 - 10*t)",  # a valley that stays put
        "100/Q + Q + 3*Q/t + t",  # one that moves with the decision
        "100/Q + Q + t*(Q - t)/4",  # a ridge
        "100/Q + Q + 9*t*exp(-t*Q/40)",  # a ridge that is not provably concave
        "100/Q + Q + t*t - t*Q/2 + Q*Q/5 + u*u - 3*u",  # two inputs, each with its own valley
        "100/Q + Q + max(2*(t - Q/3), Q/3 - t)",  # a kink that moves with the decision
    ],
)
def test_the_optimum_where_the_cost_turns_inside_a_cut(cost):
    """Weights on a few cuts keep the oracle quick, and make any error in the solver's slopes show."""
    ranking, levels = {"weights": [1] * 6, "levels": [0, 0.3, 1, 1, 0.3, 0]}, (0, 0.3, 1)
    solution = solved(cost, defuzzifier=ranking)
    assert_checked(solution)
    Q = solution.decisions["Q"]
    here, *beside = (np.mean([true_cut(cost, Q * factor, alpha) for alpha in levels]) for factor in (1, 0.999, 1.001))
    assert solution.objective == approx(here, rel=1e-8)
    assert min(beside) > here


@pytest.mark.parametrize(
    "cost",
    [
        "Q + sin(2*t) + t/5",  # several valleys and ridges
        "Q + t*t + u*u + t*u/4 - 9*t - 5*u",  # a valley in two inputs at once
        "Q + u*(t - 5) + t*t - 8*t",  # a valley for each corner of another input
        "Q - ceil(t) - t",  # a step, which has no slope
    ],
)
def test_cuts_of_formulas_that_need_a_wider_search(cost):
    solution = solved(cost, Q=3, criterion="lower(cost, 0)")
    for alpha in (0, 0.37, 0.8):
        assert solution.cut(alpha) == approx(tuple(true_cut(cost, 3, alpha)), rel=1e-8)


def test_the_integral_over_cuts_with_a_valley():
    solution = solved("100/Q + Q + 3*Q/t + t", defuzzifier="centroid")
    Q, t = solution.decisions["Q"], oracle.Polygon(GIVEN["t"])

    def cut(alpha):
        best = np.clip(np.sqrt(3 * Q), *t(alpha))
        return 100 / Q + Q + np.array([3 * Q / best + best, max(3 * Q / t(alpha) + t(alpha))])

    assert solution.objective == approx(oracle.defuzzified(cut, "centroid"), rel=1e-8)


@pytest.mark.parametrize("cost", ["Q + abs(t*t - 20) + t/9", "Q + t - 1.5*ceil(t)"])
def test_what_cannot_be_proved_is_refused(cost):
    with pytest.raises(fl.InputError, match="over t could not be found and proved"):
        solved(cost, Q=3, criterion="lower(cost, 0)")


def test_the_shipped_lead_time():
    problem = LEAD_TIME.with_values(arithmetic="extension")
    solution, levels = problem.solve(locally=True), np.array([0, 0.2, 0.6, 1])
    assert_checked(solution)
    assert (solution.objective, solution.decisions["Q"]) == approx((3819.74, 166.63), abs=0.005)
    assert np.array(solution.cut(levels)) == approx(
        np.array(reference.cuts(problem.to_dict(), solution.decisions, levels))
    )


def test_a_deviation_whose_support_starts_at_zero():
    changes = {"demand_sd": [0, 7, 10], "Q": 200, "L": 8, "criterion": "lower(cost, 0)"}
    solution = LEAD_TIME.with_values(changes, arithmetic="extension").solve(locally=True)
    assert solution.objective == approx(575 * 200 / 200 + 20 * 100, rel=1e-9)  # no safety stock and no shortage


def test_an_interval_arithmetic_far_from_the_extension_principle_says_so():
    solution = LEAD_TIME.with_values(demand_sd=[2, 7, 10]).solve(locally=True)
    assert solution.objective == approx(7394, abs=0.5)
    exact = reference.objective(
        LEAD_TIME.with_values(demand_sd=[2, 7, 10], arithmetic="extension").to_dict(), solution.decisions, 1
    )
    (warning,) = [text for text in solution.warnings if "extension" in text]
    assert float(warning.split("about ")[1].split(",")[0]) == approx(exact, rel=2e-3)
    assert "The fuzzy demand_sd stands more than once" in warning
    assert not warns(LEAD_TIME.solve(locally=True), "extension")


@pytest.mark.parametrize(("spread", "is_far"), [(0.265, False), (0.272, True)])
def test_the_warning_comes_at_five_per_cent(spread, is_far):
    """The true value is 1. Interval arithmetic's is the mean of (1 + s²)/(1 - s²), for s from 0 to the spread."""
    ratio = 2 * np.arctanh(spread) / spread - 1
    solution = solved(
        "Q*x/x", 1, parameters={"x": [1 - spread, 1, 1 + spread]}, arithmetic="alpha-cut", defuzzifier="yager"
    )
    assert solution.objective == approx(ratio)
    assert warns(solution, "The fuzzy x stands") == is_far == (ratio > 1.05)


def test_the_warning_judges_the_criterion_and_each_scenario():
    keys = {"parameters": {"x": [9, 10, 11]}, "arithmetic": "function"}
    assert not warns(solved("Q + x - x", 10, **keys), "extension")
    assert warns(solved("Q + x - x", 10, criterion="upper(cost, 0)", **keys), "about 10, but")
    table = fl.sweep(custom("Q*x/x", {"Q": 1}, **keys), spread=[1, 6])
    assert ["extension" in message for message in table["message"]] == [False, True]


@pytest.mark.parametrize(("dip", "optimality"), [("t", "global"), ("t*(6 - t)*(t - Q/4)*(t - 5)/1000", "local")])
def test_a_proof_counts_only_if_the_cuts_are_exact_at_every_policy(dip, optimality):
    decisions = {"Q": {"integer": True, "min": 8, "max": 11}}
    problem = custom(f"100/Q + Q + {dip}", decisions, parameters={"t": [2, 4, 9]}, arithmetic="extension")
    solution = problem.solve()
    assert solution.optimality == optimality
    assert warns(solution, "may turn inside the cuts") == (optimality == "local")
