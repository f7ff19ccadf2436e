"""What a sweep's table holds, against hand formulas, the oracle and single solves."""

import gc
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import reference

import fuzzylot as fl
from fuzzylot.cli import main
from fuzzylot.files.problems.storage import example_names
from fuzzylot.memory import without_collecting
from fuzzylot.studies.sweeps import scenarios as scenarios_module
from fuzzylot.studies.sweeps.chunks import ChunkSolver

CRISP = fl.Problem("eoq", parameters={"demand": 1200, "order_cost": 50, "holding_cost": 3})
FUZZY = CRISP.with_values(demand=[1000, 1200, 1500], order_cost=[40, 48, 52, 65])
TAIL = [*(f"fuzzy_objective_{i}" for i in (1, 2, 3, 4)), "kkt_residual", "optimality", "message"]
ITEMS = fl.Problem(
    "eoq",
    items=[
        {"name": "bolt", "demand": [900, 1000, 1400], "order_cost": 40, "holding_cost": 2},
        {"name": "=1+1", "demand": 250, "order_cost": 30, "holding_cost": 5},
    ],
    parameters={"room": 1000},
    constraints={"space": "sum(Q) <= room"},
)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["sweep", *map(str, arguments)])
    return stop.value.code or 0, *capsys.readouterr()


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(ChunkSolver, "chunk_size", lambda *_: 5)


def test_a_grid_is_in_order_and_matches_the_square_root_formula(small_chunks):
    table = fl.sweep(CRISP, vary={"Demand": "100:400:4"}, scale={"holding-cost": "0.8:1.2:3"})
    assert list(table) == ["demand", "scale_holding_cost", "status", "objective", "Q", *TAIL]
    assert table.demand.tolist() == [100] * 3 + [200] * 3 + [300] * 3 + [400] * 3
    assert table.scale_holding_cost.tolist() == [0.8, 1, 1.2] * 4
    holding = 3 * table.scale_holding_cost
    np.testing.assert_allclose(table.Q, np.sqrt(100 * table.demand / holding), rtol=1e-9)
    np.testing.assert_allclose(table.objective, np.sqrt(100 * table.demand * holding), rtol=1e-12)


def test_each_row_has_its_own_status_and_multiplier():
    problem = CRISP.with_rule("cap", "Q <= most", parameters={"most": 1}).with_rule("least", "Q >= 50")
    table = fl.sweep(problem, vary={"demand": [1200, -1], "most": [100, 20, 500]})
    assert table.status.tolist() == ["optimal", "infeasible", "optimal"] + ["invalid"] * 3
    np.testing.assert_allclose(table.multiplier_cap[:3], [60_000 / 100**2 - 1.5, np.nan, 0], atol=1e-9)
    assert "cap" in table.message[1] and "least" in table.message[1] and "demand = -1" in table.message[3]
    assert table.optimality.tolist() == ["global", "", "global", "", "", ""]
    assert table[table.status != "optimal"].loc[:, "objective":"kkt_residual"].isna().all(axis=None)


SLOW_GAMES = ("double-marginalisation", "coordinating-discount", "competing-retailers")  # tests/games sweeps one


@pytest.mark.parametrize("name", [name for name in example_names() if name not in SLOW_GAMES])
def test_every_example_sweeps_to_what_single_solves_give(name):
    problem = fl.example(name)
    parameter, value = next(iter(problem.parameters.items()))
    (row,) = fl.sweep(problem, scale={parameter: [1.05]}).to_dict("records")
    alone = problem.with_values({parameter: value * 1.05}).solve().to_dict()
    assert (row["status"], row["objective"]) == ("optimal", pytest.approx(alone["objective"], rel=1e-8))
    for rule, result in alone["constraints"].items():
        if ".min" not in rule and ".max" not in rule:
            column = "multiplier_edge" if rule == row.get("edge") else f"multiplier_{rule}"
            assert row[column] == pytest.approx(result["multiplier"], rel=1e-4, abs=1e-6)


