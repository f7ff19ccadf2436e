"""Problems at the edge of the tolerances, in which a claim of the usual methods would be false."""

import numpy as np
import pytest
from pytest import approx
from support import custom

import fuzzylot as fl
from fuzzylot.solvers.linear.farkas import proves_infeasible

POSITIVE = {"min": 0}


@pytest.mark.parametrize(
    "cost, constraints, least",
    [
        ("6e7/(x + 1e-9) + 0.01*x + y + if(x > 100000, 0, 500)", {"cap": "x <= 100001"}, 1600),
        ("2*x + 3*y + if(x + y > 100000, 0, 5000)", {"need": "x + y >= 99000", "cap": "x + y <= 100001"}, 200000),
        ("x + y", {"beyond": "if(x > 100000, 1, 0) >= 1", "cap": "x <= 100001"}, 100000),
        ("2*x + 3*y + if(x + y > 100000, 0, 5000)", {"need": "x + y >= 99000", "cap": "x + y <= 100000"}, 203000),
        ("x + if(x > 1, -y, y)", {"cap": "x <= 1"}, 0),
    ],
)
def test_a_thin_case_counts_and_an_empty_one_does_not(cost, constraints, least):
    solution = custom(cost, {"x": POSITIVE, "y": POSITIVE}, constraints=constraints).solve()
    assert (solution.optimality, solution.objective) == ("global", approx(least, rel=1e-8))


def test_convexity_proves_no_point_on_the_floor_of_a_valley():
    problem = custom("1000 + 1e4*(x - y)^2 - 1e-6*x + 1e-13*x^2", {"x": {"min": 1}, "y": {"min": 1}})
    solution = problem.solve(locally=True)
    assert solution.objective > 999  # the optimum is 997.5, at x = y = 5e6
    assert solution.optimality == "local"


def test_all_but_parallel_constraints_are_not_proved_unbounded():
    constraints = {"a": "x - y <= 1", "b": "y <= 0.99999999999*x"}  # x is at most 1e11
    with pytest.raises(fl.SolveError) as caught:
        custom("-x", {"x": POSITIVE, "y": POSITIVE}, constraints=constraints).solve(solver="highs")
    assert not caught.value.proved


def test_all_but_parallel_constraints_meet_far_out():
    constraints = {"a": "x - y >= 1", "b": "y >= 0.9999999999*x"}
    solution = custom("x", {"x": POSITIVE, "y": POSITIVE}, constraints=constraints).solve(solver="highs")
    assert solution.objective == approx(1e10, rel=1e-5)


@pytest.mark.parametrize("slope, is_proof", [(1.0, True), (0.9999999999, False)])
def test_a_farkas_certificate_must_cancel_to_rounding(slope, is_proof):
    # -x + y <= -1 and slope*x - y <= 0, added up
    entries, coefficients = np.array([[0, 0, 1, 1], [0, 1, 0, 1]]), np.array([-1, 1, slope, -1])
    bounds = np.array([[0, 0], [np.inf, np.inf]])
    assert proves_infeasible(np.ones(2), entries, coefficients, np.array([-1.0, 0.0]), bounds) == is_proof


def test_duals_may_cancel_on_a_large_variable_without_a_cost():
    constraints = {"most": "2*a + 2*b + 3*d <= 6e6", "least": "1000*b + 2000*d >= 4e9"}  # only d = 2e6 keeps both
    decisions = dict.fromkeys("abd", POSITIVE)
    solution = custom("-0.2*a - 0.2*b", decisions, constraints=constraints).solve(solver="highs")
    assert (solution.optimality, solution.objective, solution.decisions["d"]) == ("global", 0, approx(2e6))
