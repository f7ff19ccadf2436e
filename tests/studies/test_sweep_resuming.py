"""A sweep that is stopped, or whose workers die, still ends with the same table."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fuzzylot as fl
from fuzzylot.studies.sweeps import chunks, dispatch
from fuzzylot.studies.sweeps.chunks import ChunkSolver
from fuzzylot.studies.sweeps.processes import Processes
from fuzzylot.studies.sweeps.unfinished import Unfinished

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "sweep"
TRUCK = fl.example("truck")
GRID = {"scale": {"demand": "0.5:3.5:40"}}
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(ChunkSolver, "chunk_size", lambda *_: 4)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.csv"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out.csv.unfinished"


@pytest.fixture
def whole(small_chunks, tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "out.csv"
    assert set(fl.sweep(TRUCK, **GRID, output=path)["counts"]) == {"optimal", "invalid"}
    return path.read_bytes()


@pytest.fixture
def solved(monkeypatch):
    """The sizes of the chunks that this process solves."""
    sizes, solve = [], ChunkSolver.solve
    monkeypatch.setattr(ChunkSolver, "solve", lambda self, task: sizes.append(task.count) or solve(self, task))
    return sizes


def with_mishap(action, out, problem=TRUCK, **arguments):
    """Sweeps, and calls `action` once three chunks are stored."""
    save, saved = Unfinished.save, []

    def saving(self, number, results):
        save(self, number, results)
        saved.append(number)
        if len(saved) == 3:
            action()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Unfinished, "save", saving)
        fl.sweep(problem, **{**GRID, **arguments}, output=out)
    assert len(saved) > 3


def interrupted(out, **arguments):
    with pytest.raises(KeyboardInterrupt):
        with_mishap(lambda: signal.raise_signal(signal.SIGINT), out, **arguments)


STOPPED = """
import os, sys
from fuzzylot.cli import main
from fuzzylot.studies.sweeps import chunks
from fuzzylot.studies.sweeps import unfinished
chunks.ChunkSolver.chunk_size = lambda *_: 4
save, saved = unfinished.Unfinished.save, []
def saving(*arguments):
    saved.append(save(*arguments))
    if len(saved) == 3:
        os.{}
unfinished.Unfinished.save = saving
main()
"""


@posix
@pytest.mark.parametrize(("stop", "status"), [("kill(os.getpid(), 9)", -9), ("killpg(os.getpid(), 2)", 130)])
def test_a_stopped_command_resumes_with_any_number_of_workers(whole, out, solved, stop, status):
    out.write_text("an earlier table")
    arguments = ["sweep", "truck", "--scale", "demand=0.5:3.5:40", "-o", out, "--workers", "2"]
    # The workers share standard error, so this returns only once they too have ended.
    done = subprocess.run(
        [sys.executable, "-c", STOPPED.format(stop), *arguments],
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=120,
    )
    assert done.returncode == status and "Traceback" not in done.stderr
    assert ("resumes" in done.stderr) == (status == 130)
    assert out.read_text() == "an earlier table"
    fl.sweep(TRUCK, **GRID, output=out)
    assert out.read_bytes() == whole and sum(solved) == 28
    assert sorted(path.name for path in out.parent.iterdir()) == ["out.csv", "out.csv.json"]


def test_damaged_chunks_are_solved_again_and_foreign_files_stay(whole, out, folder, solved):
    interrupted(out)
    content = bytearray((folder / "chunk-0.npz").read_bytes())
    content[300] ^= 1
    (folder / "chunk-0.npz").write_bytes(content)
    (folder / "chunk-1.npz").write_bytes(content[:200])
    (folder / "notes.txt").write_text("mine")
    solved.clear()
    fl.sweep(TRUCK, **GRID, output=out)
    assert out.read_bytes() == whole and sum(solved) == 36
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


def test_another_sweep_is_not_mixed_in(out, folder):
    table = pd.DataFrame({"setup_cost": [100, 200]})
    grid = {"scenarios": table, "scale": {"demand": "1:2:4", "unit_price": "1:2:3"}}
    interrupted(out, **grid)
    changed = TRUCK.with_values(credit_period=0.5)
    for problem, change, words in [
        (changed, {}, "problem"),
        (TRUCK, {"scenarios": table + 1}, "table of scenarios"),
        (TRUCK, {"scale": dict(reversed(grid["scale"].items()))}, "arguments"),
    ]:
        with pytest.raises(fl.InputError, match=f"differs in its {words}.*--restart"):
            fl.sweep(problem, **{**grid, **change}, output=out)
    assert len(list(folder.glob("chunk-*"))) == 3
    fl.sweep(changed, **grid, output=out, restart=True)
    np.testing.assert_allclose(pd.read_csv(out).objective, fl.sweep(changed, **grid).objective, rtol=1e-14)


@pytest.mark.parametrize(("text", "words"), [('{"format": 2}', "has format 2"), ('{"format": 1}', "damaged")])
def test_a_later_or_damaged_folder_is_refused(out, folder, text, words):
    interrupted(out)
    (folder / "sweep.json").write_text(text)
    with pytest.raises(fl.InputError, match=words):
        fl.sweep(TRUCK, **GRID, output=out)


def test_a_second_run_on_one_output_is_turned_away(whole, out):
    def second():
        with pytest.raises(fl.InputError, match="another sweep"):
            fl.sweep(TRUCK, spread=[1], output=out, restart=True)

    with_mishap(second, out)
    assert out.read_bytes() == whole


def test_a_folder_of_format_1_resumes(tmp_path, solved):
    """The folder is frozen: never make it again."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    problem, out = fl.load(tmp_path / "problem.toml"), tmp_path / "out.csv"
    record = fl.sweep(problem, scenarios=tmp_path / "scenarios.csv", scale={"order_cost": "1:4:2"}, output=out)
    assert solved == [3] and record["counts"] == {"optimal": 6, "invalid": 2}
    table = pd.read_csv(out)
    lots = [100, 200, 200, 250, np.nan, np.nan, 250, 250]
    np.testing.assert_allclose(table.Q, lots, rtol=1e-9)
    prices = np.maximum(0, table.demand * 50 * table.scale_order_cost / np.square(lots) - 1.5)
    np.testing.assert_allclose(table.multiplier_cap, prices, atol=1e-9)


