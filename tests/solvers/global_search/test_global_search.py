"""Proofs by default, against dense grids and closed forms; and one call for many scenarios."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm
from support import assert_checked, custom, ruled, warns

import fuzzylot as fl
from fuzzylot.algebra.expression import call, const, symbol
from fuzzylot.solvers import request
from fuzzylot.solvers.answer import Evidence, Outcome
from fuzzylot.solvers.diagnostics import Code
from fuzzylot.solvers.ipopt.choosing import choose_solver
from fuzzylot.solvers.method import Planner
from fuzzylot.solvers.program import Constraint, ConstraintId, Program, Variable
from fuzzylot.solvers.request import Effort, Request

POSITIVE = {"min": 0}
NEEDLE = custom("803600/Q + 1.15*Q - 594*exp(-((Q - 481)/10)^2) - 619*exp(-((Q - 1848)/33)^2)", {"Q": POSITIVE})


def test_a_narrow_valley_is_found_by_default_and_a_local_result_says_that_it_is_one():
    proved, local = NEEDLE.solve(), NEEDLE.solve(locally=True)
    assert (proved.objective, proved.optimality, proved.warnings) == (approx(1629.6091146), "global", [])
    assert 0 <= proved.gap <= 2e-6
    assert (local.optimality, warns(local, "not proved global")) == ("local", True)
    assert local.objective * (1 - local.gap) <= proved.objective < 0.9 * local.objective


def test_a_search_that_runs_out_states_a_gap_that_holds(monkeypatch):
    monkeypatch.setattr(request, "SHORT_SEARCH", 1e-9)
    solution = custom("x^2 + y^2 + 50 - 9*normal_cdf(x*y) + 4*sin(5*x)", {"x": {}, "y": {}}).solve()
    assert (solution.status, solution.optimality, warns(solution, "relative gap of")) == ("optimal", "local", True)
    x, y = np.ogrid[-3:3:601j, -3:3:601j]
    assert solution.objective * (1 - solution.gap) <= (x**2 + y**2 + 50 - 9 * norm.cdf(x * y) + 4 * np.sin(5 * x)).min()


def test_a_convex_cost_needs_no_search():
    problem = custom("0.18*(S - 50) + 0.88*8*normal_loss((S - 50)/8)", {"S": {}})
    solution = problem.solve(locally=True)
    assert (solution.decisions["S"], solution.optimality) == (approx(norm.ppf(0.7 / 0.88, 50, 8)), "global")


def test_the_normal_loss_with_endless_ranges_and_an_endless_integer():
    cost = "1000*(50 + 200/n + 140*normal_loss(k))/Q + Q*(2 + 1.5*n)/2 + 35*k"
    solution = custom(cost, {"Q": POSITIVE, "k": POSITIVE, "n": {"min": 1, "integer": True}}).solve()
    n, k = np.ogrid[1:40, 0:5:20001j]
    costs = np.sqrt(2000 * (50 + 200 / n + 140 * (norm.pdf(k) - k * norm.sf(k))) * (2 + 1.5 * n)) + 35 * k
    assert (solution.objective, solution.optimality) == (approx(costs.min(), rel=1e-8), "global")


@pytest.mark.parametrize(
    "cost, decisions, best",
    [
        ("(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2", {"x": {}, "y": {}}, -1.0316284535),
        ("x*log(x) + exp(-y) + y/3", {"x": POSITIVE, "y": POSITIVE}, (1 + np.log(3)) / 3 - np.exp(-1)),
        ("100/Q + Q/2 - B + B^2/Q", {"Q": POSITIVE, "B": {}}, 10),
    ],
)
def test_ranges_without_ends_are_proved(cost, decisions, best):
    solution = custom(cost, decisions).solve()
    assert (solution.objective, solution.optimality) == (approx(best), "global")


def test_a_fall_far_beyond_the_valley_is_seen():
    with pytest.raises(fl.SolveError, match="keeps improving as Q grows"):
        custom("100/Q + Q - 1e-30*Q^2", {"Q": POSITIVE}).solve()


def test_infeasibility_that_ranges_miss_is_proved_by_the_search_alone():
    problem = ruled(custom("x + y", {"x": {}, "y": {}}), disc="x^2 + y^2 <= 1", beyond="x*y >= 0.501", idle="x <= 5")
    for locally in (True, False):
        with pytest.raises(fl.InfeasibleError) as caught:
            problem.solve(locally=locally)
        assert (sorted(caught.value.conflict), caught.value.proved) == (["beyond", "disc"], not locally)


def test_lot_sizing_over_twenty_periods_matches_wagner_and_whitin():
    rng, periods = np.random.default_rng(0), range(20)
    demand, setup = rng.integers(20, 80, 20), rng.integers(80, 120, 20)
    stock = [f"({' + '.join(f'x{j}' for j in range(t + 1))} - {demand[: t + 1].sum()})" for t in periods]
    switch = {"min": 0, "max": 1, "integer": True}
    solution = custom(
        " + ".join(f"{setup[t]}*y{t} + {stock[t]}" for t in periods),
        {f"x{t}": POSITIVE for t in periods} | {f"y{t}": switch for t in periods},
        constraints={f"met{t}": f"{stock[t]} >= 0" for t in periods}
        | {f"on{t}": f"x{t} <= {demand.sum()}*y{t}" for t in periods},
    ).solve()
    least = [0]
    for end in range(1, 21):
        least.append(min(least[t] + setup[t] + demand[t:end] @ np.arange(end - t) for t in range(end)))
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx(least[-1]), "global")


@pytest.fixture(scope="module")
def dips():
    """A lot with a dip at a place that is a parameter, as are its slope and its cap."""
    Q, place, slope, cap = map(symbol, ("Q", "place", "slope", "cap"))
    loss = 1e4 / Q + slope * Q - 150 * call("exp", -((Q - place) ** 2))
    rows = (
        Constraint(ConstraintId("cap"), Q, "<=", cap),
        Constraint(ConstraintId("again"), 2 * Q, "<=", 2 * cap),
        Constraint(ConstraintId("least"), Q, ">=", const(1)),
    )
    program = Program((Variable("Q", "Q", 0.0),), ("place", "slope", "cap"), loss, rows)
    return Planner(choose_solver("casadi")).method(program)


def test_many_scenarios_are_proved_together(dips):
    places = np.random.default_rng(0).uniform(20, 400, 60)
    answer = dips.solve(Request(np.c_[places, np.ones(60), np.full(60, 1e3)]))
    Q = np.c_[np.full(60, 100.0), places[:, None] + np.linspace(-2, 2, 4001)]
    least = (1e4 / Q + Q - 150 * np.exp(-((Q - places[:, None]) ** 2))).min(axis=1)
    assert answer.objective == approx(least, rel=1e-6)
    assert answer.is_closed.all() and (answer.lower_bound <= least).all()


@pytest.mark.parametrize("effort", [Effort.LOCAL, Effort.DEFAULT])
def test_a_scenario_comes_out_the_same_alone_and_among_others(dips, effort):
    table = np.array([[171.3, 1, 1e3], [500, 1, 50], [500, 1, 0.5], [100, 1, 1e3]])
    together = dips.solve(Request(table, effort=effort))
    codes = [[caution.code for caution in cautions] for cautions in together.cautions]
    assert list(together.outcome) == [Outcome.KKT_POINT, Outcome.KKT_POINT, Outcome.NO_POINT, Outcome.KKT_POINT]
    assert codes[:2] == [[], [Code.MULTIPLIERS_NOT_UNIQUE]] and together.lower_bound[2] == np.inf
    for i, parameters in enumerate(table):
        alone = dips.solve(Request(parameters[None], effort=effort))
        assert ([caution.code for caution in alone.cautions[0]], alone.evidence[0]) == (codes[i], together.evidence[i])
        assert alone.values[0] == approx(together.values[i])


def test_an_initial_point_a_closed_form_and_a_cutoff(dips):
    table = np.array([[171.3, 1, 1e3]])
    assert dips.solve(Request(table, effort=Effort.LOCAL)).objective == approx([200])
    started = dips.solve(Request(table, effort=Effort.LOCAL, initial=np.array([[171.0]])))
    assert (started.values[0], started.is_closed[0]) == (approx([171.3], abs=0.01), False)
    assert dips.solve(Request(table, closed_form=lambda: np.array([200.0]))).evidence[0] == Evidence.CLOSED_FORM
    cut_off = dips.solve(Request(table, cutoff=np.array([70.0])))
    assert 70 <= cut_off.lower_bound[0] <= started.objective[0] and not cut_off.is_closed[0]
