"""Costs and rules with cases, against closed forms and dense grids."""

import numpy as np
import pyomo.core as pyo
import pytest
from pytest import approx
from support import EOQ, assert_checked, custom, eoq_cost, eoq_slope, warns

import fuzzylot as fl
from fuzzylot import limits
from fuzzylot.solvers.cases import backend
from fuzzylot.solvers.request import Clock

LOT = {"Q": {"min": 1}}


def discounted(price, **keys):
    definitions = {"price": price}
    return custom("1300*price + 260000/Q + 0.1*price*Q", LOT, definitions=definitions, **keys)


def test_an_optimum_on_a_break_is_exact_and_its_edge_has_the_slope_as_multiplier(route):
    solution = discounted("if(Q < 400, 75, Q < 800, 72, 68)").solve(solver=route)
    result = solution.to_dict()
    assert_checked(solution)
    assert (solution.decisions["Q"], solution.optimality, solution.warnings) == (800, "global", [])
    assert result["cases"] == ["Q >= 800"]
    assert solution.constraints.multiplier.to_dict() == approx({"case Q >= 800": 6.8 - 260000 / 800**2})
    assert list(solution.candidates.Q) == approx([(260000 / 7.5) ** 0.5, 400, 800])


def test_a_best_value_that_is_only_approached_is_given_as_the_limit():
    solution = discounted("if(Q <= 400, 75, 72)").solve()
    assert 400 < solution.decisions["Q"] < 400 + 1e-8
    assert [solution.objective, solution.outputs["price"]] == approx([97130, 72], rel=1e-11)
    assert warns(solution, "only approached")
    assert_checked(solution)


@pytest.mark.parametrize("keys", [{"constraints": {"shelf": "Q <= 400"}}, {"constraints": {"shelf": "Q^2 <= 160000"}}])
def test_a_case_of_which_a_rule_leaves_only_the_open_edge_does_not_count(keys):
    solution = discounted("if(Q <= 400, 75, 72)", **keys).solve()
    assert (solution.decisions["Q"], solution.optimality) == (approx((260000 / 7.5) ** 0.5), "global")


def test_two_conditions_on_one_break_do_not_both_give_their_cheap_side():
    solution = custom("(Q - 3)^2 + if(Q >= 3, 0, 5) + if(2*Q < 6, 0, 4)", LOT).solve()
    assert (solution.objective, solution.decisions["Q"]) == (approx(4), approx(3))


def test_a_kink_is_exact_and_a_smooth_optimum_beside_it_lists_no_edge():
    on_it = fl.Problem(**EOQ.to_dict(), extra_cost="0.2*abs(Q - 250)").solve()
    assert (on_it.decisions["Q"], on_it.warnings, on_it.optimality) == (250, [], "global")
    ((name, multiplier),) = on_it.constraints.multiplier.items()
    assert multiplier == approx(0.2 + eoq_slope(250) * (1 if ">=" in name else -1))
    beside = fl.Problem(**EOQ.to_dict(), extra_cost="0.01*abs(Q - 250)").solve()
    assert (beside.decisions["Q"], beside.constraints.empty) == (approx((10400 / 0.1225) ** 0.5), True)


def test_steps_up_and_down():
    trucks = custom("(75 + 40*ceil(Q/120))*1200/Q + 1.25*Q", LOT).solve()
    assert (trucks.decisions["Q"], trucks.optimality, trucks.to_dict()["cases"]) == (240, "global", ["ceil(Q/120) = 2"])
    limit = custom("1000/Q + 40*floor(Q/3)", {"Q": {"min": 1}}, constraints={"least": "Q >= 12"}).solve()
    assert (limit.decisions["Q"], limit.objective) == (approx(15, rel=1e-10), approx(1000 / 15 + 160, rel=1e-10))
    assert warns(limit, "only approached")


@pytest.mark.parametrize(
    ("condition", "best"), [("n < 3", 2), ("n <= 3", 3), ("n == 7", 7), ("n/2 < 1.5", 2), ("n > 4 and n < k", 5)]
)
def test_conditions_on_integers(condition, best):
    decisions = {"n": {"min": 1, "max": 9, "integer": True}}
    solution = custom(f"(n - 4)^2 + if({condition}, 0, 99) + 0*k + k/1e9", decisions, parameters={"k": 6}).solve()
    assert (solution.decisions["n"], solution.optimality, warns(solution, "approached")) == (best, "global", False)