def test_a_varied_decision_appears_once():
    problem = fl.example("trade-credit")
    table = fl.sweep(problem, vary={"n": [1, 3, 2.5]})
    lots, orders = [f"Q_{i}" for i in (1, 2, 3, 4)], [f"multiplier_order[{i}]" for i in (1, 2, 3)]
    assert list(table) == ["n", "status", "objective", *lots, *orders, *TAIL]
    expected = [reference.optimum(problem.with_values(n=n).to_dict()).objective for n in (1, 3)]
    np.testing.assert_allclose(table.objective, [*expected, np.nan], rtol=1e-8)
    assert "whole number" in table.message[2]


def test_a_zero_for_which_the_model_has_another_formula_gives_the_limit():
    table = fl.sweep(fl.example("lead-time"), vary={"demand_sd": [0, 1e-6, 7]})
    assert table.status.tolist() == ["optimal"] * 3
    assert table.objective[0] == pytest.approx(table.objective[1], rel=1e-6)
    assert table.objective[2] == pytest.approx(fl.example("lead-time").with_values(demand_sd=7).solve().objective)


def test_spreads_run_from_crisp_to_double():
    table = fl.sweep(FUZZY, spread="0:2:3")
    double = FUZZY.with_values(demand=[800, 1200, 1800], order_cost=[30, 46, 54, 80])
    expected = [reference.optimum(problem.to_dict()).objective for problem in (CRISP, FUZZY, double)]
    np.testing.assert_allclose(table.objective, expected, rtol=1e-8)
    assert table.spread.tolist() == [0, 1, 2]
    assert table.fuzzy_objective_1[0] == table.fuzzy_objective_4[0]


