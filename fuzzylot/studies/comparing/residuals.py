"""How far a policy that comes without multipliers is from meeting the KKT conditions.

The multipliers that fit best leave a residual which equals, by duality, the steepest rate at which the objective can
be improved without breaking a binding constraint. That is a small linear program. Its slopes are taken on each side
of the policy, so it holds on a kink or a price break too.
"""

from collections.abc import Hashable
from typing import cast

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.formulations.lift.formulation import Key
from fuzzylot.solvers.program import bounds_of
from fuzzylot.studies.comparing.standing import Standing

_MOST_VARIABLES = 500
_STEP = 1e-5
_BINDS = 1e-6
_STEEPEST = 1e6


@np.errstate(all="ignore")
def kkt_residuals(standing: Standing) -> dict[str, float] | None:
    """Of the only policy. None under goals, for very many decisions, or where the objective has no value."""
    statement, formulation, values = standing.statement, standing.policies.formulation, standing.policies.values
    if statement.goals or not np.isfinite(standing.objective[0]):
        return None
    program = formulation.program
    free = [
        variable for variable in program.continuous if statement.choices[cast(Key, variable.key).name].fixed is None
    ]
    feasibility = max([0.0, *(float(amounts[0]) for amounts in standing.violations.values())])
    if len(free) > _MOST_VARIABLES or not np.isfinite(list(standing.violations.values())).all():
        return None
    if not free:
        return {"stationarity": 0.0, "feasibility": feasibility}
    copies = [copy for key in values for copy in formulation.copies_of(key)]
    point: dict[Hashable, float] = dict(zip(copies, formulation.table(values, values, 1)[0], strict=True))
    x = np.array([point[variable.key] for variable in free])
    sizes = np.where(x == 0, min(abs(x[x != 0]).max(initial=0) or 1, 1), abs(x))
    moves = _STEP * np.vstack([np.diag(sizes), -np.diag(sizes)])
    points = x + np.vstack([0 * x, moves, 2 * moves])
    moved = point | {variable.key: column for variable, column in zip(free, points.T, strict=True)}
    table = np.array(
        [np.broadcast_to(y, len(points)) for y in evaluate([program.objective, *program.residuals], moved)]
    )
    here, (near, far) = table[:, :1], np.split(table[:, 1:], 2, axis=1)
    slopes = (4 * near - far - 3 * here) / (2 * _STEP)
    lower, upper = bounds_of(free)
    is_open = np.r_[upper - x, x - lower] > _BINDS * np.r_[sizes, sizes]
    is_open &= np.isfinite(slopes).all(axis=0)
    slopes = np.where(is_open, slopes, 0)
    scales = abs(slopes[1:]).max(axis=1, initial=0)
    binds = (program.equalities | (here[1:, 0] >= -_BINDS * scales)) & (scales > 0)
    gains = np.clip(slopes[0] / (abs(here[0, 0]) or 1), -_STEEPEST, _STEEPEST)
    rows = slopes[1:][binds] / scales[binds, None]
    stationarity = _steepest_gain(gains, np.vstack([rows, -rows[program.equalities[binds]]]), is_open)
    return None if stationarity is None else {"stationarity": stationarity, "feasibility": feasibility}


def _steepest_gain(slopes: Array, rows: Array, is_open: Array) -> float | None:
    """Each variable may move up or down by at most its own size."""
    from scipy.optimize import linprog

    answer = linprog(slopes, rows, np.zeros(len(rows)), bounds=np.c_[np.zeros(len(slopes)), is_open])
    return max(-float(answer.fun), 0.0) + 0.0 if answer.success else None
