"""The built model is a plain Pyomo model, and whatever is done to it counts."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from support import (
    BEST_LOT,
    EOQ,
    FREE_SHIPMENTS,
    ROUTES,
    TRADE_CREDIT,
    best_lot,
    eoq_cost,
    eoq_slope,
    ruled,
    warns,
)

import fuzzylot as fl

KEYS = FREE_SHIPMENTS.to_dict()


def test_the_model_is_a_real_minlp():
    model = FREE_SHIPMENTS.build()
    assert type(model) is pyo.ConcreteModel
    assert (list(model.Q), list(model.order)) == ([1, 2, 3, 4], [1, 2, 3])
    assert model.n.is_integer() and not model.n.fixed
    for n in (1, 2, 5):
        cost, lot = best_lot(KEYS, n=n)
        model.Q.set_values(dict.fromkeys(model.Q, lot))
        model.n.value = n
        assert pyo.value(model.objective) == approx(cost, rel=1e-10)


def test_a_constraint_is_added_priced_and_deactivated(route):
    model = FREE_SHIPMENTS.build()
    model.truck = pyo.Constraint(expr=model.Q[4] / model.n <= 300)
    solution, from_file = fl.solve(model, solver=route), ruled(FREE_SHIPMENTS, truck="Q/n <= 300").solve()
    assert solution.objective == approx(min(best_lot(KEYS, high=300 * n, n=n)[0] for n in range(1, 20)))
    assert {c.name: dual for c, dual in model.dual.items()} == approx(dict(from_file.constraints.shadow_price))
    assert (pyo.value(model.objective), model.n.value) == (approx(solution.objective), solution.decisions["n"])
    model.truck.deactivate()
    assert "truck" not in fl.solve(model, solver=route).constraints.index
    assert (model.n.value, model.truck in model.dual) == (1, False)


def test_without_the_order_the_vertices_descend_as_in_the_paper():
    model = TRADE_CREDIT.build()
    model.order.deactivate()
    solution = fl.solve(model)
    assert solution.decisions["Q"] == approx([1273.90, 1229.65, 1149.40, 1075.59], abs=0.005)
    assert warns(solution, "no fuzzy number")


def test_fixing_and_unfixing():
    model = TRADE_CREDIT.build()
    model.n.unfix()
    assert fl.solve(model).objective == approx(best_lot(KEYS, n=1)[0])
    model.n.fix(4)
    assert fl.solve(model).objective == approx(best_lot(KEYS, n=4)[0])
    model.Q.fix(800)
    assert fl.solve(model).objective == approx(best_lot(KEYS, 800, 800, n=4)[0])


def test_own_variables_parameters_and_objective_terms(route):
    model = EOQ.build()
    model.trucks, model.over = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, None))
    model.capacity = pyo.Param(initialize=1, mutable=True)
    model.loading = pyo.Constraint(expr=model.Q - model.over <= model.capacity * model.trucks)
    model.objective.expr += 2 * model.trucks + 0.08 * model.over
    for capacity in (70, 110):
        model.capacity = capacity
        lots = [(n, Q) for n in range(9) for Q in (BEST_LOT, capacity * n or 1, np.sqrt(10400 / 0.1925))]
        best = min((eoq_cost(Q) + 2 * n + 0.08 * max(Q - capacity * n, 0), n, Q) for n, Q in lots)
        solution = fl.solve(model, solver=route)
        assert (solution.objective, solution.decisions["trucks"], model.Q.value) == approx(best)
        assert model.dual[model.loading] == approx(eoq_slope(best[2]))


def test_a_built_in_parameter_can_be_changed_within_its_limits():
    model = TRADE_CREDIT.build()
    model.demand[4] = 3000
    expected = TRADE_CREDIT.with_values(demand=[2550, 2725, 2730, 3000]).solve()
    assert fl.solve(model).fuzzy_objective.vertices == approx(expected.fuzzy_objective.vertices)
    for value, words in ((30_000, "production_rate"), (1000, "ascend")):
        model.demand[4] = value
        with pytest.raises(fl.InputError, match=words):
            fl.solve(model)


def test_blocks_ranges_lists_and_bounds():
    model = EOQ.build()
    model.depot = pyo.Block()
    model.depot.band = pyo.Constraint(expr=(400, model.Q, 500))
    model.caps = pyo.ConstraintList()
    model.caps.add(model.Q <= 450)
    table = fl.solve(model).constraints
    assert table.shadow_price["depot.band"] == model.dual[model.depot.band] == approx(eoq_slope(400))
    assert table.slack["caps[1]"] == approx(50)
    model.depot.deactivate()
    model.Q.setub(200)
    assert fl.solve(model).constraints.shadow_price["Q.max"] == approx(eoq_slope(200))


def test_another_objective_may_be_maximised():
    model = EOQ.build()
    model.objective.deactivate()
    model.largest = pyo.Objective(expr=model.Q, sense=pyo.maximize)
    model.budget = pyo.Constraint(expr=model.defuzzified <= 71)
    solution = fl.solve(model)
    assert solution.objective == approx(400)
    assert solution.constraints.multiplier["budget"] == model.dual[model.budget] == approx(1 / eoq_slope(400))


def test_an_optimum_on_a_kink_is_exact():
    model = EOQ.build()
    model.objective.expr += abs(model.Q - 200)
    solution = fl.solve(model)
    assert (solution.objective, solution.optimality) == (approx(eoq_cost(200), rel=1e-12), "global")


@pytest.mark.parametrize(
    "term, value",
    [
        (lambda Q: pyo.Expr_if(Q >= 400, 0, 9), lambda Q: 9 * (Q < 400)),
        (lambda Q: 3 * pyo.ceil(Q / 120), lambda Q: 3 * np.ceil(Q / 120)),
        (lambda Q: -2 * pyo.floor(Q / 110), lambda Q: -2 * np.floor(Q / 110)),
    ],
)
def test_a_jump_is_solved_case_by_case(term, value):
    model = EOQ.build()
    model.Q.setub(1000)
    model.objective.expr += term(model.Q)
    lots = np.arange(1.0, 1001)
    costs = eoq_cost(lots) + value(lots)
    assert (fl.solve(model).objective, model.Q.value) == approx((costs.min(), lots[costs.argmin()]))


def test_a_pentagon_can_be_changed_within_its_limits():
    problem = EOQ.with_values(demand=[900, 1100, 1300, 1400, 1800])
    model = problem.build()
    last = len(model.demand)
    model.demand[last] = 2500
    assert fl.solve(model).objective == approx(
        problem.with_values(demand=[900, 1100, 1300, 1400, 2500]).solve().objective
    )
    model.demand[last] = 1000
    with pytest.raises(fl.InputError, match="ascend"):
        fl.solve(model)


def test_a_fuzzy_rule_from_python():
    model = EOQ.build()
    room = fl.add_rule(model, "room", "w*Q <= 700", parameters={"w": [2, 3, 4, 8]}, necessity=0.75)
    assert fl.solve(model).decisions["Q"] == approx(100)
    assert model.dual[room] == approx(eoq_slope(100) / 7)


def test_what_cannot_be_translated_is_refused_by_name():
    model = EOQ.build()
    model.pallets = pyo.Constraint(expr=pyo.asinh(model.Q) <= 200)
    with pytest.raises(fl.InputError, match="pallets"):
        fl.solve(model)
    with pytest.raises(fl.InputError, match="build"):
        fl.solve(pyo.ConcreteModel())


def test_a_failed_solve_leaves_no_stale_values():
    model = FREE_SHIPMENTS.build()
    before = fl.solve(model)
    model.most, model.least = pyo.Constraint(expr=model.Q[4] <= 900), pyo.Constraint(expr=model.Q[1] >= 950)
    with pytest.raises(fl.InfeasibleError) as caught:
        fl.solve(model)
    assert sorted(caught.value.conflict) == ["least", "most"]
    assert [variable.value for variable in (*model.Q.values(), model.n)] == [None] * 5
    assert not model.dual
    model.least.deactivate()
    assert fl.solve(model).objective == approx(before.objective)


@pytest.mark.parametrize("copy", [lambda model: model.clone(), lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_has_a_life_of_its_own(copy):
    model = EOQ.build()
    twin = copy(model)
    fl.add_rule(twin, "cap", "Q <= 200")
    assert (fl.solve(twin).decisions["Q"], fl.solve(model).decisions["Q"]) == approx((200, BEST_LOT))
    assert (twin.Q.value, model.component("cap")) == (approx(200), None)


def test_a_solution_outlives_changes_to_its_model():
    model = TRADE_CREDIT.build()
    solution = fl.solve(model)
    before = solution.to_dict(), solution.cut(0.5)
    model.demand[4] = 3000
    fl.solve(model)
    for kept in (solution, pickle.loads(pickle.dumps(solution))):
        assert (kept.to_dict(), kept.cut(0.5)) == before


def test_solves_from_several_threads():
    def capped(cap):
        model, route = EOQ.build(), ROUTES[cap % len(ROUTES)]
        model.cap = pyo.Constraint(expr=cap >= model.Q)
        return fl.solve(model, solver=route).objective, model.dual[model.cap], EOQ.solve(solver=route).objective

    caps = range(100, 112)
    with ThreadPoolExecutor(4) as pool:
        found = np.array(list(pool.map(capped, caps)))
    assert found == approx(np.array([(eoq_cost(cap), eoq_slope(cap), eoq_cost(BEST_LOT)) for cap in caps]))


def test_a_mutable_weight_scales_the_fuzzy_objective():
    problem = fl.example("eoq")
    model, plain = problem.build(), problem.solve()
    model.weight = pyo.Param(initialize=3, mutable=True)
    model.objective.set_value(model.weight * model.defuzzified + 10)
    solution = fl.solve(model)
    assert solution.to_dict()["fuzzy_objective"] == approx([3 * x + 10 for x in plain.to_dict()["fuzzy_objective"]])
    assert solution.warnings == []


def test_a_scaled_model_and_a_block_are_refused_by_name():
    model = fl.example("eoq").build()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.Q] = 0.01
    scaling = pyo.TransformationFactory("core.scale_model")
    copy = scaling.create_using(model)
    scaling.apply_to(model, rename=False)
    for scaled in (copy, model):
        with pytest.raises(fl.InputError, match="scale_model"):
            fl.solve(scaled)
    parent = pyo.ConcreteModel()
    parent.part = fl.example("eoq").build()
    with pytest.raises(fl.InputError, match="is a block of"):
        fl.solve(parent.part)
