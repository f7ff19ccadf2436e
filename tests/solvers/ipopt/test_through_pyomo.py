"""Solvers that are reached through Pyomo, and IPOPT's own executable above all."""

import os
import shutil
import tempfile

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pytest import approx
from support import EOQ, TRADE_CREDIT, assert_checked, eoq_cost, ruled

import fuzzylot as fl

needs_ipopt = pytest.mark.skipif(
    not (shutil.which("ipopt") or os.environ.get("FUZZYLOT_FULL_TESTS")), reason="needs the executable ipopt"
)


@needs_ipopt
@pytest.mark.parametrize(
    "name, problem",
    [
        ("ipopt", TRADE_CREDIT),
        ("ipopt", fl.example("truck")),
        ("ipopt", fl.example("service-level")),
        ("ipopt", ruled(EOQ, exact="Q == 400")),
        ("ipopt", fl.example("price-dependent-demand").with_values({"Q.max": 100})),
        ("ipopt_v2", ruled(EOQ, least="Q >= 400")),
        ("ipopt_v2", ruled(EOQ, exact="Q == 400")),
    ],
)
def test_an_executable_gives_the_same_signs_and_numbers(name, problem, capfd):
    found, expected = problem.solve(solver=f"pyomo:{name}"), problem.solve(solver="casadi")
    assert_checked(found)
    assert (found.objective, found.solver["name"]) == (approx(expected.objective, rel=1e-9), f"pyomo:{name}")
    for column in ("multiplier", "shadow_price"):
        assert dict(found.constraints[column]) == approx(dict(expected.constraints[column]), rel=1e-5)
    assert capfd.readouterr() == ("", "")


@needs_ipopt
def test_a_sweep_goes_to_the_executable_in_stacks():
    caps = [100, 150, 200, 250, 280]
    capped = EOQ.with_rule("cap", "Q <= most", parameters={"most": 100})
    assert list(fl.sweep(capped, vary={"most": caps}, solver="pyomo:ipopt").objective) == approx(
        [eoq_cost(Q) for Q in caps]
    )


@needs_ipopt
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(
    "rule",
    [
        lambda Q: Q[4] <= 900,
        lambda Q: Q[1] >= 1300,
        lambda Q: Q[2] == 1000,
        lambda Q: (1300, Q[1], 1500),
        lambda Q: Q[4] >= Q[1] + 100,
        lambda Q: Q[1] + 100 <= Q[4],
        lambda Q: Q[1] + 300 == Q[4],
    ],
)
def test_the_dual_suffix_is_what_pyomo_itself_would_give(rule, sense):
    model = TRADE_CREDIT.build()
    model.objective.set_value(model.defuzzified * (1 if sense == pyo.minimize else -1))
    model.objective.sense = sense
    model.own = pyo.Constraint(expr=rule(model.Q))
    twin = model.clone()
    twin.Q.set_values(dict.fromkeys(twin.Q, 1000))
    fl.solve(model)
    pyo.assert_optimal_termination(pyo.SolverFactory("ipopt").solve(twin))
    ours, theirs = ({constraint.name: dual for constraint, dual in each.dual.items()} for each in (model, twin))
    assert ours == approx(theirs, abs=1e-5)
    assert abs(ours["own"]) > 0.01


@pytest.mark.parametrize("name, advice", [("pyomo:no_such_solver", "install"), ("casadu", "casadi")])
def test_a_missing_solver_gets_advice(name, advice, capfd):
    with pytest.raises(fl.InputError, match=advice):
        EOQ.solve(solver=name)
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def stand_in_for_ipopt(tmp_path, monkeypatch):
    """Puts a shell script on the PATH as ipopt. It states a version, and otherwise runs the given lines."""
    if os.name == "nt":
        pytest.skip("needs a POSIX shell")

    def install(lines):
        script = tmp_path / "ipopt"
        script.write_text(f'#!/bin/sh\nif [ "$1" = -v ]; then echo "Ipopt 3.14.0 ASL(1)"; exit; fi\n{lines}\n')
        script.chmod(0o755)
        patch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        patch.setattr(tempfile, "tempdir", str(tmp_path))
        Executable("ipopt").rehash()

    with monkeypatch.context() as patch:
        yield install
    Executable("ipopt").rehash()


def failure_of(solver, **options):
    with pytest.raises(fl.SolveError) as caught:
        fl.example("storage").with_values().solve(solver=solver, **options)
    assert caught.value.status == "failed"
    return caught.value.message


def test_a_solver_that_cannot_start_gives_its_own_message(stand_in_for_ipopt, tmp_path):
    stand_in_for_ipopt("echo 'error while loading shared libraries: libblas.so.3' >&2; exit 127")
    assert "libblas.so.3" in failure_of("pyomo:ipopt")
    assert [file.name for file in tmp_path.iterdir()] == ["ipopt"]


def test_a_solver_that_hangs_is_stopped_by_the_time_limit(stand_in_for_ipopt):
    stand_in_for_ipopt("exec sleep 60")
    assert "time limit" in failure_of("pyomo:ipopt", time_limit=0.5)


@needs_ipopt
@pytest.mark.parametrize(
    "option, words", [("linear_solver ma57\nhsllib no-such-library", "no-such-library"), ("colour blue", "colour")]
)
def test_an_option_that_ipopt_cannot_follow_proves_nothing(option, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text(option)
    assert words in failure_of("pyomo:ipopt")


def test_a_solver_without_duals_is_refused():
    with pytest.raises(fl.InputError, match="no duals"):
        ruled(EOQ, least="Q >= 400").solve(solver="pyomo:scip_direct")
