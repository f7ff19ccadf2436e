"""The result of a model that was solved as matrices. It keeps an array for each indexed name."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.result import Result
from fuzzylot.formulations.lift.compact import CompactFormulation
from fuzzylot.formulations.lift.policy import Policies
from fuzzylot.formulations.lift.values import Key, parameter_values
from fuzzylot.formulations.statement import Statement


class CompactResult(Result):
    """Its statement is compact, and the last axis of its `values` and `outputs` runs over members, not items."""

    @cached_property
    def policies(self) -> Policies:
        return Policies(self.formulation or CompactFormulation(self.statement), self.values)

    def to_dict(self, most: int | None = None) -> dict[str, Any]:
        """With the same keys as if the model had been written out."""
        statement, record = self.statement, super().to_dict(most)
        decisions: dict[str, Any] = {}
        integers: dict[str, int] = {}
        for name, choice in statement.choices.items():
            values = self.values[Key(name)][0]
            own = dict(
                zip(
                    self._members(name),
                    (values.astype(int) if choice.decision.integer else values).tolist(),
                    strict=True,
                )
            )
            decisions |= own
            integers |= own if choice.decision.integer else {}
        outputs = {
            member: value
            for name, vertices in self.outputs.items()
            for member, value in zip(self._members(name), _figures(vertices), strict=True)
        }
        candidates = [integers | candidate for candidate in self.candidates]
        return record | {"decisions": decisions, "outputs": outputs, "candidates": candidates}

    def _members(self, name: str) -> list[str]:
        family = self.statement.families.get(name)
        return family.member_names if family else [name]

    def member_by_member(self, written_out: Statement) -> Result:
        """The same result for the statement with an entry for each member, which studies need."""
        values = parameter_values(written_out)
        for name in self.statement.choices:
            values |= zip(map(Key, self._members(name)), self.values[Key(name)].reshape(-1, 1, 1), strict=True)
        outputs = {
            member: vertices[: 1 if np.ptp(vertices[:, place]) == 0 else None, [place]]
            for name, vertices in self.outputs.items()
            for place, member in enumerate(self._members(name))
        }
        own = {part.name: getattr(self, part.name) for part in fields(self)}
        return replace(Result(**own), statement=written_out, values=values, outputs=outputs, formulation=None)


def _figures(vertices: Array) -> list[Any]:
    """For each member one number, or a list of vertices if it is fuzzy."""
    return [own[0] if own[0] == own[-1] else own for own in vertices.T.tolist()]
