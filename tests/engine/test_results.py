"""A solve, an edited model and a row of a sweep are one road, and say the same."""

import gc
import pickle
import weakref

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from support import BEST_LOT, EOQ, custom, eoq_cost, eoq_slope, ruled, warns

import fuzzylot as fl
from fuzzylot.cli import main
from fuzzylot.engine import compiled
from fuzzylot.engine.assessment import assess
from fuzzylot.engine.options import Options
from fuzzylot.formulations.lift.formulation import Key
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.solvers.method import Method

# Two valleys, of which the far one is the deeper while `tilt` is above zero.
VALLEYS = custom("(x^2 - 4)^2 - tilt*x + 20", {"x": {"min": -5, "max": 5}}, parameters={"tilt": 1})
ALIKE = {
    "rules that depend on one another": ruled(EOQ, one="Q <= 200", two="2*Q <= 400"),
    "a decision that does not matter": custom(
        "a/Q + Q + b*y", {"Q": {"min": 1}, "y": {"min": 0, "max": 1}}, parameters={"a": 400, "b": 0}
    ),
    "a bound that binds": EOQ.with_values({"Q.max": 200}),
    "a fuzzy output": fl.Problem(
        "eoq",
        parameters={"demand": [900, 1000, 1300], "order_cost": 8, "holding_cost": 2},
        definitions={"cycle": "Q/demand", "half": "Q/2"},
    ),
    "an integral over α that needs more nodes": custom(
        "sqrt(a)/Q + Q", {"Q": {"min": 0.1}}, parameters={"a": [0, 400, 900]}, arithmetic="alpha-cut"
    ),
    "no cheap proof": VALLEYS,
}


@pytest.mark.parametrize("case", ALIKE)
def test_a_row_of_a_sweep_says_what_a_solve_says(case):
    problem = ALIKE[case]
    name = next(iter(problem.parameters))
    row = fl.sweep(problem, scale={name: [0.9, 1, 1.1]}).iloc[1]
    solution = problem.solve(solver="casadi", locally=True)
    assert (row.message, row.optimality) == (" ".join(solution.warnings), solution.optimality)
    assert row.objective == approx(solution.objective, rel=1e-9)
    for output, value in solution.outputs.items():
        cells = row[output] if np.isscalar(value) else row[[f"{output}_{i}" for i in (1, 2, 3, 4)]].tolist()
        assert cells == approx(value if np.isscalar(value) else list(value))
    if "depend" in case:
        assert "not unique" in row.message
    if "bound" in case:
        assert row["multiplier_Q.max"] == approx(solution.constraints.multiplier["Q.max"]) == -eoq_slope(200)


@pytest.mark.parametrize("name", ["trade-credit", "adjustable-rate", "joint-backorders", "lead-time", "jit-deliveries"])
def test_a_built_model_gets_the_verdict_of_its_problem(name):
    problem = fl.example(name)
    built, stated = fl.solve(problem.build(), locally=True), problem.solve(locally=True)
    assert (built.optimality, built.warnings) == (stated.optimality, stated.warnings)
    assert built.objective == approx(stated.objective, rel=1e-9)


def test_a_closed_form_proves_nothing_once_an_edit_allows_more(monkeypatch):
    asked = []
    monkeypatch.setattr(Method, "solve", lambda _, request: asked.append(request.closed_form) or 1 / 0)
    edits = [
        lambda model: model.add_component("cap", pyo.Constraint(expr=model.Q[4] <= 2000)),
        lambda model: model.n.unfix(),
        lambda model: model.order.deactivate(),
        lambda model: model.objective.set_value(model.defuzzified - model.Q[1]),
        lambda model: model.demand[4].set_value(2 * model.demand[4].value / 1.99),
    ]
    for edit in edits:
        model = fl.example("trade-credit").build()
        edit(model)
        with pytest.raises(ZeroDivisionError):
            fl.solve(model)
    assert [hint is not None for hint in asked] == [True, False, False, False, False]


def test_a_sweep_passes_through_pyomo_once(monkeypatch):
    build, built = compiled.build_model, []
    monkeypatch.setattr(compiled, "build_model", lambda *arguments: built.append(1) or build(*arguments))
    table = fl.sweep(EOQ.with_values(order_cost=9), vary={"demand": "100:9000:5001"})
    assert len(built) == 1 and table.Q.tolist() == approx(np.sqrt(80 * table.demand).tolist())


