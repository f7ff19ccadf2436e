"""Large linear models go to HiGHS as matrices. Their results must be those of the same model written out."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import fuzzylot as fl
from fuzzylot.formulations.sets import writing_out

AS_MATRICES = "matrices from the indexed formulas"


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setattr(writing_out, "MOST_WRITTEN_OUT_AT_ONCE", 0)


def plan(seed=0, cost="sum(c[i,t]*x[i,t] + h*I[i,t] + K[i]*y[i,t], i, t) + 40*extra", **changes):
    rng = np.random.default_rng(seed)
    keys = {
        "sets": {"i": ["a", "b"], "t": 4},
        "parameters": {
            "c[i,t]": np.sort(rng.uniform(4, 9, (2, 4, 3))),
            "d[i,t]": rng.uniform(5, 30, (2, 4)),
            "K[i]": [[10, 20, 25, 30, 50], 15],
            "a[i]": "fuzzy(i, i + 0.2, i + 1)",
            "h": [0.3, 0.5, 0.9],
        },
        "definitions": {"load[t]": "sum(a[i]*x[i,t], i)", "spread": "sum(I[i,t]^2, i, t)"},
        "decisions": {
            "y[i,t]": {"binary": True},
            "x[i,t]": {"min": 0, "max": "45 + t"},
            "x[a,2]": 7,
            "I[i,t]": {"min": 0, "initial": "2*i"},
            "extra": {"min": 0},
        },
        "constraints": {
            "balance": "I[i,t] == I[i,t-1] + x[i,t] - d[i,t]",
            "lot": "3*y[i,t] <= x[i,t] <= 60*y[i,t]",
            "room": {"rule": "55 + extra >= load[t]", "possibility": 0.6},
            "smooth": {"rule": "x[i,t] >= x[i,t-1] - 25", "where": "t > 2"},
        },
    }
    keys |= {name: keys.get(name, {}) | x if isinstance(x, dict) else x for name, x in changes.items()}
    return fl.Problem("custom", **{"cost": cost} if cost else {}, **keys)


def flattened(record, path=""):
    if not isinstance(record, dict | list):
        return {path: record}
    parts = record.items() if isinstance(record, dict) else enumerate(record)
    return {key: x for name, part in parts for key, x in flattened(part, f"{path}/{name}").items()}


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (0, {}),
        (1, {"arithmetic": "alpha-cut", "defuzzifier": "signed-distance"}),
        (2, {"arithmetic": "extension", "definitions": {"spread": "sum(I[i,t], i, t)"}}),
        (3, {"arithmetic": "defuzzify-first"}),
        (4, {"criterion": "upper(cost, 0.3)"}),
        (6, {"extra_cost": "sum(0.31*h*abs(x[i,t] - 9) - 0.17*min(I[i,t], 4, t), i, t)"}),
        (7, {"constraints": {"peak": "sum(max(abs(I[i,t] - 6), 2), i, t) <= 30 + extra"}}),
        (5, {"cost": None, "profit": "900 - sum(c[i,t]*a[i]*x[i,t] + h*I[i,t] + K[i]*y[i,t], i, t) - 40*extra"}),
    ],
)
def test_matrices_give_what_the_written_out_model_gives(seed, changes, monkeypatch):
    found = plan(seed, **changes).solve().to_dict()
    monkeypatch.undo()
    wanted = plan(seed, **changes).solve().to_dict()
    assert AS_MATRICES in found.pop("method") and AS_MATRICES not in wanted.pop("method")
    for record in (found, wanted):
        del record["kkt"], record["warnings"]  # dependent constraints are sought only in small models
        record.pop("gap", None)
    close = {
        key: pytest.approx(x, rel=1e-8, abs=1e-8) if isinstance(x, float) else x for key, x in flattened(wanted).items()
    }
    assert flattened(found) == close


@pytest.mark.parametrize(
    "changes",
    [
        {"extra_cost": "-sum(abs(x[i,1] - 9), i)"},
        {"constraints": {"apart": "abs(x['b',1] - 20) >= 15"}},
        {"extra_cost": "-0.1*h*extra"},
        {"arithmetic": "vertex-wise"},
    ],
)
def test_what_matrices_cannot_state_is_written_out(changes):
    solution = plan(**changes).solve()
    assert AS_MATRICES not in solution.to_dict()["method"] and solution.optimality == "global"


def test_a_constraint_with_a_kink_has_its_true_slack():
    solution = plan(constraints={"far": "abs(x[i,t] - 3) <= 90"}).solve()
    assert solution.table("far").slack.tolist() == pytest.approx((90 - abs(solution.table("x") - 3)).stack().tolist())
    assert not solution.table("far").binding.any()


def test_a_fault_in_the_data_names_its_member():
    with pytest.raises(fl.InputError, match=r"a divisor, made of w\[b\], contains zero"):
        plan(extra_cost="sum(x[i,1]/w[i], i)", parameters={"w[i]": [1, [-1, 1, 2]]}).solve()


def test_without_an_optimum_whole_constraints_are_named(monkeypatch):
    monkeypatch.setattr("fuzzylot.engine.matrices._QUICKLY_WRITTEN_OUT", 0)
    with pytest.raises(fl.InfeasibleError) as failure:
        plan(constraints={"little": "sum(x[i,t], t) <= 20"}).solve()
    assert (failure.value.conflict, failure.value.proved) == (["balance", "little"], True)
    with pytest.raises(fl.SolveError, match="extra") as failure:
        plan(extra_cost="-50*extra").solve()
    assert failure.value.status == "unbounded"


def test_the_solution_serves_tables_pickles_and_studies():
    problem = plan()
    solution = problem.solve()
    restored = pickle.loads(pickle.dumps(solution))
    assert restored.to_dict() == solution.to_dict() and restored.cut(0.5) == solution.cut(0.5)
    assert solution.table("x").loc["a", 2] == 7 and solution.table("a").loc["b"].tolist() == [2, 2.2, 2.2, 3]
    assert len(solution.table("smooth")) == 4 and "load" in str(solution) and len(solution.plan) == 12
    study = fl.sensitivity(problem, parameters=["h"], percents=[10])
    assert study.table.objective[0] == pytest.approx(problem.with_values(h=[0.33, 0.55, 0.99]).solve().objective)


def test_a_large_plan_is_solved_without_pyomo():
    script = """
import sys, fuzzylot as fl
keys = {"sets": {"t": 5000}, "decisions": {"x[t]": {"min": 0}, "I[t]": {"min": 0, "initial": 0}}}
plan = fl.Problem("custom", cost="sum(x[t] + I[t], t)", constraints={"b": "I[t] == I[t-1] + x[t] - t"}, **keys)
print(plan.solve().objective, "pyomo" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["12502500.0", "False"]
