"""Given policies, judged without a solver: what they cost, and which rules they break."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.engine.refinement import fine_enough
from fuzzylot.engine.rows import Rows, row_count, taken
from fuzzylot.engine.tabulation import outputs_at, whole
from fuzzylot.formulations.lift.description import describe
from fuzzylot.formulations.lift.formulation import Formulation, Values
from fuzzylot.formulations.lift.policy import Policies
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import as_array

TOLERANCE = 1e-7
"""The share of its size by which a rule may be missed, and still hold."""
_NUDGE = 1e-6


@dataclass
class Assessment:
    """Arrays with an entry for each policy. Where `faults` says that one has no value, its figures are NaN."""

    policies: Policies
    objective: Array
    fuzzy_objective: Array
    """The axes are vertex and policy."""
    outputs: dict[str, Array]
    """The axes are vertex, policy and item."""
    violations: dict[str, Array]
    """For each rule, order row and bound, the share of its size by which it is broken. At most 0 where it holds."""
    faults: dict[int, str]

    @property
    def holds(self) -> Array:
        """Whether a policy has a value and keeps everything."""
        return np.asarray(np.all([np.isfinite(self.objective), *(x <= TOLERANCE for x in self.violations.values())], 0))

    def broken(self, row: int) -> list[str]:
        return [name for name, violation in self.violations.items() if not violation[row] <= TOLERANCE]


def assess(statement: Statement, policy: Values, varied: Mapping[str, Any] | None = None) -> Assessment:
    """`policy` has every free decision. `varied` is as for `Solver.solve`, in the shapes that the statement has."""
    given = {name: as_array(numbers) for name, numbers in (varied or {}).items()}
    rows = Rows(statement, row_count(given, policy), given, policy)
    policies, inaccurate = fine_enough(statement, rows.values, rows.count)
    formulation = policies.formulation
    shares = policies.evaluate([formulation.objective])[0]
    undefined = np.flatnonzero(~np.isfinite(shares).all(1)).tolist()
    faults = dict.fromkeys(undefined, "the objective has no finite value there.") | inaccurate | policies.faults()
    objective, vertices = np.full(rows.count, np.nan), np.full((4, rows.count), np.nan)
    if len(sound := np.delete(np.arange(rows.count), list(faults))):
        valued = Policies(formulation, taken(rows.values, sound), len(sound))
        objective[sound] = whole(statement, valued.exact_objective())
        vertices[:, sound] = describe(valued).fuzzy_objective
    violations: dict[str, Array] = {}
    with np.errstate(all="ignore"):
        for name, violation in _violations(formulation, rows):
            violations[name] = np.maximum(violations.get(name, -np.inf), np.broadcast_to(violation, rows.count))
    outputs = {name: values for name, values, _ in outputs_at(policies)}
    return Assessment(policies, objective, vertices, outputs, violations, faults)


def _violations(formulation: Formulation, rows: Rows) -> Iterator[tuple[str, Any]]:
    program, values = formulation.program, rows.values
    copies = [copy for key in values for copy in formulation.copies_of(key)]
    point: dict[Any, Array] = dict(zip(copies, formulation.table(values, values, rows.count).T, strict=True))
    sides = evaluate([side for row in program.rows for side in (row.body, row.bound)], point)
    # Where the bound is 0 the terms cancel, so the row's size is taken from how it moves with the decisions.
    moved = {variable.key: point[variable.key] * (1 + _NUDGE) for variable in program.variables}
    nudged = evaluate(program.excesses, point | moved)
    scale = np.max([abs(x) for x in moved.values()], axis=0)
    for row, body, bound, beside in zip(program.rows, sides[::2], sides[1::2], nudged, strict=True):
        excess = bound - body if row.relation == ">=" else body - bound
        size = scale if row.kind == "order" else abs(body) + abs(bound) + np.nan_to_num(abs(beside - excess)) / _NUDGE
        yield row.name, _share(abs(excess) if row.relation == "==" else excess, size)
    for variable in program.variables:
        x = point[variable.key]
        for side, end, sign in (("min", variable.lower, -1), ("max", variable.upper, 1)):
            if np.isfinite(end) and not rows.statement.choices[variable.key.name].fixed:
                yield variable.bound_name(side), _share(sign * (x - end), abs(x) + abs(end))


def _share(excess: Any, size: Any) -> Any:
    return np.where(np.isinf(excess) | (excess == 0), excess, excess / size)
