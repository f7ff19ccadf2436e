"""The verifier against methods that lie."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from support import BEST_LOT, EOQ, custom, eoq_cost, ruled, warns

import fuzzylot as fl
from fuzzylot.algebra.expression import const
from fuzzylot.formulations.lift.formulation import Formulation
from fuzzylot.solvers.answer import Evidence, Outcome
from fuzzylot.solvers.decomposition.backend import LagrangianDecomposition
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.backend import GoalBackend
from fuzzylot.solvers.linear.backend import Highs
from fuzzylot.solvers.nonlinear.backend import IpoptWithEnumeration
from fuzzylot.solvers.pyomo.reading import Reading


def capped():
    return ruled(EOQ, cap="Q <= 200")


def two_valleys():
    """The deeper valley is at x = 8, and the other at x = 2."""
    return custom("10 - 3*exp(-(x - 2)^2) - 5*exp(-(x - 8)^2)", {"x": {"min": 0, "max": 10}})


@pytest.fixture
def lie(monkeypatch):
    """Lets a back end change its answer: always, or only where it is given no initial point."""

    def install(change, backend=IpoptWithEnumeration, only_at_first=False):
        honest = backend.solve

        def solve(self, request):
            answer = honest(self, request)
            if not (only_at_first and request.initial is not None):
                change(answer)
            return answer

        monkeypatch.setattr(backend, "solve", solve)

    return install


def rejection(problem, **options):
    with pytest.raises(fl.SolveError, match="verifier has rejected") as caught:
        problem.solve(**options)
    assert caught.value.status == "failed"
    return caught.value.message


def at(point, objective):
    """A point, with its objective as a bound."""

    def change(answer):
        answer.values[:], answer.objective[:], answer.lower_bound[:] = point, objective, objective

    return change


def call_it_infeasible(answer):
    answer.mark_infeasible(slice(None), Evidence.SCIP)


def test_a_point_that_breaks_a_constraint(lie):
    lie(at(200.001, eoq_cost(200.001)))
    assert '"cap"' in rejection(capped())


@pytest.mark.parametrize("point", [[-1, 2], [3, 2.5], [3, 9]])
def test_a_point_outside_its_bounds_or_not_whole(point, lie):
    lie(at(point, (point[0] - 3) ** 2 + (point[1] - 2) ** 2))
    assert "breaks" in rejection(custom("(x - 3)^2 + (n - 2)^2", {"x": {"min": 0}, "n": {"max": 5, "integer": True}}))


def test_vertices_out_of_order(lie):
    lie(lambda answer: np.multiply(answer.values[:, 0], 1 + 1e-6, out=answer.values[:, 0]))
    assert "order[1]" in rejection(fl.example("trade-credit"))


def test_an_objective_that_is_not_the_point_s(lie):
    lie(at(200, 74.49))
    assert "objective" in rejection(capped())


def test_multipliers_that_have_failed_their_check(lie):
    lie(lambda answer: answer.kkt.fill(1e-3))
    assert "multipliers" in rejection(capped())


def test_a_tolerance_does_not_pay_for_a_discount(lie):
    items = [{"name": name, "K": 50_000} for name in "ab"]
    problem = ruled(custom("K/Q + 2*Q - if(Q > 200, 300, 0)", {"Q": {"min": 1}}, items=items), store="sum(Q) <= 400")
    lie(at(200 * (1 + 2e-12), 700), LagrangianDecomposition)
    solution = problem.solve()  # the next method takes over
    assert solution.objective == approx(350 + 2 * 1e5**0.5)  # one item earns the discount, and the other gives way
    assert "enumeration of the cases" in solution.to_dict()["method"] and warns(solution, "only approached")


def test_a_bound_above_the_point(lie):
    lie(lambda answer: answer.lower_bound.fill(80))
    solution = capped().solve()
    assert (solution.objective, solution.optimality, solution.to_dict()["proof"]) == (approx(74.5), "local", [])


def test_a_bound_that_another_valley_refutes(lie):
    lie(at(2, 7 - 5 * np.exp(-36)), only_at_first=True)
    solution = two_valleys().solve()
    assert (solution.decisions["x"], solution.optimality) == (approx(8), "local")
    assert warns(solution, "a feasible policy beats")


def test_a_method_that_insists_on_a_beaten_point(lie):
    lie(at(0.98 * BEST_LOT, eoq_cost(0.98 * BEST_LOT)))
    assert "beats" in rejection(ruled(EOQ, cap="Q <= 900"))


def test_a_false_infeasible(lie):
    lie(call_it_infeasible, only_at_first=True)
    solution = capped().solve()
    assert (solution.objective, solution.optimality) == (approx(74.5), "local")


def test_a_false_infeasible_that_is_repeated(lie):
    lie(call_it_infeasible)
    assert "beats" in rejection(capped())


def test_a_false_ray(lie):
    def diverge(answer):
        variable = next(iter(program.variables))
        reason = Diagnostic(Code.DIVERGES, variable=variable, value=np.inf, is_outward=True, ray=np.ones(1))
        answer.outcome[:], answer.reason[:] = Outcome.DIVERGED, reason

    problem = ruled(custom("-x", {"x": {"min": 0}}), cap="x <= 1e5")
    program = Formulation(problem._statement, {}).program
    lie(diverge, Highs)
    with pytest.raises(fl.SolveError) as caught:
        problem.solve()
    assert (caught.value.status, caught.value.proved) == ("unbounded", False)


def test_ipopt_takes_over_from_a_wrong_answer_of_highs(lie):
    lie(at(7, -7), Highs)
    solution = ruled(custom("-x", {"x": {"min": 0}}), cap="x <= 5").solve()
    assert (solution.objective, solution.solver["name"] != "highs") == (approx(-5), True)


def test_every_scenario_of_a_sweep_is_checked(lie):
    lie(lambda answer: np.putmask(answer.objective, np.arange(len(answer)) == 77, 1.0))
    table = fl.sweep(capped(), vary={"demand": "1000:2000:200"})
    assert table.status.tolist() == ["optimal"] * 77 + ["failed"] + ["optimal"] * 122


def test_goals_whose_values_are_not_the_point_s(lie):
    lie(lambda answer: np.multiply(answer.values, 0.99, out=answer.values), GoalBackend)
    goals = {"cheap": {"minimize": "cost"}, "small": {"minimize": "Q", "best": 50, "worst": 120}}
    assert "objective" in rejection(custom("5e4/Q + 2*Q", {"Q": {"min": 1}}, goals=goals))


def test_a_lift_that_is_wrong_is_seen_by_the_recomputation(monkeypatch):
    honest = Formulation.objective.fget
    monkeypatch.setattr(Formulation, "objective", property(lambda self: honest(self) * const(1.00001)))
    assert "worked out anew" in rejection(capped())


def test_a_misreading_of_an_edited_model_is_seen_by_pyomo(monkeypatch):
    model, honest = EOQ.build(), Reading._read
    model.cap = pyo.Constraint(expr=model.Q <= 200)
    monkeypatch.setattr(Reading, "_read", lambda *given: const(210) if str(given[2]) == "200" else honest(*given))
    with pytest.raises(fl.SolveError, match="residual of cap"):
        fl.solve(model)
    assert model.Q.value is None


def test_a_turn_that_may_be_hidden_elsewhere_is_no_proof():
    keys = {"parameters": {"t": [2, 4, 9]}, "arithmetic": "extension"}
    hidden = custom("90/Q + Q + t - 250*exp(-((t - 5.2)/0.1)^2 - ((Q - 42)/3)^2)", {"Q": {"min": 1, "max": 50}}, **keys)
    solution = hidden.solve()
    assert (solution.optimality, warns(solution, "may turn inside")) == ("local", True)
    assert custom("90/Q + Q*t", {"Q": {"min": 1, "max": 50}}, **keys).solve().optimality == "global"
