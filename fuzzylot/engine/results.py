"""The one table of results, with a row a scenario. A single solve is a table of one scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.constraints import Constraints
from fuzzylot.engine.result import Result, heading
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.lift.description import Description
from fuzzylot.formulations.lift.formulation import Key, decision_keys
from fuzzylot.formulations.statement import Statement
from fuzzylot.solvers.answer import KKT_CONDITIONS
from fuzzylot.solvers.batches import objects

Error = InputError | SolveError

_BY_SCENARIO = ("status", "objective", "kkt", "is_global", "evidence", "gap", "warnings", "extras", "sources", "places")


class Source(Protocol):
    """Scenarios that were solved with one formulation."""

    description: Description

    def result(self, place: int) -> Result: ...


@dataclass
class Results:
    """Arrays with a row a scenario. A scenario without a solution has NaN, and its reason in `errors`."""

    statement: Statement
    solver: Mapping[str, str]
    status: Array
    objective: Array
    constraints: Constraints
    kkt: Array
    is_global: Array
    evidence: Array
    """What the proof rests on."""
    gap: Array
    """NaN where there is none to report."""
    warnings: Array
    """They leave out the statement's own, which hold for every scenario."""
    extras: Array
    """Further keys of the public result as a dict, or None."""
    errors: dict[int, Error]
    fuzzy_objective: Array
    """The ends of the support and the core. The axes are vertex and scenario."""
    decisions: dict[Key, Array]
    """Fixed or free. The axes are scenario and item."""
    outputs: dict[str, Array]
    """The axes are vertex, scenario and item. The first has length 4 if fuzzy in any scenario, and 1 if not."""
    sources: Array
    places: Array
    """For each scenario, the `Source` of what is worked out only when asked for, and the scenario's place in that."""

    @classmethod
    def blank(cls, statement: Statement, count: int, solver: Mapping[str, str] | None = None) -> Results:
        decisions = {
            key: np.full((count, width_of(statement, name)), np.nan)
            for name in statement.choices
            for key in decision_keys(statement, name)
        }
        return cls(
            statement,
            solver or {},
            status=objects(count, "failed"),
            objective=np.full(count, np.nan),
            constraints=Constraints.blank(count),
            kkt=np.full((count, len(KKT_CONDITIONS)), np.nan),
            is_global=np.zeros(count, bool),
            evidence=np.zeros(count, int),
            gap=np.full(count, np.nan),
            warnings=objects(count, ()),
            extras=objects(count),
            errors={},
            fuzzy_objective=np.full((4, count), np.nan),
            decisions=decisions,
            outputs={},
            sources=np.full(count, None, object),
            places=np.zeros(count, int),
        )

    @property
    def count(self) -> int:
        return len(self.status)

    @property
    def solved(self) -> Array:
        return np.asarray(~np.isnan(self.objective))

    @property
    def messages(self) -> Array:
        """For each scenario one text: why it has no solution, or the warnings about the one that it has."""
        messages = np.array([" ".join(warnings) for warnings in self.warnings.tolist()], object)
        for scenario, error in self.errors.items():
            messages[scenario] = " ".join(str(error).split("\n"))
        return messages

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, scenario: int) -> Result:
        """One scenario in full. If it has no solution, the reason is raised."""
        if error := self.errors.get(scenario):
            if isinstance(error, SolveError):
                warnings = list(self.statement.warnings)
                error.context = {**heading(self.statement), "solver": dict(self.solver), "warnings": warnings}
            raise error
        source: Source = self.sources[scenario]
        return source.result(int(self.places[scenario]))

    def described(self, figures: Callable[[Description], Any], count: int) -> Array:
        """`count` further figures of the fuzzy objective. The axes are figure and scenario."""
        found, solved = np.full((count, self.count), np.nan), np.flatnonzero(self.solved)
        for source in dict.fromkeys(self.sources[solved].tolist()):
            scenarios = solved[self.sources[solved] == source]
            every = np.broadcast_to(figures(source.description), (count, source.description.policies.shape[0]))
            found[:, scenarios] = every[:, self.places[scenarios]]
        return found

    def fail(self, errors: Mapping[int, Error]) -> None:
        """Take the solution, if any, from these scenarios, and note why."""
        if len(scenarios := np.array([scenario for scenario in errors if not np.isnan(self.objective[scenario])], int)):
            self.put(scenarios, Results.blank(self.statement, len(scenarios)))
        self.errors |= errors
        for scenario, error in errors.items():
            self.is_global[scenario], self.warnings[scenario] = False, ()
            self.status[scenario] = error.status if isinstance(error, SolveError) else "invalid"

    def put(self, scenarios: Array, other: Results, chosen: Array | None = None) -> None:
        """Write the other table into these scenarios; or, given a mask, only its `chosen` scenarios into theirs."""
        theirs = np.arange(other.count) if chosen is None else np.flatnonzero(chosen)
        scenarios, self.solver = scenarios[theirs], other.solver or self.solver
        for name in _BY_SCENARIO:
            getattr(self, name)[scenarios] = getattr(other, name)[theirs]
        self.constraints = self.constraints.merged(scenarios, other.constraints.take(theirs))
        self.fuzzy_objective[:, scenarios] = other.fuzzy_objective[:, theirs]
        for key, column in self.decisions.items():
            column[scenarios] = other.decisions[key][theirs]
        self.outputs = dict(_merged(self.outputs, other.outputs, self.count, scenarios, theirs))
        for scenario in scenarios.tolist() if self.errors else ():
            self.errors.pop(scenario, None)
        if other.errors:
            moved = zip(scenarios.tolist(), theirs.tolist(), strict=True)
            self.errors |= {scenario: other.errors[source] for scenario, source in moved if source in other.errors}


def _merged(
    own: Mapping[str, Array], given: Mapping[str, Array], count: int, scenarios: Array, theirs: Array
) -> Iterator[tuple[str, Any]]:
    """For arrays whose first axes are vertex and scenario."""
    for name in {**own, **given}:
        new = given[name][:, theirs] if name in given else np.full((1, *own[name][:, scenarios].shape[1:]), np.nan)
        merged = own[name] if name in own else np.full((1, count, *new.shape[2:]), np.nan)
        merged = np.repeat(merged, len(new), axis=0) if len(merged) < len(new) else merged
        merged[:, scenarios] = new
        yield name, merged


def width_of(statement: Statement, decision: str) -> int:
    """How many copies of a decision there are."""
    return len(statement.items.names) if statement.items and not statement.choices[decision].shared else 1