def test_samples_form_latin_hypercubes_and_follow_the_seed(small_chunks, monkeypatch):
    monkeypatch.setattr(scenarios_module, "HYPERCUBE", 12)
    table = fl.sweep(FUZZY, samples=20, seed=7)
    for name, low, width in (("demand", 1000, 500), ("order_cost", 40, 25)):
        for cube in (table[name][:12], table[name][12:]):
            assert sorted((cube - low) * len(cube) // width) == list(range(len(cube)))
    np.testing.assert_allclose(table.objective, np.sqrt(6 * table.demand * table.order_cost), rtol=1e-12)
    twice = fl.sweep(FUZZY, samples=20, seed=7, scale={"demand": [1, 2]})
    assert twice.demand.tolist() == [*table.demand, *(2 * table.demand)]
    assert not fl.sweep(FUZZY, samples=20, seed=8).demand.isin(table.demand).any()


def test_a_table_keeps_its_labels_and_shapes_and_a_bad_cell_spoils_one_row(small_chunks, tmp_path):
    path = tmp_path / "in.csv"
    path.write_text('name,demand\nrange,"(900, 1100)"\ntypo,12x\npeak,"(800, 1000, 1200)"\n')
    table = fl.sweep(CRISP, scenarios=path, vary={"order_cost": [50, 200]})
    assert table.name.tolist() == ["range", "range", "typo", "typo", "peak", "peak"]
    assert table.loc[[0, 4], "demand_1":"demand_4"].values.tolist() == [[900, 900, 1100, 1100], [800, 1000, 1000, 1200]]
    np.testing.assert_allclose(table.objective, np.sqrt(6000 * np.array([50, 200, np.nan, np.nan, 50, 200])))
    assert table.status[2] == "invalid" and '"12x"' in table.message[3]


def test_a_long_dataframe_stays_in_order():
    demand = np.random.default_rng(0).uniform(1, 1e4, 120_001)
    table = fl.sweep(CRISP, scenarios=pd.DataFrame({"demand": demand}), closed_form=True)
    np.testing.assert_array_equal(table.demand, demand)
    np.testing.assert_allclose(table.Q, np.sqrt(100 * demand / 3), rtol=1e-13)


def test_items_have_a_column_each_and_their_own_columns_scale_and_widen():
    table = fl.sweep(ITEMS, vary={"room": [1000, 100]})
    assert list(table) == ["room", "status", "objective", "Q[bolt]", "Q[=1+1]", "multiplier_space", *TAIL]
    np.testing.assert_allclose(table["Q[bolt]"] + table["Q[=1+1]"], [42_000**0.5 + 3000**0.5, 100])
    table = fl.sweep(ITEMS, scale={"demand": [4, -1]}, spread=[0, 2])
    np.testing.assert_allclose(table["Q[bolt]"], np.sqrt([160_000, 176_000, np.nan, np.nan]))
    assert table.status.tolist() == ["optimal"] * 2 + ["invalid"] * 2


def test_names_that_collide_with_results_are_kept_under_another():
    problem = fl.Problem(
        "custom",
        cost="(message - status)^2 + spread + input_status",
        parameters={"status": 1, "spread": [1, 2, 3], "input_status": 0},
        decisions={"message": {"min": -10, "max": 10}},
    )
    table = fl.sweep(problem, vary={"status": [3], "input_status": [5], "spread": [7]}, spread=[0.5])
    expected = {"input_input_status": 3, "input_status": 5, "input_spread": 7, "spread": 0.5, "status": "optimal"}
    expected |= {"objective": 12, "decision_message": 3, "message": ""}
    assert table.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert len(table.attrs["warnings"]) == 3


def test_the_closed_form_agrees_with_the_solver_and_admits_what_it_cannot_do():
    problem = fl.example("trade-credit").with_values(n="free")
    grid = {"scale": {"setup_cost": [0.2, 5, 30], "demand": [1, 9]}}
    formula, solved = fl.sweep(problem, closed_form=True, **grid), fl.sweep(problem, **grid)
    assert formula.status.tolist() == ["optimal", "invalid"] * 3 and formula.n.nunique() == 3
    pd.testing.assert_frame_equal(formula.loc[:, :"fuzzy_objective_4"], solved.loc[:, :"fuzzy_objective_4"], rtol=1e-7)
    assert formula.kkt_residual.isna().all()
    partly = fl.sweep(FUZZY.with_values(defuzzifier="centroid"), spread=[0, 1], closed_form=True)
    assert partly.status.tolist() == ["optimal", "failed"]
    assert "closed form" in partly.message[1] and np.isnan(partly.objective[1])


@pytest.mark.parametrize(
    ("problem", "arguments", "words"),
    [
        (CRISP, {}, "nothing to sweep"),
        (CRISP, {"vary": {"demnad": [1]}}, 'Did you mean "demand"'),
        (CRISP, {"vary": {"D": [1]}}, 'Did you mean "demand"'),
        (CRISP, {"vary": ["demand"]}, "by name"),
        (CRISP, {"vary": {"demand": []}}, "no values"),
        (CRISP, {"vary": {"demand": [np.nan]}}, "finite"),
        (CRISP, {"vary": {"demand": [(3, 2, 1)]}}, "ascend"),
        (CRISP, {"vary": {"demand": "1,000,2,000"}}, "tail of a number"),
        (CRISP, {"vary": {"demand": "100 200"}}, "unclear"),
        (CRISP, {"vary": {"demand": "1,5;2,5"}}, "unclear"),
        (CRISP, {"vary": {"demand": "1:2"}}, "LOW:HIGH:COUNT"),
        (CRISP, {"vary": {"demand": "1:2:0.1"}}, "counts the values"),
        (CRISP, {"vary": {"demand": "1:2:1e300"}}, "limit is 10,000,000"),
        (CRISP, {"vary": {"demand": range(10**30)}}, "limit is 10,000,000"),
        (CRISP, {"vary": {"demand": "1:2:9999", "Q": "1:2:9999"}}, "9,999 × 9,999"),
        (CRISP, {"vary": {"demand": [1], "DEMAND": [2]}}, "twice"),
        (CRISP, {"vary": {"demand": [1]}, "scale": {"demand": [2]}}, "Keep one"),
        (CRISP, {"scale": {"Q": [2]}}, "is a decision"),
        (CRISP, {"scale": {"demand": [(1, 2)]}}, "one number"),
        (CRISP, {"scale": {"demand": "1,+10%"}}, "looks like a change"),
        (CRISP, {"scale": {"demand": "-20%:20%:5"}}, "looks like a change"),
        (FUZZY, {"spread": ["+50 %"]}, "looks like a change"),
        (CRISP, {"samples": 5}, "no fuzzy parameter"),
        (CRISP, {"spread": [1]}, "every parameter is crisp"),
        (FUZZY, {"spread": [-1]}, "0 for crisp"),
        (FUZZY, {"samples": 0}, "samples = 0"),
        (FUZZY, {"samples": 2, "seed": -1}, "seed = -1"),
        (FUZZY, {"spread": 1, "workers": 0}, "workers = 0"),
        (FUZZY, {"spread": 1, "executor": 4}, "Executor"),
        (FUZZY, {"spread": 1, "output": "out.txt"}, ".parquet"),
        (FUZZY.with_rule("cap", "Q <= 9"), {"spread": 1, "closed_form": True}, "has cap"),
        (fl.example("custom"), {"spread": 1, "closed_form": True}, "no closed form"),
        (ITEMS, {"vary": {"demand": [1]}}, "column of the items"),
        (ITEMS, {"samples": 2}, "item by item"),
    ],
)
def test_bad_arguments_are_refused_by_name(problem, arguments, words):
    with pytest.raises(fl.InputError, match=words):
        fl.sweep(problem, **arguments)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_the_record_beside_a_file_repeats_the_run(small_chunks, tmp_path, suffix):
    out = tmp_path / f"out{suffix}"
    vary = {"holding_cost": [2, fl.FuzzyNumber(2, 3, 5)]}
    returned = fl.sweep(FUZZY, vary=vary, spread="0.5:1:2", samples=3, seed=4, output=out)
    assert sorted(path.name for path in tmp_path.iterdir()) == [out.name, f"{out.name}.json"]
    record = json.loads((tmp_path / f"{out.name}.json").read_text())
    again = fl.sweep(fl.Problem(**record["problem"]), **record["arguments"])
    assert record == returned == again.attrs and record["counts"] == {"optimal": 12}
    written = {".csv": pd.read_csv, ".xlsx": pd.read_excel, ".parquet": pd.read_parquet}[suffix](out)
    pd.testing.assert_frame_equal(written.iloc[:, :-1], again.iloc[:, :-1], check_dtype=False, rtol=1e-14)


def test_the_command_prints_csv_and_counts(capsys):
    status, out, err = command(capsys, "eoq", "--vary", "demand=-5,(900, 1000, 1100)", "--set", "order_cost=6")
    assert (status, err) == (0, "2 scenarios: 1 invalid, 1 optimal\n")
    assert pd.read_csv(io.StringIO(out)).demand_3.tolist() == [-5, 1100]


def test_no_input_is_overwritten(capsys, tmp_path):
    problem, table = tmp_path / "run.csv.json", tmp_path / "in.csv"
    CRISP.save(problem)
    table.write_text("demand\n5\n")
    for out in (table, tmp_path / "run.csv"):
        status, _, err = command(capsys, problem, "--scenarios", table, "-o", out)
        assert status == 2 and "would overwrite" in err
    assert table.read_text() == "demand\n5\n" and fl.load(problem) == CRISP


def test_the_bar_counts_scenarios(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    fl.sweep(CRISP, vary={"demand": "1:7:7"})
    assert capsys.readouterr().err == ""
    fl.sweep(CRISP, vary={"demand": "1:7:7"}, progress=True)
    assert "7/7" in capsys.readouterr().err


def test_a_sweep_to_csv_needs_no_pandas(tmp_path):
    (tmp_path / "in.csv").write_text("demand\n2000\n")
    script = "import sys; sys.modules.update(pandas=None); from fuzzylot.cli import main; main()"
    arguments = ["sweep", "truck", "--scenarios", "in.csv", "-o", "out.csv"]
    done = subprocess.run([sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "1 scenario: 1 optimal\n")


def test_a_long_sweep_holds_no_more_garbage_than_a_short_one(monkeypatch):
    monkeypatch.setattr(ChunkSolver, "chunk_size", lambda *_: 2)
    problem, garbage = fl.example("trade-credit"), []
    for chunks in (2, 2, 12):
        gc.collect()
        with without_collecting():  # as good as off in a command, which seldom reaches the collector's threshold
            fl.sweep(problem, scale={"demand": f"0.9:1.1:{2 * chunks}"})
            garbage.append(gc.collect())
    assert garbage[2] < 2 * garbage[1]
