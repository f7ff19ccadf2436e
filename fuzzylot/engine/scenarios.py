"""The scenarios that are solved together, and the check of their data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.files.problems.entries import allowed
from fuzzylot.formulations.lift.formulation import Values
from fuzzylot.formulations.lift.values import scenario_values
from fuzzylot.formulations.statement import QUANTITY, Statement
from fuzzylot.formulations.validity import parameter_faults
from fuzzylot.fuzzy.arrays import FuzzyArray


@dataclass(frozen=True)
class Scenarios:
    statement: Statement
    count: int = 1
    varied: Mapping[str, FuzzyArray] = field(default_factory=dict)
    """Parameters, and decisions to fix, with a number for each scenario."""
    fixed: Values = field(default_factory=dict)
    """Further decisions to fix, which may differ by item."""
    starts: Values = field(default_factory=dict)
    """A policy to try beside the solver's own starts. NaN leaves a decision to the solver."""

    @cached_property
    def values(self) -> Values:
        """Every parameter, and the decisions that are fixed."""
        return {**scenario_values(self.statement, self.varied), **self.fixed}

    def take(self, scenarios: Array) -> Scenarios:
        if len(scenarios) == self.count:
            return self
        varied = {name: numbers[scenarios] for name, numbers in self.varied.items()}
        return Scenarios(
            self.statement, len(scenarios), varied, taken(self.fixed, scenarios), taken(self.starts, scenarios)
        )


def taken(values: Values, scenarios: Array | list[int]) -> Values:
    """Some scenarios of the values. One that is the same in all scenarios stays a single row."""
    return {key: x if len(x) == 1 else x[scenarios] for key, x in values.items()}


def scenario_count(varied: Mapping[str, FuzzyArray], *values: Values) -> int:
    return max([1, *map(len, varied.values()), *(len(x) for group in values for x in group.values())])


def data_faults(statement: Statement, varied: Mapping[str, FuzzyArray]) -> dict[int, list[str]]:
    """For each scenario whose data are outside their limits, what is amiss."""
    parameters = {name: numbers for name, numbers in varied.items() if name not in statement.choices}
    faults = parameter_faults(statement, parameters) if parameters else {}
    for name in (name for name in varied if name in statement.choices):
        for scenario, fault in _decision_faults(statement, name, varied[name]):
            faults.setdefault(scenario, []).append(fault)
    return faults


def _decision_faults(statement: Statement, name: str, numbers: FuzzyArray) -> Iterator[tuple[int, str]]:
    choice, count = statement.choices[name], statement.vertex_count(name)
    low, high = (-np.inf, np.inf) if choice.decision.widenable else (choice.min, choice.max)
    least, greatest = numbers.extent
    fits = np.isfinite(numbers.as_decision(count)).all(axis=0) & numbers.ascends
    with np.errstate(invalid="ignore"):
        sound = fits & (least >= low) & (greatest <= high)
        sound &= (least % 1 == 0) | (not choice.decision.integer)
    wanted = f"a {choice.shape} value" if count > 1 else "a whole number" if choice.decision.integer else "one number"
    wanted += f", {allowed(low, high)}" if low > -np.inf or high < np.inf else ""
    for scenario in np.flatnonzero(~sound).tolist():
        fault = f"{name} = {numbers.text(scenario)}: give {wanted}."
        if name == QUANTITY and not fits[scenario]:
            fault += " For a fuzzy lot, set the problem's quantity to its shape."
        yield scenario, fault
