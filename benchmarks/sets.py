"""Models with sets, as whole processes in processor time, against the same models written by hand."""

import csv
import os
import resource
import statistics
import tempfile
from pathlib import Path

import numpy as np
from measure import heading, process, row, spread

ROUNDS, SEEDS = 3, range(5)
BY_HAND = str(Path(__file__).with_name("sets_by_hand.py"))

PLAN = """model = "custom"
cost = "sum(c[i,t]*x[i,t] + h[i]*I[i,t], i, t)"

[parameters]
"d[i,t]" = { file = "demand.csv" }
"c[i,t]" = { file = "costs.csv" }
"h[i]" = { file = "items.csv" }
"a[i]" = { file = "items.csv" }
"C[t]" = { file = "capacity.csv" }

[decisions]
"x[i,t]" = { min = 0 }
"I[i,t]" = { min = 0, initial = 0 }

[constraints]
balance = "I[i,t] == I[i,t-1] + x[i,t] - d[i,t]"
capacity = "sum(a[i]*x[i,t], i) <= C[t]"
"""
LOTS = (
    PLAN.replace("c[i,t]*x[i,t]", "K[i]*y[i,t]")
    .replace('"c[i,t]" = { file = "costs.csv" }', '"K[i]" = { file = "items.csv" }')
    .replace("[constraints]", '"y[i,t]" = { binary = true }\n\n[constraints]')
    + 'setup = "x[i,t] <= y[i,t]*sum(d[i,k], k, t, last(t))"\n'
)

# Runs a fuzzylot command, and notes the processor time of the whole and of HiGHS.
TIMED = """
import sys, time, highspy
from fuzzylot.cli import main
inside, run = [], highspy.Highs.run
def timed(self):
    start = time.process_time()
    status = run(self)
    inside.append(time.process_time() - start)
    return status
highspy.Highs.run = timed
try:
    main(sys.argv[1:])
finally:
    open("share.txt", "w").write(str(time.process_time() - sum(inside)))
"""


def write_data(items: int, periods: int, seed: int, slack: float) -> None:
    """The capacity is `slack` times the mean load. Holding and setup costs are triangles."""
    rng = np.random.default_rng(seed)
    names, times = [f"P{i:04}" for i in range(items)], range(1, periods + 1)
    season = 1 + 0.3 * np.sin(np.arange(periods) * 2 * np.pi / 12 - 1)
    demand = (rng.integers(20, 120, (items, periods)) * season).round()
    hours, shape = rng.integers(1, 4, items), np.array([0.8, 1, 1.3])
    holding, setup = (rng.uniform(low, high, (items, 1)).round(2) * shape for low, high in ((0.5, 2), (100, 300)))
    tables = {
        "demand": (["i", *times], zip(names, *demand.T, strict=True)),
        "costs": (["i", *times], zip(names, *rng.uniform(8, 12, (periods, items)).round(3), strict=True)),
        "items": (
            ["i", "a", "h_1", "h_2", "h_3", "K_1", "K_2", "K_3"],
            zip(names, hours, *holding.T.round(4), *setup.T.round(4), strict=True),
        ),
        "capacity": (["t", "C"], ((t, round(slack * (hours @ demand).mean())) for t in times)),
    }
    for name, (header, rows) in tables.items():
        with Path(f"{name}.csv").open("w", newline="") as table:
            csv.writer(table).writerows([header, *rows])


def timed(*arguments: str) -> tuple[float, float]:
    """The processor seconds and the peak megabytes of a process."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _, memory = process(*arguments)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, memory


def require_same_objective() -> None:
    """Of the plan that fuzzylot has written, and the one that the program by hand has just printed."""
    with Path("plan.csv").open() as plan:
        ours = float(next(csv.DictReader(plan))["objective"])
    theirs = float(Path("stdout.txt").read_text())
    assert abs(ours - theirs) <= 2e-6 * theirs, (ours, theirs)


def linear_plans() -> None:
    columns = "fuzzylot, s", "of which its own, s", "by hand in Pyomo, s", "ratio", "fuzzylot, MB", "by hand, MB"
    heading("A linear plan over 50 periods", "items", *columns)
    Path("plan.toml").write_text(PLAN)
    for items in (100, 300, 1000):
        write_data(items, 50, seed=0, slack=1.15)
        ours, theirs, shares = [], [], []
        for _ in range(ROUNDS):
            ours.append(timed("-c", TIMED, "solve", "plan.toml", "-o", "plan.csv"))
            shares.append(float(Path("share.txt").read_text()))
            theirs.append(timed(BY_HAND, "plan"))
            require_same_objective()
        (seconds, memory), (their_seconds, their_memory) = (np.transpose(runs) for runs in (ours, theirs))
        times = spread(seconds), spread(shares), spread(their_seconds), spread(seconds / their_seconds)
        row(f"{items:,}", *times, f"{memory.max():.0f}", f"{their_memory.max():.0f}")


def lot_sizing() -> None:
    heading("Capacitated lot sizing of 20 items and 12 periods", "seed", "fuzzylot, s", "SciPy's milp, s", "ratio")
    Path("lots.toml").write_text(LOTS)
    ratios = []
    for seed in SEEDS:
        write_data(20, 12, seed, slack=1.5)
        ours, _ = timed("-m", "fuzzylot", "solve", "lots.toml", "-o", "plan.csv")
        theirs, _ = timed(BY_HAND, "lots")
        require_same_objective()
        ratios.append(ours / theirs)
        row(seed, f"{ours:.2f}", f"{theirs:.2f}", f"{ratios[-1]:.2f}")
    row("median", "", "", f"{statistics.median(ratios):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        linear_plans()
        lot_sizing()
