"""What is public stays. Add to these lists freely, but change nothing in them."""

import inspect
import json
from pathlib import Path

import pytest
from pytest import approx

import fuzzylot as fl

SOLVING = "*, solver, time_limit, globally, verbose, locally"
ARGUMENTS = {
    "Decision": "name, description, unit, *, min, max, integer, start, widenable, breakpoints",
    "FuzzyNumber": "*values, **keys",
    "Model": "name, parameters, decisions, *, cost, profit, definitions, outputs, title, source, unit, requires, "
    "options, variant, warnings, closed_form",
    "Output": "name, formula, description, unit",
    "Parameter": "name, symbol, description, unit, *, limit, default",
    "Problem": "model, **keys",
    "Problem.save": "self, path",
    "Problem.solve": f"self, {SOLVING}",
    "Problem.with_rule": "self, name, rule, *, parameters, **meaning",
    "Problem.with_values": "self, values, /, **more",
    "Problem.without_rules": "self, *names",
    "Solution.cut": "self, alpha",
    "Solution.membership": "self, value",
    "add_rule": "model, /, name, rule, *, parameters, **meaning",
    "compare": "problem, *, methods, solver",
    "example": "name",
    "fuzzy_optimum": "problem, *, alphas, samples, seed, solver",
    "load": "path",
    "report": "problem, output, *, solver",
    "reproduce": "model",
    "sensitivity": "problem, *, parameters, percents, span, solver",
    "solve": f"model, /, {SOLVING}",
    "sweep": "problem, *, vary, scale, scenarios, samples, seed, spread, closed_form, output, restart, workers, "
    "executor, scheduler, solver, time_limit, progress, globally",
}
SAVED = json.loads(Path(__file__).with_name("results_format_1.json").read_text("utf-8"))


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_names():
    others = {"InfeasibleError", "InputError", "SolveError", "plots"}
    assert set(fl.__all__) >= {name.split(".")[0] for name in ARGUMENTS} | others
    assert all(getattr(fl, name) for name in fl.__all__)
    assert issubclass(fl.InfeasibleError, fl.SolveError)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_arguments(name):
    owner, _, method = name.partition(".")
    found = inspect.signature(getattr(getattr(fl, owner), method) if method else getattr(fl, owner))
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in found.parameters.values()]
    assert f"{str(inspect.Signature(bare))[:-1]},".startswith(f"({ARGUMENTS[name]},")  # more may follow


def test_the_attributes():
    problem = fl.example("trade-credit")
    solution, methods = problem.solve(), {"model", "arithmetic", "defuzzifier", "to_dict"}
    assert public(problem) - methods == {
        *("quantity", "parameters", "save", "with_values", "with_rule", "without_rules", "build", "solve")
    }
    assert public(solution) - methods == {
        *("status", "objective", "fuzzy_objective", "decisions", "outputs", "items", "constraints", "kkt"),
        *("optimality", "gap", "candidates", "solver", "warnings", "cut", "membership"),
        *("cuts", "height", "layers", "cases", "satisfaction", "goals", "payoff", "plan", "save_plan"),
        *("method", "proof", "players", "joint", "gain", "estimates", "table"),
    }
    assert list(solution.constraints) == ["multiplier", "shadow_price", "slack", "binding"]
    assert list(problem.with_values(n="free").solve().candidates) == ["n", "status", "objective"]


def test_a_fixed_integer_is_listed_with_its_candidate():
    candidates = fl.example("trade-credit").solve().to_dict()["candidates"]
    assert candidates == [{"n": 2, "status": "optimal", "objective": approx(4997.20954)}]


def assert_holds(saved, found, path=()):
    """Every saved key is still there, with the same kind of value; and with the same value unless that may vary."""
    assert type(found) is type(saved), path
    if isinstance(saved, dict):
        for key in saved:
            assert_holds(saved[key], found[key], (*path, key))
    elif isinstance(saved, list) and saved:
        assert path[0] == "candidates" or len(found) == len(saved), path
        for old, new in zip(saved, found, strict=False):
            assert_holds(old, new, path)
    elif path == ("optimality",):
        assert found in (saved, "global")
    elif path[0] not in ("kkt", "solver", "candidates", "message"):
        assert found == (approx(saved, rel=1e-6) if isinstance(saved, float) else saved), path


@pytest.mark.parametrize("case", SAVED)
def test_a_saved_result_of_format_1_still_holds(case):
    try:
        result = fl.Problem(**SAVED[case]["problem"]).solve().to_dict()
    except fl.SolveError as error:
        result = error.to_dict()
    assert_holds(SAVED[case]["result"], result)
