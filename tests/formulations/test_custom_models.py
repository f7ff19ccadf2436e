"""Models of one's own, in a file's keys and in Python, and an honest word on optimality."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from support import assert_checked, custom, warns

import fuzzylot as fl

FREE, POSITIVE = {}, {"min": 0}


@pytest.mark.parametrize(
    "cost, decisions, objective, policy",
    [
        ("(x - 1)^2 + (y + 2)^2", {"x": FREE, "y": FREE}, 0, [1, -2]),
        ("100*(y - x^2)^2 + (1 - x)^2", {"x": FREE, "y": FREE}, 0, [1, 1]),
        ("x^4 - 3*x^2 + x", {"x": {"start": 1}}, -3.513905039, [-1.300839566]),
        ("x*log(x)", {"x": POSITIVE}, -1 / np.e, [1 / np.e]),
        ("x^3", {"x": {"min": -1, "max": 1}}, -1, [-1]),
        ("-(x - 4)^2", {"x": {"min": 0, "max": 10}}, -36, [10]),
        ("x*y", {"x": {"min": -1, "max": 2}, "y": {"min": -3, "max": 1}}, -6, [2, -3]),
        ("3*x^3*y + 4*x", {"x": {"min": -0.2, "max": 3}, "y": {"min": -3, "max": 6}}, -231, [3, -3]),
        ("exp(x - 1e4) + exp(1e4 - x)", {"x": FREE}, 2, [1e4]),
        ("1e12 + 1e4/Q + Q", {"Q": POSITIVE}, 1e12 + 200, [100]),
        ("sqrt(x) + 0.1*(x - 1)^2", {"x": POSITIVE}, 0.1, [0]),
    ],
)
def test_known_optima(cost, decisions, objective, policy, route):
    solution = custom(cost, decisions).solve(solver=route)
    assert_checked(solution)
    assert solution.objective == approx(objective, rel=1e-9, abs=1e-12)
    assert list(solution.decisions.values()) == approx(policy, rel=1e-6)


@pytest.mark.parametrize("defuzzifier, c", [("graded-mean", 25 / 6), ("signed-distance", 17 / 4), ("centroid", 13 / 3)])
def test_a_fuzzy_profit_is_maximised(defuzzifier, c, route):
    keys = {"profit": "(100 - 2*p)*(p - c)", "decisions": {"p": {"min": 0, "max": 50}}, "parameters": {"c": [3, 4, 6]}}
    solution = fl.Problem("custom", **keys, defuzzifier=defuzzifier).solve(solver=route)
    p = (50 + c) / 2
    assert (solution.decisions["p"], solution.objective) == approx((p, (100 - 2 * p) * (p - c)))
    assert solution.fuzzy_objective.vertices == approx((100 - 2 * p) * (p - np.array([6, 4, 4, 3])))


@pytest.mark.parametrize(
    "cost, decisions",
    [
        ("x^3", {"x": FREE}),
        ("-x", {"x": FREE}),
        ("exp(-x)", {"x": POSITIVE}),
        ("1e6 + 1/Q", {"Q": {"min": 1}}),
        ("-log(Q)", {"Q": {"min": 1}}),
        ("log(Q)", {"Q": POSITIVE}),
        ("(x - y)^2 - x", {"x": FREE, "y": FREE}),
        ("100/n", {"n": {"integer": True, "min": 1}}),
        ("100/Q + Q/n", {"Q": POSITIVE, "n": {"integer": True, "min": 1}}),
    ],
)
def test_an_objective_that_improves_for_ever_is_never_optimal(cost, decisions, route):
    with pytest.raises(fl.SolveError) as caught:
        custom(cost, decisions).solve(solver=route)
    assert caught.value.status == "unbounded" or "may improve for ever" in str(caught.value)
    assert not caught.value.to_dict().keys() & {"objective", "decisions"}


def test_global_is_said_only_with_a_proof():
    assert custom("1e4/Q + Q^1.5", {"Q": POSITIVE}).solve().optimality == "global"
    needle = custom("(x - 1)^2 - 500*exp(-1e6*(x - 7.123)^2)", {"x": {"min": 0, "max": 10}}).solve()
    assert (needle.optimality, needle.objective) == ("global", approx(6.123**2 - 500, abs=1e-6))


def test_an_endless_range_without_a_bound_is_not_called_proved():
    problem = custom("100/n + n/10 - n^2/1e12", {"n": {"integer": True, "min": 1}})
    with pytest.raises(fl.SolveError, match="keeps improving as n grows"):
        problem.solve()
    solution = problem.solve(locally=True)
    assert solution.optimality == "local"
    assert warns(solution, "No bound")


@pytest.mark.parametrize(
    "cost, rule, best",
    [("x + y", "x*(x - 5) >= 0", 0), ("1/x + x + y", "x*y <= y^2", 2), ("x + y", "x*y >= x", 0)],
)
def test_a_proof_in_logarithms_does_not_overlook_zero(cost, rule, best, route):
    solution = custom(cost, {"x": POSITIVE, "y": POSITIVE}, constraints={"rule": rule}).solve(solver=route)
    assert (solution.optimality, solution.objective) == ("global", approx(best, abs=1e-8))


def test_equal_optima_are_pointed_out():
    assert warns(custom("-(x - 5)^2", {"x": {"min": 0, "max": 10}}).solve(), "not unique")


@pytest.mark.parametrize("cost", ["-exp(-x^2)", "7 + x^2"])
def test_a_minimum_at_zero_is_no_cause_for_a_warning(cost):
    solution = custom(cost, {"x": FREE}).solve()
    assert (solution.decisions["x"], solution.warnings) == (approx(0, abs=1e-9), [])


DEFECTS = fl.Model(
    name="defects",
    parameters=[
        fl.Parameter("demand", "D", limit="positive"),
        fl.Parameter("order_cost", "A"),
        fl.Parameter("holding_cost", "h", limit="positive"),
        fl.Parameter("defective_share", "p", limit="fraction", default=0.2),
    ],
    decisions=[fl.Decision("Q", min=0)],
    definitions={"good": "1 - p"},
    cost="A*D/(Q*good) + h*Q*good/2",
    outputs=[fl.Output("cycle", "Q*good/D")],
)
OWN = fl.Problem(DEFECTS, parameters={"demand": [700, 1000, 1300], "order_cost": 40, "holding_cost": 2})


@pytest.mark.parametrize("arithmetic", ["function", "alpha-cut", "extension", "defuzzify-first"])
def test_a_model_defined_in_python_gets_every_arithmetic(arithmetic):
    solution = OWN.with_values(arithmetic=arithmetic).solve()
    assert (solution.model, solution.decisions["Q"], solution.objective) == ("defects", approx(250), approx(400))


def test_it_gets_rules_outputs_limits_and_a_fuzzy_lot():
    solution = OWN.with_values(quantity="triangular").with_rule("fresh", "cycle <= 0.2").solve()
    assert solution.decisions["Q"] == approx([175] * 3)
    assert solution.outputs["cycle"].vertices == approx([140 / 1300, 0.14, 0.14, 0.2])
    assert solution.constraints.shadow_price["fresh"] == approx((0.8 - 50_000 / 175**2) * 875)
    assert fl.solve(OWN.build()).objective == approx(400)
    with pytest.raises(fl.InputError, match="defective_share"):
        OWN.with_values(defective_share=1.5)


def test_it_gets_sweeps_sensitivities_and_reports(tmp_path):
    table = fl.sweep(OWN, vary={"order_cost": [10, 40, 90]})
    assert list(table["objective"]) == approx([200, 400, 600])
    assert list(table["Q"]) == approx([125, 250, 375])
    assert fl.sensitivity(OWN).elasticities.loc["order_cost", "elasticity"] == approx(0.5)
    fl.report(OWN, tmp_path / "own.tex")
    assert "defects" in (tmp_path / "own.tex").read_text("utf-8")


def test_a_faulty_model_is_refused_by_name():
    with pytest.raises(fl.InputError, match="hh"):
        model = fl.Model("typo", [fl.Parameter("h")], [fl.Decision("Q", min=0)], cost="1/Q + hh*Q")
        fl.Problem(model, parameters={"h": 1}).solve()


def test_a_step_outside_the_domain_of_an_equality_does_not_crash_ipopt(route):
    code = (
        "import fuzzylot as fl; keys = dict(decisions={'x': {}, 'y': {}}, constraints={'r': 'sqrt(x) + y == 1'});"
        f"print(fl.Problem('custom', cost='x + y^2', **keys).solve(solver='{route}').objective)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)  # a crash would end pytest
    assert done.returncode == 0
    assert float(done.stdout) == approx(0.5)


@pytest.mark.parametrize("cost, names", [("-1.1^n", "n"), ("n^2 - exp(n/4)", "n"), ("n^2 + m^2 - 6*n^0.5*m^1.5", "nm")])
def test_an_objective_that_overflows_as_an_integer_grows_is_never_optimal(cost, names):
    with pytest.raises(fl.SolveError):
        custom(cost, {name: {"integer": True, "min": 1} for name in names}).solve()


def test_an_exponential_that_underflows_proves_nothing():
    solution = custom("x^2 + 1/x", {"x": POSITIVE}, constraints={"a": "exp(-800*x) <= 1", "b": "x >= 1"}).solve()
    assert solution.objective == approx(2)


@pytest.mark.parametrize("bound", [3.812003, 3.812013, 3.812023])
def test_a_corner_that_breaks_a_rule_by_rounding_is_still_a_start(bound):
    decisions = {"x": {"min": -1, "max": 13.3}, "y": {"min": -4.5, "max": 0.5}}
    profit = "2.01*x^3*y + 6.96*y^2 - 0.53*x^2 + 0.01*x + 0.01*y"
    problem = fl.Problem("custom", profit=profit, decisions=decisions, constraints={"cap": f"0.33*x <= {bound}"})
    assert problem.solve().decisions == pytest.approx({"x": bound / 0.33, "y": 0.5})
