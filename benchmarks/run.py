"""Print the tables of docs/speed.md. It takes a few minutes, or under one with --quick. Needs Linux or macOS."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import loops
import numpy as np
import pandas as pd

import fuzzylot as fl

TRADE_CREDIT = fl.example("trade-credit")
STATED = {name: np.array(number.vertices) for name, number in TRADE_CREDIT.parameters.items()}
SCALED = ("demand", "setup_cost")
# A small process starts the command, because a child's peak memory counts that of its parent.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
with open("stdout.txt", "w") as stdout:
    subprocess.run([sys.executable, "-m", "fuzzylot", *sys.argv[1:]], stdout=stdout, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Sizes(NamedTuple):
    scenarios: int = 20_000
    slsqp_sample: int = 1_000
    pyomo_sample: int = 200
    repeats: int = 3
    closed_form: int = 1_000_000
    items: tuple[int, ...] = (1_000, 10_000)


QUICK = Sizes(2_000, 100, 20, 1, 100_000, (100, 1_000))


def command(*arguments: str, repeats: int = 1) -> tuple[float, float]:
    """The median seconds and peak megabytes of a whole `fuzzylot` process."""
    runs = []
    for _ in range(repeats):
        done = subprocess.run([sys.executable, "-c", LAUNCHER, *arguments], capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        runs.append([float(word) for word in done.stdout.split()])
    seconds, peak = np.median(runs, axis=0)
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def truck_scenarios(count: int) -> list[loops.Scenario]:
    """Also saved as scenarios.csv. One truck in 200 is too small for the least lot."""
    random = np.random.default_rng(0)
    columns = {name: np.outer(random.uniform(0.7, 1.3, count), STATED[name]).round(2) for name in SCALED}
    capacity = np.where(np.arange(count) % 200 == 10, 50, random.uniform(390, 790, count).round(1))
    vertices = {f"{name}_{i + 1}": x[:, i] for name, x in columns.items() for i in range(4)}
    pd.DataFrame({**vertices, "capacity": capacity}).to_csv("scenarios.csv", index=False)
    problem = TRADE_CREDIT.with_rule("truck", "Q/n <= capacity", parameters={"capacity": 600})
    problem.with_values({"Q.min": loops.LEAST_LOT}).save("truck.toml")
    return [{**STATED, **{name: x[i] for name, x in columns.items()}, "capacity": capacity[i]} for i in range(count)]


def sweep_trucks(*options: str, repeats: int) -> tuple[float, float, pd.DataFrame]:
    arguments = "sweep", "truck.toml", "--scenarios", "scenarios.csv", "-o", "out.csv", *options
    return *command(*arguments, repeats=repeats), pd.read_csv("out.csv", dtype={"message": str})


def accuracy(found: Any, exact: Any) -> tuple[str, int]:
    """The largest relative error in cost, and the scenarios that are solved on one side only."""
    found, exact = np.asarray(found), np.asarray(exact)
    return f"{np.nanmax(abs(found / exact - 1)):.0e}", int((np.isnan(found) != np.isnan(exact)).sum())


def against_loops(sizes: Sizes, executable: str | None) -> None:
    scenarios = truck_scenarios(sizes.scenarios)
    exact = [loops.exact(p) for p in scenarios]
    rivals = {"SLSQP": (loops.slsqp, sizes.slsqp_sample), "tuned SLSQP": (loops.tuned_slsqp, sizes.slsqp_sample)}
    rivals |= {"Pyomo": (loops.pyomo_loop(executable), sizes.pyomo_sample)} if executable else {}
    runs = {}
    for name, (loop, count) in rivals.items():
        loop(scenarios[:1])
        runs[f"{name} loop"] = timed(lambda loop=loop, count=count: loop(scenarios[:count]), sizes.repeats)
    rival_rates = [len(found) / seconds for seconds, found in runs.values()]
    for route in ("casadi", "cyipopt") if find_spec("cyipopt") else ("casadi",):
        seconds, _, table = sweep_trucks("--solver", route, repeats=sizes.repeats)
        runs[f"fuzzylot, {route}"] = seconds, table.objective
    binding, infeasible = (table.multiplier_truck > 0).mean(), (table.status == "infeasible").sum()
    title = f"{sizes.scenarios:,} scenarios; the truck binds in {binding:.0%}, and {infeasible} are infeasible:"
    ratios = [f"× {name}" for name in rivals]
    heading(title, "method", "scenarios", "seconds", "a second", *ratios, "error in cost", "wrong status")
    for name, (seconds, found) in runs.items():
        rate = len(found) / seconds
        speeds = f"{len(found):,}", f"{seconds:.2f}", f"{rate:,.0f}", *(f"{rate / x:.3g}" for x in rival_rates)
        row(name, *speeds, *accuracy(found, exact[: len(found)]))


def one_solve(sizes: Sizes, executable: str | None) -> None:
    heading("One warm solve:", "method", "milliseconds", "cost")
    problem = TRADE_CREDIT.with_values(n="free")
    solves = {
        f"`problem.solve()`, {route}, free n": lambda route=route: problem.solve(solver=route).objective
        for route in (("casadi", "cyipopt") if find_spec("cyipopt") else ("casadi",))
    }
    if executable:
        loop = loops.pyomo_loop(executable)
        solves["Pyomo by hand, n = 2 alone"] = lambda: loop([{**STATED, "capacity": 1e4}])[0]
    for name, solve in solves.items():
        solve()
        seconds, cost = timed(solve, 10 * sizes.repeats)
        row(name, f"{1000 * seconds:.1f}", f"{cost:.4f}")


def growth(sizes: Sizes) -> None:
    heading("Whole processes:", "job", "seconds", "peak MB", "error in cost", "wrong status")
    for count in (sizes.scenarios, 10 * sizes.scenarios):
        exact = [loops.exact(p) for p in truck_scenarios(count)]
        seconds, peak, table = sweep_trucks(repeats=sizes.repeats)
        row(f"{count:,} truck scenarios to CSV", f"{seconds:.2f}", f"{peak:.0f}", *accuracy(table.objective, exact))
    grid = "--scale", "demand=0.7:1.3:1000", "--scale", f"setup_cost=0.7:1.3:{sizes.closed_form // 1000}"
    for out, read in (("out.parquet", pd.read_parquet), ("out.csv", pd.read_csv)):
        seconds, peak = command("sweep", "trade-credit", *grid, "--closed-form", "-o", out)
        sample = read(out).sample(1000, random_state=0)
        exact = [
            loops.exact({**STATED, **{name: STATED[name] * x[f"scale_{name}"] for name in SCALED}, "capacity": np.inf})
            for x in sample.to_dict("records")
        ]
        job = f"{sizes.closed_form:,} closed forms to {out.removeprefix('out')}"
        row(job, f"{seconds:.2f}", f"{peak:.0f}", *accuracy(sample.objective, exact))


def many_items(sizes: Sizes) -> None:
    heading("Items that share a warehouse:", "items", "seconds", "peak MB", "status", "multiplier", "KKT residual")
    keys = fl.example("warehouse").to_dict()
    for count in sizes.items:
        random = np.random.default_rng(0)
        demand, cost = random.uniform(300, 12_000, count), random.uniform(2, 140, count)
        columns = {f"demand_{i}": share * demand for i, share in enumerate((0.88, 1, 1.15), 1)}
        columns |= {"order_cost": random.uniform(15, 80, count), "production_cost": cost, "purchase_cost": 1.35 * cost}
        columns |= {"space": random.uniform(0.005, 0.6, count)}
        pd.DataFrame({"name": [f"P{i}" for i in range(count)], **columns}).to_csv("items.csv", index=False)
        rule = {"storage": f"sum(space*Q) <= {40 * count}"}
        Path("items.json").write_text(json.dumps({**keys, "items": "items.csv", "constraints": rule}))
        seconds, peak = command("solve", "items.json", "--json")
        result = json.loads(Path("stdout.txt").read_text())
        price, residual = result["constraints"]["storage"]["multiplier"], max(result["kkt"].values())
        row(f"{count:,}", f"{seconds:.2f}", f"{peak:.0f}", result["status"], f"{price:.2f}", f"{residual:.0e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of each size, once; start-up then dominates")
    sizes, executable = QUICK if parser.parse_args().quick else Sizes(), loops.nl_executable()
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    nl = (
        f"The NL executable is {Path(executable).name}" if executable else "There is no NL executable, so no Pyomo loop"
    )
    print(f"fuzzylot {fl.__version__}, Python {platform.python_version()}, {machine}. {nl}.")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # pip compiles what it installs, but other installers do not, and every start would then pay for it.
        os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        command("solve", "warehouse", "--json")
        truck_scenarios(10)
        sweep_trucks(repeats=1)
        against_loops(sizes, executable)
        one_solve(sizes, executable)
        growth(sizes)
        many_items(sizes)


if __name__ == "__main__":
    main()
