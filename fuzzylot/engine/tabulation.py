"""From what a search has found to the results: the fuzzy figures at each optimum, and the checks that need them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.findings import Findings
from fuzzylot.engine.result import Result
from fuzzylot.engine.results import Results, width_of
from fuzzylot.engine.rows import taken
from fuzzylot.errors import InputError
from fuzzylot.files.tables.rows import listed
from fuzzylot.formulations.lift.description import describe
from fuzzylot.formulations.lift.formulation import Formulation, Key, Values, decision_keys
from fuzzylot.formulations.lift.policy import ACCURACY, Policies
from fuzzylot.formulations.statement import Statement
from fuzzylot.solvers.local.kkt import RESIDUALS
from fuzzylot.solvers.routes.route import Route

SAME_VERTEX = 2e-9
"""Vertices of a decision that differ by less than this share differ by rounding, and are made equal."""


def tabulate(
    formulation: Formulation, values: Values, findings: Findings, route: Route, is_editable: bool = False
) -> Results:
    """`values` holds the parameters and the fixed decisions."""
    return Tabulation(formulation, values, findings, route, is_editable).results()


class Tabulation:
    """`rows` are those that have a solution, and `policies` are theirs. Arrays here have an entry for each of them.

    With `allows_disorder`, a decision whose vertices descend is reported even where that leaves no fuzzy objective.
    """

    def __init__(
        self,
        formulation: Formulation,
        values: Values,
        findings: Findings,
        route: Route,
        is_editable: bool = False,
        allows_disorder: bool = False,
    ) -> None:
        self.formulation, self.findings, self.is_editable = formulation, findings, is_editable
        self.statement, count = formulation.statement, len(findings.status)
        self._table = Results.blank(self.statement, count, {"name": route.name, "version": route.version})
        self._table.fail(findings.errors)
        self.rows = np.delete(np.arange(count), list(findings.errors))
        self.roughness = np.zeros(len(self.rows))
        """The relative error of the solver's integrals over α."""
        self.misses_a_turn = self.rows[:0]
        """The rows in which the extension principle must look harder inside the cuts."""
        if not len(self.rows):
            return
        values = taken({**values, **findings.decisions}, self.rows)
        self.policies = Policies(formulation, {**values, **_tidied(self.statement, values)}, len(self.rows))
        self.misses_a_turn = self.rows[self.policies.misses_a_turn()]
        if not allows_disorder and (faults := self.policies.faults()):
            self._table.fail({int(self.rows[place]): InputError(fault) for place, fault in faults.items()})
            kept = np.delete(np.arange(len(self.rows)), list(faults))
            self.rows, self.roughness = self.rows[kept], self.roughness[kept]
            self.policies = Policies(formulation, taken(self.policies.values, kept), len(kept))
        if len(self.rows):
            self._copy_findings()
            self._add_objectives()
            self._add_decisions()
            self._add_outputs()

    def results(self) -> Results:
        """A table of its own, since a circle of references through an array of objects would never be collected."""
        sources, places = self._table.sources.copy(), self._table.places.copy()
        sources[self.rows], places[self.rows] = self, np.arange(len(self.rows))
        return replace(self._table, sources=sources, places=places)

    def warn(self, place: int, *sentences: str) -> None:
        self._table.warnings[self.rows[place]] += sentences

    def _copy_findings(self) -> None:
        results, rows = self._table, self.rows
        for name in ("status", "objective", "kkt", "is_global", "gap", "warnings", "extras"):
            getattr(results, name)[rows] = getattr(self.findings, name)[rows]
        results.constraints = results.constraints.merged(rows, self.findings.constraints.take(rows))

    def _add_objectives(self) -> None:
        results, rows, policies, weight = self._table, self.rows, self.policies, self.findings.weight
        self.shift = 0.0
        if self.is_editable:
            own = policies.evaluate([self.formulation.objective])[0, 0]
            self.shift = float(results.objective[0] - weight * whole(self.statement, own))
        self.roughness = policies.quadrature_error()[0]
        for place in np.flatnonzero(self.roughness > 10 * ACCURACY).tolist():
            results.objective[rows[place]] = self.shift + weight * whole(self.statement, self._exact(place))
            self.warn(
                place,
                f"The solver's integral over α is off by {self.roughness[place]:.1g} of its size. The objective is "
                "corrected for that, but the decisions and multipliers are less accurate."
                + (" problem.solve() refines the integral." if self.is_editable else ""),
            )
        if not weight and not self.formulation.goal.is_crisp:
            self.warn(0, "The objective has no term in model.defuzzified, so fuzzy_objective is crisp.")
        self.description = describe(policies, weight, self.shift)
        results.fuzzy_objective[:, rows] = self.description.fuzzy_objective
        for place, sentences in self.description.warnings.items():
            self.warn(place, *sentences)

    def _exact(self, place: int) -> Array:
        """The objective of each item, by adaptive integration."""
        return np.asarray(self.policies.row(place).exact_objective()[0])

    def _spread(self, vertices: Array) -> Array:
        """With NaN for the rows that have no solution."""
        spread = np.full((len(vertices), self._table.count, *vertices.shape[2:]), np.nan)
        spread[:, self.rows] = vertices
        return spread

    def _add_decisions(self) -> None:
        for key, column in self._table.decisions.items():
            column[self.rows] = self.policies.values[key]
        for name in self.statement.choices:
            vertices = np.array([self._table.decisions[key][self.rows] for key in decision_keys(self.statement, name)])
            for place in np.flatnonzero((np.diff(vertices, axis=0) < 0).any(axis=(0, 2))).tolist():
                self.warn(
                    place,
                    f"The vertices of {name} do not ascend, so it is no fuzzy number, "
                    "and fuzzy_objective is only sorted.",
                )

    def _add_outputs(self) -> None:
        for name, vertices, faults in outputs_at(self.policies):
            self._table.outputs[name] = self._spread(vertices)
            for place, fault in faults.items():
                lacking = np.isnan(vertices[0, place])
                names = [] if lacking.all() else list(map(str, compress(self.formulation.items, lacking)))
                where = f" for the item{'s' * (len(names) > 1)} {listed(names)}" if names else ""
                self.warn(place, f"The output {name} is left out{where}: {fault.rstrip('.')}.")

    def result(self, place: int) -> Result:
        results, findings, row = self._table, self.findings, int(self.rows[place])
        shares = self.description.of_items if self.statement.items else None
        values = dict(taken(self.policies.values, [place]))
        values |= {key: column[[row]] for key, column in results.decisions.items()}
        return Result(
            statement=self.statement,
            edges=tuple(self.formulation.edges),
            turns=self.formulation.turns,
            values=values,
            status=results.status[row],
            objective=float(results.objective[row]),
            fuzzy_keys=self.description.keys(place),
            item_objectives=None if shares is None else self._exact(place),
            item_vertices=None if shares is None else shares[:, place],
            outputs={name: x[:, row] for name, x in results.outputs.items() if not np.isnan(x[:, row]).all()},
            added={name: column[row].item() for name, column in findings.added.items()},
            extras=results.extras[row] or {},
            constraints=results.constraints.of_row(row),
            kkt=dict(zip(RESIDUALS, results.kkt[row].tolist(), strict=True)),
            is_global=bool(results.is_global[row]),
            gap=float(results.gap[row]),
            candidates=findings.candidates(row),
            solver=results.solver,
            warnings=[*self.statement.warnings, *results.warnings[row]],
            is_editable=self.is_editable,
            weight=findings.weight,
            shift=self.shift,
            formulation=self.formulation,
        )


