"""What `build()` gives is Pyomo's own, but for the class of its steps, and reads back as the true functions."""

import pickle
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pytest import approx
from scipy import stats
from support import EOQ, eoq_cost, eoq_slope

import fuzzylot as fl
from fuzzylot.algebra.expression import call, either, symbol, walk
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.solvers.pyomo import normal
from fuzzylot.solvers.pyomo.expressions import Reader
from fuzzylot.solvers.pyomo.steps import Step
from fuzzylot.solvers.pyomo.writer import Writer, fill_steps

X = symbol("x")


def written(root):
    """A model that minimises the root, and the root as it reads back."""
    model, meanings = pyo.ConcreteModel(), ComponentMap()
    model.x = pyo.Var(initialize=0.3)
    model.objective = pyo.Objective(expr=Writer(model, {"x": model.x}, meanings).write([root])[0])
    fill_steps(meanings)
    return model, Reader(lambda _: X, meanings)(model.objective.expr)


def node_modules(model):
    seen, stack = {}, [each.expr for each in model.component_data_objects((pyo.Objective, pyo.Constraint))]
    while stack:
        node = stack.pop()
        if id(node) not in seen:
            seen[id(node)] = node
            stack += node.args if hasattr(node, "args") else ()
    return {type(node).__module__.partition(".")[0] for node in seen.values() if type(node) is not Step}


@pytest.mark.parametrize(
    "name, arithmetic",
    [
        ("joint-backorders", "function"),
        ("joint-backorders", "extension"),
        ("lead-time", "alpha-cut"),
        ("service-level", "defuzzify-first"),
        ("carbon", "extension"),
        ("warehouse", "function"),
    ],
)
def test_a_built_model_writes_to_an_nl_file(name, arithmetic, tmp_path):
    model = fl.example(name).with_values(arithmetic=arithmetic).build()
    assert node_modules(model) <= {"pyomo", "builtins"}
    model.write(str(tmp_path / "model.nl"))
    assert 0 < (tmp_path / "model.nl").stat().st_size < 2e6


def test_the_stand_ins_are_as_accurate_as_they_state():
    z = np.r_[np.linspace(-10, 10, 401), -1e6, 40, 1e6]
    loss = stats.norm.pdf(z) - z * stats.norm.sf(z)
    close = {"abs": normal.ACCURACY, "rel": normal.ACCURACY}
    assert [normal.normal_cdf(x) for x in z.tolist()] == approx(stats.norm.cdf(z), **close)
    assert [normal.normal_loss(x) for x in z.tolist()] == approx(loss, **close)


@pytest.mark.parametrize(
    "root",
    [
        *(call(name, 2 * X) for name in ("normal_cdf", "normal_loss", "abs", "ceil", "floor")),
        *(call(name, X, 1 - X) for name in ("max", "case_max", "case_min")),
        either(call("lt", X, 1), X**2, 3 * X),
    ],
)
def test_a_function_reads_back_as_itself(root):
    model, read = written(root)
    assert read.op == root.op
    expected, again = map(float, evaluate([root, read], {"x": 0.3}))
    assert (pyo.value(model.objective), again) == approx((expected, expected))


@pytest.mark.parametrize("step", [lambda y: y + 1e-3 * y * (1 - y), lambda y: call("sin", y)], ids=["shared", "deep"])
def test_a_thousand_steps_neither_blow_up_nor_recurse(step, tmp_path):
    root = X
    for _ in range(1000):
        root = step(root)
    model, read = written(root)
    (value,) = evaluate([root], {"x": 0.3})
    assert len(walk([read])) < 2 * len(walk([root]))
    assert evaluate([read], {"x": 0.3}) == approx([value])
    twin = pickle.loads(pickle.dumps(model.clone()))
    assert pyo.value(twin.objective) == approx(value)
    twin.write(str(tmp_path / "model.nl"))
    assert (tmp_path / "model.nl").stat().st_size < 1e6


