"""The command line: statuses, streams, and what stays text."""

import json
import os
import signal
import subprocess
import sys

import pytest
from pytest import approx
from support import BEST_LOT, EOQ, TRADE_CREDIT, custom, eoq_cost, ruled

import fuzzylot as fl
from fuzzylot.cli import main
from fuzzylot.deadline import TimeUp
from fuzzylot.solvers.request import Clock

# Thousands of candidates, of which no bound rules out any.
ENDLESS = custom(
    "(x - n/7)^2 + exp((n - m)/900) - exp((n - m)/900) + log(1 + (y - m/3)^2) - log(2 + x^2)/1e3 + log(2 + x^2)/999",
    {"x": {}, "y": {}, "n": {"integer": True, "min": 1, "max": 130}, "m": {"integer": True, "min": 1, "max": 130}},
)


@pytest.fixture
def run(capfd, tmp_path):
    """Gives the exit status and both streams. A problem among the arguments is saved first."""

    def as_argument(argument):
        if isinstance(argument, fl.Problem):
            argument.save(tmp_path / "problem.toml")
            return str(tmp_path / "problem.toml")
        return str(argument)

    def call(*arguments):
        with pytest.raises(SystemExit) as caught:
            main([as_argument(argument) for argument in arguments])
        return caught.value.code or 0, *capfd.readouterr()

    return call


def test_the_result_reads_at_a_glance(run, route):
    status, out, err = run("solve", "trade-credit", "--solver", route)
    assert (status, err) == (0, "")
    for expected in ("1183.01", "4997.2095", "4533.148", "order[2]", "0.10649", "global"):
        assert expected in out


def test_json_is_the_python_result(run):
    status, out, err = run("solve", "trade-credit", "--json")
    assert (status, json.loads(out), err) == (0, TRADE_CREDIT.solve().to_dict(), "")


def test_set_changes_parameters_decisions_and_methods(run):
    settings = ["demand=(1000, 1300, 1900)", "Q.max=200", "defuzzifier=centroid"]
    result = json.loads(run("solve", EOQ, "--json", *(f"--set={setting}" for setting in settings))[1])
    assert (result["defuzzifier"], result["decisions"]) == ("centroid", {"Q": 200})
    assert result["objective"] == approx(8 * 1400 / 200 + 22.5)


def test_warnings_go_to_standard_error_too(run):
    status, out, err = run("solve", ruled(EOQ, a="Q <= 250", b="Q <= 250"), "--json")
    assert (status, err) == (0, f"warning: {json.loads(out)['warnings'][0]}\n")


@pytest.mark.parametrize(
    "problem, word",
    [(ruled(EOQ, most="Q <= 200", least="Q >= 220"), "infeasible"), (EOQ.with_values(order_cost=0), "unbounded")],
)
def test_no_solution_exits_with_3(problem, word, run):
    status, out, err = run("solve", problem, "--json")
    result = json.loads(out)
    assert (status, result["format"], result["status"]) == (3, 1, word)
    assert not result.keys() & {"objective", "decisions"}
    assert sorted(result.get("conflict", [])) == sorted(problem.to_dict().get("constraints", []))
    assert result["message"] in err
    assert run("solve", problem) == (3, "", err)


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["solve", "trade-credt"], ["trade-credit"]),
        (["solve", "absent.toml"], ["absent.toml"]),
        (["solve", "eoq", "--set", "demand"], ["NAME=VALUE"]),
        (["solve", "eoq", "--set", "demnad=3"], ["demnad", "demand"]),
        (["solve", "eoq", "--set", "demand=-3", "--set", "holding_cost=0"], ["demand", "-3", "holding_cost"]),
        (["solve", "eoq", "--set", "demand=3", "--set", "demand=4"], ["twice"]),
        (["solve", "eoq", "--solver", "gurobi"], ["gurobi", "casadi"]),
        (["solve", "eoq", "--time-limit", "0"], ["above 0"]),
        (["solve", "eoq", "--time-limit", "nan"], ["above 0"]),
        (["solve", "eoq", "--jsn"], ["--json"]),
        (["solve"], ["FILE"]),
        (["models", "lead-tim"], ["lead-time"]),
        (["example", "trucks"], ["truck"]),
    ],
)
def test_bad_input_exits_with_2_and_says_what_to_mend(arguments, words, run):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert all(word in err for word in words)


@pytest.mark.parametrize("name", ["trade-credit", "jit-deliveries", "adjustable-rate", "lead-time", "epq"])
def test_the_catalogue(name, run, tmp_path):
    assert name in run("models")[1] and name in run("example")[1]
    (tmp_path / "copy.toml").write_text(run("example", name)[1], "utf-8")
    assert fl.load(tmp_path / "copy.toml") == fl.example(name)
    described = run("models", name)[1]
    assert all(parameter in described for parameter in fl.example(name).parameters)


def test_users_text_stays_text(run):
    problem = ruled(EOQ, **{"[/red] [bold]cap :smile:": "Q <= 250", "\x1b[2Jwipe": "Q <= 250"})
    status, out, err = run("solve", problem)
    assert status == 0
    assert "[/red] [bold]cap :smile:" in out and "wipe" in out
    assert "\x1b" not in out + err


def test_help_imports_nothing_heavy():
    code = "import sys, atexit; from fuzzylot.cli import main; atexit.register(lambda: print(*sys.modules)); main()"
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True)
    assert "solve" in done.stdout and "click" in done.stdout.split()
    assert not {"numpy", "pandas", "scipy", "matplotlib", "pyomo", "casadi", "cyipopt"} & set(done.stdout.split())


def test_the_version(run):
    assert run("--version") == (0, f"fuzzylot {fl.__version__}\n", "")


def test_a_time_limit_before_any_answer(run):
    status, _, err = run("solve", ENDLESS, "--time-limit", 1e-9)
    assert status == 3 and "time limit" in err


def test_a_time_limit_after_an_answer_gives_the_best_so_far(run, monkeypatch):
    checks = iter(range(40))  # a clock that counts, so that the machine's speed does not matter

    def check(clock):
        if next(checks, None) is None:
            raise TimeUp

    monkeypatch.setattr(Clock, "check", check)
    status, out, err = run("solve", ENDLESS, "--json", "--local", "--time-limit", 500)
    assert (status, json.loads(out)["status"], json.loads(out)["optimality"]) == (0, "feasible", "local")
    assert "time limit" in err


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_stops_a_solve_cleanly(route, tmp_path):
    ENDLESS.save(tmp_path / "endless.toml")
    command = [sys.executable, "-um", "fuzzylot", "solve", tmp_path / "endless.toml", "--solver", route, "--verbose"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        try:
            assert any(line.startswith(b"iter") for line in process.stdout)  # IPOPT is at work
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 130
    assert b"Traceback" not in err and b"KKT check passed" not in out


def test_a_stray_options_file_changes_nothing(run, route, tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    result = json.loads(run("solve", ruled(EOQ, odd="log(Q) + Q <= 1000"), "--json", "--solver", route)[1])
    assert result["objective"] == approx(eoq_cost(BEST_LOT))