def test_other_versions_are_recorded(out, folder):
    interrupted(out)
    manifest = json.loads((folder / "sweep.json").read_text())
    (folder / "sweep.json").write_text(json.dumps({**manifest, "versions": [{"fuzzylot": "0.0.1"}]}))
    record = fl.sweep(TRUCK, **GRID, output=out)
    assert record["earlier_versions"] == [{"fuzzylot": "0.0.1"}] and "other versions" in record["warnings"][0]


def test_killed_processes_are_replaced(whole, out, monkeypatch):
    pool = Processes(2)
    monkeypatch.setattr(dispatch, "Processes", lambda count: pool)
    with_mishap(lambda: [child.kill() for child in list(pool._children.values())], out, workers=2)
    assert out.read_bytes() == whole


def test_a_task_that_kills_every_process_ends_and_one_that_raises_does_not_kill():
    with Processes(1) as pool:
        with pytest.raises(BrokenExecutor, match="died"):
            pool.submit(os._exit, 1).result()
        first = pool.submit(os.getpid).result()
        with pytest.raises(ValueError, match="literal"):
            pool.submit(int, "x").result()
        assert pool.submit(os.getpid).result() == first


def test_any_executor_gives_the_same_table_and_compiles_once():
    dispatch._unpacked.cache_clear()
    with ThreadPoolExecutor(1) as executor:
        table = fl.sweep(TRUCK, **GRID, executor=executor)
        assert executor.submit(int, "1").result() == 1  # still the user's
    pd.testing.assert_frame_equal(table, fl.sweep(TRUCK, **GRID), check_exact=True)
    assert dispatch._unpacked.cache_info()[:2] == (9, 1)


def test_chunks_that_finish_out_of_order_are_put_in_order(monkeypatch):
    expected, solve = fl.sweep(TRUCK, **GRID), dispatch.Workforce.solve
    monkeypatch.setattr(dispatch.Workforce, "solve", lambda *given: (x for x in list(solve(*given))[::-1]))
    pd.testing.assert_frame_equal(fl.sweep(TRUCK, **GRID), expected)


def test_a_broken_executor_leaves_a_sweep_to_resume(whole, out, monkeypatch):
    solve, calls = dispatch.solve_packed, []

    def breaking(*packed):
        calls.append(1)
        if len(calls) > 3:
            raise BrokenExecutor("gone")
        return solve(*packed)

    monkeypatch.setattr(dispatch, "solve_packed", breaking)
    with ThreadPoolExecutor(1) as executor, pytest.raises(fl.SolveError, match="gone"):
        fl.sweep(TRUCK, **GRID, output=out, executor=executor)
    assert len(list(out.parent.glob("*/chunk-*"))) == 3
    fl.sweep(TRUCK, **GRID, output=out)
    assert out.read_bytes() == whole


@posix
def test_a_dask_cluster_survives_a_killed_worker(whole, out):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        address, victim = client.run(os.getpid).popitem()
        with_mishap(lambda: os.kill(victim, signal.SIGKILL), out, scheduler=cluster.scheduler_address)
        client.wait_for_workers(2)  # so that the cluster closes in peace
        assert address not in client.nthreads()
    assert out.read_bytes() == whole


def test_a_missing_scheduler_or_extra_is_named(monkeypatch, out):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dispatch, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(fl.InputError, match="no Dask scheduler answers"):
            fl.sweep(TRUCK, **GRID, scheduler=address, output=out)
        with pytest.raises(fl.InputError, match="unknown address scheme"):
            fl.sweep(TRUCK, **GRID, scheduler=address.replace("tcp", "http"))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(fl.InputError, match=r"\[dask\]"):
            fl.sweep(TRUCK, **GRID, scheduler=address)
    assert not any(out.parent.iterdir())


def test_a_sweep_of_the_first_release_is_finished_with_its_own_columns(out, capsys):
    """That release wrote no outputs and no bounds' multipliers."""
    problem = fl.example("lead-time")
    grid = {"scale": {"demand": "0.9:1.1:16"}}
    whole = fl.sweep(problem, **grid)
    groups_of = chunks.groups_of
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "groups_of", lambda *given: [x for x in groups_of(*given) if x.is_first_release])
        interrupted(out, problem=problem, **grid)
    fl.sweep(problem, **grid, output=out)
    finished = pd.read_csv(out)
    assert "multiplier_L.max" in set(whole) - set(finished)
    pd.testing.assert_frame_equal(finished.iloc[:, :-1], whole[finished.columns[:-1]], check_dtype=False)