def test_a_copy_of_a_model_with_a_stand_in_has_the_true_optimum():
    problem = fl.example("service-level")
    model = pickle.loads(pickle.dumps(problem.build().clone()))
    assert fl.solve(model).objective == approx(problem.solve().objective, rel=1e-12)
    assert pyo.value(model.objective) == approx(problem.solve().objective, rel=1e-12)


def test_a_parameter_declared_again_is_another_parameter():
    model = EOQ.build()
    model.limit = pyo.Param(initialize=100, mutable=True, domain=pyo.Reals)
    model.older = pyo.Constraint(expr=model.limit >= model.Q)
    model.del_component("limit")
    model.limit = pyo.Param(initialize=200, mutable=True, domain=pyo.Reals)
    model.newer = pyo.Constraint(expr=model.limit >= model.Q)
    assert fl.solve(model).objective == approx(eoq_cost(100))


def test_a_variable_declared_again_is_another_variable():
    model = EOQ.build()
    for name, most in (("older", 100), ("newer", 200)):
        model.del_component("room")
        model.room = pyo.Var(bounds=(0, most))
        model.add_component(name, pyo.Constraint(expr=model.room >= model.Q))
    decisions = fl.solve(model).decisions
    assert (decisions["Q"], decisions["room (replaced)"]) == approx((100, 100))


@pytest.mark.parametrize(
    "rule, bound, holds",
    [
        (lambda Q, p: p <= Q, np.inf, False),
        (lambda Q, p: p >= Q, -np.inf, False),
        (lambda Q, p: p == Q, np.inf, False),
        (lambda Q, p: p >= Q, np.inf, True),
        (lambda Q, p: (p, Q, 1000), -np.inf, True),
    ],
)
def test_an_infinite_bound_is_dropped_only_if_every_number_keeps_it(rule, bound, holds):
    model = EOQ.build()
    model.p = pyo.Param(initialize=1, mutable=True, domain=pyo.Any)
    model.limit = pyo.Constraint(expr=rule(model.Q, model.p))
    model.p = bound
    if holds:
        assert fl.solve(model).objective == approx(EOQ.solve().objective)
    else:
        with pytest.raises(fl.InputError, match=r"model\.limit .* no number"):
            fl.solve(model)


def test_an_infinite_lower_bound_of_a_variable_is_refused():
    model = EOQ.build()
    model.p = pyo.Param(initialize=1, mutable=True, domain=pyo.Any)
    model.Q.setlb(model.p)
    model.p = np.inf
    with pytest.raises(fl.InputError, match=r"model\.Q has a bound"):
        fl.solve(model)


def test_a_range_may_have_a_variable_end():
    model = EOQ.build()
    model.least = pyo.Var(bounds=(400, 450))
    model.band = pyo.Constraint(expr=pyo.inequality(model.least, model.Q, 500))
    assert fl.solve(model).decisions == approx({"Q": 400, "least": 400})
    assert model.dual[model.band] == approx(eoq_slope(400))


def test_an_integer_fixed_where_a_solver_left_it_is_whole():
    model = fl.example("trade-credit").build()
    model.n.fix(2.9999999999, skip_validation=True)
    assert fl.solve(model).decisions["n"] == 3
    model.n.fix(2.999, skip_validation=True)
    with pytest.raises(fl.InputError, match=r"2\.999, outside"):
        fl.solve(model)


def test_a_built_model_is_written_by_a_program_that_never_imports_pyomo(tmp_path):
    script = "import fuzzylot as fl; fl.example('lead-time').build().write('m.nl')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "m.nl").read_text().startswith("g3")


def test_the_objective_follows_decisions_that_are_set_by_hand():
    problem = fl.example("joint-backorders")
    model = pickle.loads(pickle.dumps(problem.build().clone()))
    assert len(model.auxiliary.steps) > 1
    fl.solve(model)
    model.Q.set_values({1: 900, 2: 1000, 3: 1100})
    model.x.set_value(0.3)
    assert pyo.value(model.objective) == approx(problem.with_values(Q=[900, 1000, 1100], x=0.3).solve().objective)
