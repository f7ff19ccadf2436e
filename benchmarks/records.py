"""Long sales histories to a written plan, beside pandas alone; and a simulation. Whole processes. Prints Markdown."""

import json
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, heading, process, row, spread

ROUNDS = 3
ITEMS, MONTHS = 10_000, 24
PLAN = """
model = "eoq"
[parameters]
demand = { history = "sales.csv", every = "month", per = "year" }
order_cost = 50
holding_cost = 3
"""
BY_PANDAS = f"""
import pandas as pd
lines = pd.read_csv("sales.csv", parse_dates=["Date"])
sums = lines.groupby(["Item", lines.Date.dt.to_period("M")]).Quantity.sum()
(sums.groupby("Item").sum() * 12 / {MONTHS}).to_csv("means.csv")
"""
WORTH = 'model = "eoq"\nparameters = { demand = [600, 1000, 2400], order_cost = 50, holding_cost = [1, 3, 3.5] }\n'
DRAWS = 200_000


def write_sales(count: int) -> None:
    """Two years of lines in the order of their dates, a million at a time."""
    random = np.random.default_rng(0)
    days = pd.date_range("2023-01-01", "2024-12-31").strftime("%Y-%m-%d").to_numpy()
    names = np.array([f"P{number:05}" for number in range(ITEMS)], object)
    for start in range(0, count, 1_000_000):
        place = np.arange(start, min(start + 1_000_000, count))
        lines = {"Date": days[place * len(days) // count], "Item": names[random.integers(ITEMS, size=len(place))]}
        table = pd.DataFrame(lines | {"Quantity": random.integers(1, 40, len(place))})
        table.to_csv("sales.csv", index=False, header=not start, mode="a" if start else "w")


def history(count: int) -> None:
    write_sales(count)
    runs = [(*process("-c", BY_PANDAS), *command("solve", "plan.toml", "-o", "plan.csv")) for _ in range(ROUNDS)]
    alone, _, seconds, peaks = np.array(runs).T
    peaks_of_demand = pd.read_csv("plan.csv", index_col="name").demand_2
    error = abs(peaks_of_demand / pd.read_csv("means.csv", index_col="Item").Quantity - 1).max()
    ratio = spread(seconds / alone, ".1f")
    row(f"{count:,}", spread(alone), spread(seconds), ratio, f"{peaks.max():.0f}", f"{error:.0e}")


def simulation() -> None:
    runs = [command("simulate", "worth.toml", "--samples", str(DRAWS), "--json") for _ in range(ROUNDS)]
    seconds, peaks = np.array(runs).T
    policies = json.loads(Path("stdout.txt").read_text())["policies"]
    row(f"{DRAWS:,}", spread(seconds), f"{peaks.max():.0f}", *(f"{x['regret']:.2f}" for x in policies.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("plan.toml").write_text(PLAN)
        Path("worth.toml").write_text(WORTH)
        title = f"Sales lines for {ITEMS:,} items, from CSV to a written plan:"
        heading(title, "lines", "pandas alone", "fuzzylot", "times pandas", "peak MB", "error in mean demand")
        for count in (1_000_000, 10_000_000):
            history(count)
        heading("A simulation of eoq:", "draws", "seconds", "peak MB", "regret of fuzzy", "regret of crisp")
        simulation()