def whole(statement: Statement, shares: Array) -> Array:
    """The objective of the whole problem, from an array whose last axis runs over the items."""
    return np.asarray(shares[..., 0] if statement.summed else shares.sum(axis=-1))


def outputs_at(policies: Policies) -> Iterator[tuple[str, Array, dict[int, str]]]:
    """Each output with the axes vertex, scenario and item; and why it is NaN in some scenarios."""
    for name, number in policies.formulation.outputs.items():
        if isinstance(number, InputError):
            yield name, np.full((1, *policies.shape), np.nan), dict.fromkeys(range(policies.shape[0]), str(number))
        else:
            faults = number.faults(policies.values, policies.shape)
            vertices = policies.vertices(number)[: 1 if number.is_crisp else 4]
            if faults:
                vertices[:, number.undefined(policies.values, policies.shape)] = np.nan
            yield name, vertices, faults


def _tidied(statement: Statement, values: Values) -> dict[Key, Array]:
    tidy: dict[Key, Array] = {}
    for name in statement.choices:
        keys = decision_keys(statement, name)
        shape = max(len(values[key]) for key in keys), width_of(statement, name)
        vertices = np.array([np.broadcast_to(values[key], shape) for key in keys], float)
        for before, vertex in pairwise(vertices):
            np.copyto(vertex, before, where=abs(vertex - before) <= SAME_VERTEX * abs(before))
        tidy |= dict(zip(keys, vertices, strict=True))
    return tidy
