"""The main road: problem, Pyomo model, program, IPOPT, solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from fuzzylot.algebra.expression import summands, total
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.formulation import Formulation, Key, Values, decision_keys, stated_values
from fuzzylot.formulations.policy import ACCURACY, Policies
from fuzzylot.formulations.pyomo_model import LINK, Builder
from fuzzylot.formulations.validity import parameter_faults
from fuzzylot.fuzzy import quadrature
from fuzzylot.problem import Problem
from fuzzylot.results import attains_closed_form, heading, result_of, zeros_sentence
from fuzzylot.solution import Origin, Solution
from fuzzylot.solvers.clock import Clock
from fuzzylot.solvers.derivatives import LOCK
from fuzzylot.solvers.optimiser import Optimiser
from fuzzylot.solvers.optimum import Optimum
from fuzzylot.solvers.pyomo_reading import Reading
from fuzzylot.solvers.routes import Route, choose_route

_REFINEMENTS = 3
_MOST_EDGES = 80


@dataclass
class Link:
    """What a model remembers. It is plain data, so the model can be cloned and pickled."""

    problem: Problem
    edges: tuple[float, ...]
    builder: Builder


def _formulation(problem: Problem, edges: tuple[float, ...]) -> Formulation:
    if edges not in problem._compiled:
        problem._compiled[edges] = Formulation(problem._statement, stated_values(problem._statement), edges)
    return problem._compiled[edges]  # type: ignore[no-any-return]


def build(problem: Problem, edges: tuple[float, ...] = quadrature.WHOLE) -> Any:
    with LOCK, PauseGC():
        model = pyo.ConcreteModel(problem.model)
        builder = Builder(model)
        builder.build(_formulation(problem, edges), stated_values(problem._statement))
        setattr(model, LINK, Link(problem, edges, builder))
        return model


def _link(model: Any) -> Link:
    link = getattr(model, LINK, None)
    if not isinstance(link, Link):
        raise InputError(f"give a model that problem.build() has made, not a {type(model).__name__}.")
    return link


def add_rule(model: Any, name: str, rule: str, *, parameters: Mapping[str, Any] | None = None, **meaning: Any) -> Any:
    """Add a rule with fuzzy terms to a built model, as `Problem.with_rule` takes it. Gives the Pyomo constraint."""
    link = _link(model)
    if link.builder.model.component(name) is None and name in link.problem._statement.rules:  # the user deleted it
        link.problem = link.problem.without_rules(name)
    problem = link.problem.with_rule(name, rule, parameters=parameters, **meaning)
    with LOCK:
        formulation = _formulation(problem, link.edges)
        link.builder.add_parameters(formulation, stated_values(problem._statement))
        link.problem = problem
        return link.builder.add_rule(formulation, list(problem._statement.rules)[-1])


def solve(
    model: Any, *, solver: str = "auto", time_limit: float | None = None, globally: bool = False, verbose: bool = False
) -> Solution:
    """Solve a model from `problem.build()`, edits and all, and fill its variables and `model.dual`. Or a `Problem`.

    `solver` is auto, cyipopt, casadi or pyomo:NAME; `time_limit` is in seconds; `globally` has SCIP prove or improve
    the optimum; `verbose` shows IPOPT's log. Without an optimum, `SolveError` is raised and no values are left.
    """
    with LOCK, PauseGC():  # collecting among a million expression nodes would take most of the time
        route = choose_route(solver, verbose)
        clock = Clock(time_limit)
        if isinstance(model, Problem):
            return _solve_problem(model, route, clock, globally)
        _link(model)
        try:
            job = _Job(model, route)
            optimum = job.optimise(clock, globally, is_edited=True)
            solution = job.solution(optimum, job.policies(optimum), is_edited=True)
        except BaseException:
            _clear(model)
            raise
        job.load(model, optimum)
        return solution


def _solve_problem(problem: Problem, route: Route, clock: Clock, globally: bool) -> Solution:
    """If an integral over α turns out rough at the optimum, solve again with nodes where it needs them."""

    def solved(edges: tuple[float, ...]) -> tuple[_Job, Optimum, Policies]:
        key = (route.name, route.verbose, edges)
        job = problem._compiled.get(key) or _Job(build(problem, edges), route)
        problem._compiled[key] = job
        optimum = job.optimise(clock, globally, is_edited=False)
        return job, optimum, job.policies(optimum)

    job, optimum, policies = solved(quadrature.WHOLE)
    for _ in range(_REFINEMENTS):
        error, needed = policies.quadrature_error()
        finer = tuple(sorted({*job.edges, *needed, 0.5}))
        if error[0] <= ACCURACY or optimum.status != "optimal" or not len(job.edges) < len(finer) <= _MOST_EDGES:
            break
        try:
            job, optimum, policies = solved(finer)
        except SolveError:  # the rougher result stands, with a warning that states its error
            break
    return job.solution(optimum, policies, is_edited=False)


def _clear(model: Any) -> None:
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    if isinstance(model.component("dual"), pyo.Suffix):
        model.dual.clear()


class _Job:
    """A Pyomo model read and compiled."""

    def __init__(self, model: Any, route: Route) -> None:
        link = _link(model)
        self.problem, self.edges, self.route = link.problem, link.edges, route
        self.formulation = formulation = _formulation(link.problem, link.edges)
        self.reading = reading = Reading(model, link.builder.labels)
        self.given = self._gather(formulation.parameters, reading.given)
        self._check_edits()
        program = reading.program
        # The problem's own objective may be one term of the model's. Its floor then serves for that term.
        own = reading.reader.known.get(id(link.builder.goal), (None, None))[1]
        negated = own is not None and own.op == "neg"  # a second minus sign would have cancelled this one
        own = own.args[0] if own and negated else own
        parts = summands(program.loss, [own] if own else [])
        weight = sum(w for w, node in parts if node is own) * (-1 if negated else 1)
        sign = -1 if formulation.program.maximises else 1
        self.weight = -weight if program.maximises else weight
        if formulation.program.floor and weight * sign > 0:
            rest = total(node * w for w, node in parts if node is not own)
            program = replace(program, floor=formulation.program.floor * (weight * sign) + rest)
        self.optimiser = Optimiser(replace(program, prefers_narrow=formulation.program.prefers_narrow), route)

    def _gather(self, keys: list[Key], numbers: Mapping[Any, float]) -> dict[Key, Any]:
        return {key: np.array([[numbers[copy] for copy in self.formulation.copies_of(key)]]) for key in keys}

    def _decision_keys(self) -> list[Key]:
        statement = self.formulation.statement
        return [key for name in statement.choices for key in decision_keys(statement, name)]

    def _check_edits(self) -> None:
        """Changed parameters must keep their limits, and the signs by which the ends of the cuts were chosen."""
        statement, signs = self.formulation.statement, self.formulation.signs
        changed = {key.name for key, x in self.given.items() if not np.array_equal(x, signs.ranges[key][0])}
        if changed:
            four = {
                n: np.resize(
                    [x[0] for key, x in self.given.items() if key.name == n],
                    (4, len(self.formulation.items) if n in self.formulation.per_item else 1),
                )
                for n in changed
            }
            if descending := [name for name, vertices in four.items() if (np.diff(vertices, axis=0) < 0).any()]:
                raise InputError(f"model.{name}: the vertices of a fuzzy number must ascend." for name in descending)
            items = statement.items and replace(
                statement.items, columns={n: four.get(n, x) for n, x in statement.items.columns.items()}
            )
            varied = {name: vertices for name, vertices in four.items() if name in statement.parameters}
            if faults := parameter_faults(replace(statement, items=items), varied):
                raise InputError(faults[0])
        ranges = {key: (x, x) for key, x in self.given.items()}
        moved = False
        for key in self._decision_keys():
            variables = [self.reading.variables[copy][1] for copy in self.formulation.copies_of(key)]
            first, last = (decision_keys(statement, key.name)[i] == key for i in (0, -1))
            low, high = signs.ranges[key]
            ranges[key] = (
                min(low, *(v.lower for v in variables)) if first else ranges[key._replace(vertex=1)][0],
                max(high, *(v.upper for v in variables)) if last else high,
            )
            moved |= ranges[key] != (low, high)
        if (changed or moved) and not signs.hold_for(ranges):
            raise InputError(
                "the changed parameters or bounds let a term change sign, which the model was built to rely on. "
                "Make the change with problem.with_values(...), and build again."
            )

    def optimise(self, clock: Clock, globally: bool, is_edited: bool) -> Optimum:
        statement = self.formulation.statement
        is_best = None if is_edited else partial(attains_closed_form, statement)
        try:
            return self.optimiser.optimise(np.array([list(self.reading.given.values())]), clock, globally, is_best)
        except SolveError as error:
            if error.status == "unbounded":
                error.message += zeros_sentence(statement, self.given)
                error.args = (error.message,)
            error.context = {**heading(statement), "solver": self._solver, "warnings": list(statement.warnings)}
            raise

    @property
    def _solver(self) -> dict[str, str]:
        return {"name": self.route.name, "version": self.route.version}

    def policies(self, optimum: Optimum) -> Policies:
        values: Values = self.given | self._gather(self._decision_keys(), self.reading.given | optimum.values)
        policies = Policies(self.formulation, values)
        if faults := policies.faults():
            raise InputError(faults[0])
        return policies

    def solution(self, optimum: Optimum, policies: Policies, is_edited: bool) -> Solution:
        shift = 0.0
        if is_edited:
            shift = optimum.objective - self.weight * float(policies.evaluate([self.formulation.goal.value]).sum())
        origin = Origin(self.problem, policies.values, self.edges, optimum.duals, self.weight, shift)
        origin.policies = policies
        if (error := policies.quadrature_error()[0][0]) > 10 * ACCURACY:
            advice = "problem.solve() refines it." if is_edited else "Read no more digits than that."
            optimum.warnings.append(f"An integral over α has a relative error of {error:.1g}. {advice}")
        if not self.weight and not self.formulation.goal.is_crisp:
            optimum.warnings.append("The objective has no term in model.defuzzified, so fuzzy_objective is crisp.")
        numbers = self.reading.given | optimum.values
        added = {
            variable.name: int(numbers[key]) if variable.integer else numbers[key]
            for key, (_, variable) in self.reading.variables.items()
            if not isinstance(key, Key)
        }
        return Solution(result_of(optimum, origin, added, self._solver), origin)

    def load(self, model: Any, optimum: Optimum) -> None:
        for key, (component, variable) in self.reading.variables.items():
            if key in optimum.values:
                component.set_value(int(optimum.values[key]) if variable.integer else optimum.values[key])
        if model.component("dual") is None:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        if isinstance(model.dual, pyo.Suffix):
            model.dual.clear()
            sign = -1 if self.optimiser.program.maximises else 1
            for constraint, row, dual in zip(
                self.reading.owners, self.reading.program.rows, optimum.duals.tolist(), strict=False
            ):
                model.dual[constraint] = model.dual.get(constraint, 0.0) + sign * (
                    dual if row.relation == ">=" else -dual
                )
