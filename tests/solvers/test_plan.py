"""Which methods a problem takes, and that a new reduction fits in."""

from dataclasses import replace

import pytest
from pytest import approx
from support import EOQ, custom

import fuzzylot as fl
from fuzzylot.solvers import method
from fuzzylot.solvers.interfaces import Reduction

BY_IPOPT, BY_ITEM = "local solves by IPOPT", "Lagrangian decomposition by item"


def stock_list(count):
    items = [{"name": f"P{i}", "demand": 100 + i} for i in range(count)]
    return fl.Problem("eoq", items=items, parameters={"order_cost": 9, "holding_cost": 2}).with_rule(
        "room", "sum(Q) <= 50"
    )


@pytest.mark.parametrize(
    "problem, steps",
    [
        (EOQ, [BY_IPOPT]),
        (custom("x", {"x": {"min": 1}}), ["simplex method by HiGHS"]),
        (custom("n", {"n": {"min": 0.5, "integer": True}}), ["branch and cut by HiGHS"]),
        (custom("9/Q + Q + if(Q < 4, 1, 0)", {"Q": {"min": 1}}), ["enumeration of the cases", BY_IPOPT]),
        (stock_list(3), [BY_IPOPT]),
        (stock_list(30), [BY_ITEM]),
    ],
)
def test_the_method_is_recorded(problem, steps):
    assert problem.solve().to_dict()["method"] == steps


def test_the_solver_that_ran_is_named():
    own, named = stock_list(30).solve(), stock_list(30).solve(solver="casadi")
    assert (own.solver["name"], named.solver["name"]) == ("fuzzylot", "casadi")
    assert named.to_dict()["method"] == [BY_ITEM, BY_IPOPT] and named.objective == approx(own.objective, rel=1e-12)


def test_a_reduction_is_one_class(monkeypatch):
    class InCents(Reduction):
        name = "the objective in cents"

        def reduce(self, program):
            return replace(program, objective=100 * program.objective, lower_bound=None)

        def invert(self, answer, request):
            numbers = ("objective", "size", "lower_bound", "duals", "bound_duals")
            return replace(answer, **{name: getattr(answer, name) / 100 for name in numbers})

    usual = method.plan
    monkeypatch.setattr(method, "plan", lambda *given: [(InCents, *chain) for chain in usual(*given)])
    solution = EOQ.with_rule("cap", "Q <= 200").solve()
    assert (solution.objective, solution.constraints.multiplier["cap"]) == approx((74.5, 0.1475))
    assert (solution.optimality, solution.to_dict()["method"][0]) == ("global", InCents.name)


def test_piecewise_linear_items_go_to_highs():
    items = [{"name": f"i{i}", "D": 100 + i % 3 * 10} for i in range(30)]
    keys = {"items": items, "decisions": {"Q": {"min": 0}}, "constraints": {"room": "sum(Q) <= 2311"}}
    solution = fl.Problem("custom", cost="3*max(D - Q, 0) + max(Q - D, 0)", **keys).solve()
    assert (solution.objective, solution.optimality) == (approx(3 * (3300 - 2311)), "global")
    assert solution.solver["name"] == "highs"
