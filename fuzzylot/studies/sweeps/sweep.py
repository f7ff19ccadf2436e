"""The Python call for a sweep."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from itertools import chain
from typing import Any

import numpy as np

from fuzzylot.api.problem import Problem
from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.studies.arguments import require_problem
from fuzzylot.studies.progress import has_terminal
from fuzzylot.studies.sweeps.dispatch import Workforce
from fuzzylot.studies.sweeps.plan import Plan
from fuzzylot.studies.sweeps.scenarios import Scenarios
from fuzzylot.text import shown


def sweep(
    problem: Problem,
    *,
    vary: Mapping[str, Any] | None = None,
    scale: Mapping[str, Any] | None = None,
    scenarios: Any = None,
    samples: int | None = None,
    seed: int = 0,
    spread: Any = None,
    closed_form: bool = False,
    output: StrPath | None = None,
    restart: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    scheduler: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: bool | None = None,
    globally: bool = False,
) -> Any:
    """Solve many scenarios of one problem, and give a row for each.

    The options `scenarios`, `vary`, `scale`, `spread` and `samples` combine into a grid, in which the first changes
    most slowly. A scenario without a solution has its reason in the column `message`, and does not stop the sweep.

    Args:
        problem: The problem that the scenarios change.
        vary: For each parameter to replace, or decision to fix, its values: a list, or text such as "100:200:11"
            for 11 evenly spaced ones.
        scale: For each parameter to multiply, its factors.
        scenarios: A DataFrame or the file of a table, with a row a scenario and a column a parameter.
        samples: How many crisp scenarios to draw from the supports, as a Latin hypercube.
        seed: The seed of the samples.
        spread: Factors on the width of every fuzzy parameter. With 0 they are all crisp.
        closed_form: Use the model's hand-derived formula in place of the solver.
        output: A .csv, .tsv, .xlsx or .parquet file for the table. The same call then resumes a run that was stopped.
        restart: Discard an unfinished sweep to `output`.
        workers: The number of local processes, or of the workers of `executor`.
        executor: Any `concurrent.futures.Executor`. It is left open.
        scheduler: The address of a Dask cluster.
        solver: As for `Problem.solve`. Here "auto" takes "casadi" for a nonlinear model.
        time_limit: In seconds, for each chunk of scenarios that are solved together.
        progress: Whether to show a bar. By default it shows on a terminal.
        globally: Search for a proof in each row that bounds and convexity leave unproved.

    Returns:
        A DataFrame, with the record of the run in its `attrs`. With `output`, only the record.

    Raises:
        InputError: An argument cannot be used, or `output` holds part of another sweep.
        SolveError: The workers were lost.

    Example:
        >>> shop = fl.Problem("eoq", parameters={"demand": 1200, "order_cost": 50, "holding_cost": 3})
        >>> fl.sweep(shop, vary={"demand": [300, 1200, -1]})[["demand", "status", "objective", "Q"]].round(2)
           demand   status  objective      Q
        0   300.0  optimal      300.0  100.0
        1  1200.0  optimal      600.0  200.0
        2    -1.0  invalid        NaN    NaN
    """
    require_problem(problem, takes_games=True)
    if not isinstance(output, str | os.PathLike | None):
        raise InputError(f'output = {shown(output)}: give the name of a file, such as "results.csv".')
    workforce = Workforce(workers, executor, scheduler)
    plan = Plan(
        problem,
        Scenarios(problem._statement, vary, scale, scenarios, spread, samples, seed),
        workforce,
        closed_form=closed_form,
        solver=solver,
        time_limit=time_limit,
        globally=globally,
        progress=has_terminal() if progress is None else progress,
    )
    if output is not None:
        plan.write(output, scenarios, restart)
        return plan.record
    import pandas as pd

    chunks = list(plan.chunks())
    table = pd.DataFrame({name: _joined([chunk[name] for chunk in chunks]) for name in plan.header})
    table.attrs = plan.record
    return table


def _joined(parts: list[Any]) -> Any:
    return list(chain.from_iterable(parts)) if isinstance(parts[0], list) else np.concatenate(parts) + 0.0