def test_rules_with_cases_and_their_conflicts():
    problem = EOQ.with_rule("either", "min(Q - 280, 340 - Q) <= 0")
    assert problem.solve().decisions["Q"] == approx(280)
    with pytest.raises(fl.InfeasibleError) as refusal:
        problem.with_rule("wide", "Q <= 900").with_rule("near", "abs(Q - 310) <= 20").solve()
    assert (refusal.value.conflict, refusal.value.proved) == (["either", "near"], True)


def test_one_unbounded_case_makes_the_problem_unbounded():
    with pytest.raises(fl.SolveError, match=r"In the case Q >= 9.*grows") as refusal:
        custom("if(Q < 9, (Q - 3)^2, 100 - Q)", LOT).solve()
    assert refusal.value.status == "unbounded"


def test_cases_in_an_edited_pyomo_model():
    model = EOQ.build()
    model.objective.expr += pyo.Expr_if(model.Q >= 500, 0, 12) + 3 * pyo.ceil(model.Q / 400)
    solution = fl.solve(model)
    assert (model.Q.value, solution.objective, solution.optimality) == (500, approx(eoq_cost(500) + 6), "global")


def test_too_many_cases_are_refused():
    names = [f"x{i}" for i in range(11)]
    with pytest.raises(fl.InputError, match=f"limit of {limits.CASES:,} combinations"):
        custom(" + ".join(f"if({x} > 1, 0, {x}) + {x}^2" for x in names), {x: {} for x in names}).solve()


def test_kinks_too_many_to_split_still_give_the_optimum():
    names = [f"x{i}" for i in range(8)]
    solution = custom(" + ".join(f"max({x} - 1, 0) + ({x} - 3)^2" for x in names), {x: {} for x in names}).solve()
    assert solution.objective == approx(8 * 1.75)


@pytest.mark.parametrize("seed", range(12))
def test_random_costs_against_a_dense_grid(seed):
    a, b, c, d, step, jump = np.random.default_rng(seed).uniform(1, 9, 6).round(1)
    cost = f"{10 * a}/Q + Q + if({b} <= Q < {b + c}, 0, {jump}) + abs(Q - {d})/2 + min(Q, {c})^2/9 + ceil(Q/{step})"
    Q = np.r_[np.linspace(1, 30, 290_001), b, b + c - 1e-9, d, c, step * np.arange(1, 9)]
    grid = 10 * a / Q + Q + jump * ((b > Q) | (b + c <= Q)) + abs(Q - d) / 2 + np.minimum(Q, c) ** 2 / 9
    solution = custom(cost, {"Q": {"min": 1, "max": 30}}).solve()
    assert (solution.objective, solution.optimality) == (approx((grid + np.ceil(Q / step - 1e-12)).min()), "global")
    assert solution.fuzzy_objective.vertices == approx([solution.objective] * 4)


@pytest.mark.parametrize("trucks", ["1000*ceil(Q/50)/Q", "20 + 0.1*max(Q - 150, 0)"])
def test_a_limit_stays_inside_its_case_where_a_closed_edge_lies_there_too(trucks):
    keys = {"parameters": {"A": [40, 50, 60]}, "definitions": {"rent": "if(Q >= 150, 160, 0)"}}
    solution = custom(f"A*1200/Q + 1.5*Q + rent + {trucks}", {"Q": {"min": 10, "max": 600}}, **keys).solve()
    assert 150 - 1e-6 < solution.decisions["Q"] < 150 and warns(solution, "only approached")
    assert (solution.outputs["rent"], solution.objective) == (0, approx(645))
    assert solution.fuzzy_objective.support == approx((565, 725))


def test_a_case_is_not_named_after_the_sum_that_stands_for_an_integral():
    stock = {"I(t)": "ode(-0.1*I - 600, t, T, 0)"}
    problem = custom("(100 + 60*ceil(I(0)/110))/T + 600*T", {"T": {"min": 0.02, "max": 3}}, definitions=stock)
    assert list(problem.solve().cases) == ["ceil(a long formula in T) = 2"]


def test_no_case_is_compiled_once_the_time_is_up(monkeypatch):
    monkeypatch.setattr(backend.Solved, "solve", None)
    while_the_model_is_built = iter([9, 9, 9])
    monkeypatch.setattr(Clock, "left", property(lambda _: next(while_the_model_is_built, -0.5)))
    with pytest.raises(fl.SolveError, match="time limit"):
        discounted("if(Q < 400, 75, 72)").solve(time_limit=9)


def test_a_rule_on_a_step_of_an_item_has_no_multiplier_of_its_own():
    items = [{"name": "a", "D": 1200}, {"name": "b", "D": 1500}]
    problem = custom("(50 + 30*ceil(Q/200))*D/Q + 1.5*Q", LOT, items=items, constraints={"pallet": "Q <= 200"})
    assert warns(problem.solve(), "not unique")