def test_proof_is_the_default_and_can_be_skipped():
    x = np.linspace(-5, 5, 2_000_001)
    solution, quick = VALLEYS.solve(), VALLEYS.solve(locally=True)
    assert (solution.optimality, solution.objective) == ("global", approx(((x**2 - 4) ** 2 - x + 20).min()))
    assert quick.optimality == "local" and warns(quick, "not proved")
    with pytest.raises(fl.InputError, match="Give one"):
        VALLEYS.solve(locally=True, globally=True)


def test_a_sweep_counts_its_unproved_rows_and_can_prove_them(capsys, tmp_path):
    VALLEYS.save(tmp_path / "valleys.toml")
    for flags, summary in (([], "; 2 not proved global (--global searches for proofs)"), (["--global"], "")):
        with pytest.raises(SystemExit):
            main(["sweep", str(tmp_path / "valleys.toml"), "--vary", "tilt=-1,1", *flags])
        assert capsys.readouterr().err == f"2 scenarios: 2 optimal{summary}\n"
    table = fl.sweep(VALLEYS, vary={"tilt": [-1, 1]}, globally=True)
    assert (np.sign(table.x).tolist(), table.attrs["unproved"]) == ([-1, 1], 0)


@pytest.mark.parametrize("error", [RuntimeError("no memory"), fl.SolveError("no memory")])
def test_a_crash_of_the_solver_spoils_only_its_row(monkeypatch, error):
    solve = Method.solve

    def crashing(self, request):
        if (request.parameters == 300).any():
            raise error
        return solve(self, request)

    monkeypatch.setattr(Method, "solve", crashing)
    table = fl.sweep(EOQ, vary={"demand": "100:700:7"})
    assert table.status.tolist() == ["optimal"] * 2 + ["failed"] + ["optimal"] * 4
    assert "no memory" in table.message[2]
    with pytest.raises(type(error)):
        EOQ.with_values(demand=300).solve()


def test_rows_of_several_shapes_keep_their_own_figures():
    demands = [1300, [1000, 1200, 1300, 1500, 2300], [-1, 2, 3], [1000, 1300, 1900]]
    problem = ruled(EOQ, cap="Q <= 310")
    results = problem._solve_rows({"demand": FuzzyArray.of(list(map(fl.FuzzyNumber, demands)))}, Options())
    assert results.status.tolist() == ["optimal", "optimal", "invalid", "optimal"]
    for row in (0, 1, 3):
        alone, together = problem.with_values(demand=demands[row]).solve().to_dict(), results[row].to_dict()
        assert together["constraints"]["cap"] == approx(alone["constraints"]["cap"], abs=1e-7)
        assert together["cuts"] == [approx(cut) for cut in alone["cuts"]]
    with pytest.raises(fl.InputError, match="demand"):
        results[2]


def test_a_start_is_tried_beside_the_usual_ones():
    narrow = custom("x^2/100 - 5*exp(-((x - 37)/0.01)^2)*4", {"x": {"min": -100, "max": 100}})
    options = Options.for_rows()
    assert narrow._solve(options).objective == approx(0, abs=1e-9)
    assert narrow._solve(options, {Key("x"): np.array([[37.001]])}).objective == approx(37**2 / 100 - 20, rel=1e-5)


def test_given_policies_are_judged_without_a_solver():
    problem = ruled(EOQ.with_values({"Q.min": 100}), cap="Q <= 310")
    lots = np.array([50, BEST_LOT, 310, 311, 0])
    judged = assess(problem._statement, {Key("Q"): lots[:, None]})
    assert judged.objective[:4] == approx(eoq_cost(lots[:4])) and list(judged.faults) == [4]
    assert [judged.broken(row) for row in range(4)] == [["Q.min"], [], [], ["cap"]]
    assert judged.holds.tolist() == [False, True, True, False, False]


def test_a_solution_can_be_pickled_however_long_its_formula():
    terms = " + ".join(f"a*{i}/Q" for i in range(1, 700))
    solution = custom(f"{terms} + Q", {"Q": {"min": 1}}, parameters={"a": [1, 2, 4]}).solve()
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.to_dict() == solution.to_dict() and copy.cut(0.3) == solution.cut(0.3)


def test_a_table_is_freed_as_soon_as_it_is_dropped():
    """Else a long sweep would keep every chunk."""
    gc.disable()
    try:
        results = EOQ._solve_rows({"demand": FuzzyArray.crisp([1.0, 2.0])}, Options.for_rows())
        source = weakref.ref(results.sources[0])
        del results
        assert source() is None
    finally:
        gc.enable()
