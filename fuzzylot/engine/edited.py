"""A Pyomo model that has been in the user's hands: solved as it stands, and filled with the answer."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from fuzzylot.engine import messages
from fuzzylot.engine.attempt import attempt, confirm
from fuzzylot.engine.compiled import Compiled, ReadModel, closed_form_objectives
from fuzzylot.engine.options import Options
from fuzzylot.engine.refinement import doubts_about
from fuzzylot.engine.result import Result
from fuzzylot.engine.scenarios import Scenarios
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.lift.edits import check_edits
from fuzzylot.formulations.lift.formulation import Formulation, Key, Values
from fuzzylot.formulations.lift.pyomo_model import Builder
from fuzzylot.solvers import tolerances
from fuzzylot.solvers.answer import Answer
from fuzzylot.solvers.diagnostics import Code, Diagnostic
from fuzzylot.solvers.goals.stages import PRICE_SIGN
from fuzzylot.solvers.ipopt.choosing import choose_solver
from fuzzylot.solvers.request import Clock, Request


def solve_model(formulation: Formulation, builder: Builder, options: Options) -> Result:
    """Without an optimum, the reason is raised and no values are left in the model."""
    solver, clock = choose_solver(options.solver, options.verbose), Clock(options.time_limit)
    _refuse_what_cannot_be_read(builder.model)
    try:
        model, stated = ReadModel(formulation, builder), Scenarios(formulation.statement)
        compiled, reading = Compiled(formulation, model.program, solver, model), model.reading
        parameters: Values = {
            key: np.array([[reading.given[copy] for copy in formulation.copies_of(key)]])
            for key in formulation.parameters
        }
        check_edits(formulation, parameters, (v for key, (_, v) in reading.variables.items() if isinstance(key, Key)))
        request = Request(np.array([list(reading.given.values())]), clock, options.effort, progress=options.progress)
        if _only_narrows(formulation, model, stated.values):
            request = replace(request, closed_form=cache(partial(closed_form_objectives, stated)))
        table = attempt(compiled, parameters, request, options, is_editable=True)
        results = table.results()
        confirm(table, results, parameters, np.ones(1, bool), options)
        result = results[0]
        result.warnings += [*reading.warnings, *doubts_about(formulation.statement, result.policies)]
        _load(model, table.answer)
        _confirm_by_pyomo(compiled, model, table.answer, request)
    except BaseException:
        _clear(builder.model)
        raise
    if builder.goals and model.program.goals:
        builder.goals.load(result.extras, table.answer.extras[0][PRICE_SIGN])
    return result


def _refuse_what_cannot_be_read(model: Any) -> None:
    if model.parent_block() is not None:
        raise InputError(
            f"the model is a block of {model.model().name}, whose own constraints and objective would be ignored. "
            "Add those to the model that build() made, and solve that by itself."
        )
    if hasattr(model, "component_scaling_factor_map"):
        raise InputError(
            "the model has been through core.scale_model, so its variables no longer stand for the decisions. "
            "Solve it unscaled: fuzzylot scales every model itself."
        )


def _only_narrows(formulation: Formulation, model: ReadModel, stated: Values) -> bool:
    """Whether the edits leave the objective alone and allow no new policy, so that a closed form still bounds it."""
    reading = model.reading
    if formulation.statement.items or not (model.has_own_objective and model.keeps_order):
        return False
    pairs = ((built, reading.variables[built.key][1]) for built in formulation.program.variables)
    return all(reading.given.get(key) == x.item() for key, x in stated.items()) and all(
        built.lower <= now.lower and now.upper <= built.upper and now.integer >= built.integer for built, now in pairs
    )


def _load(read: ReadModel, answer: Answer) -> None:
    """Fill the model's variables and its `dual` suffix."""
    model, reading, program = read.builder.model, read.reading, read.program
    for variable, value in zip(program.columns, answer.values[0].tolist(), strict=True):
        reading.variables[variable.key][0].set_value(round(value) if variable.integer else value)
    read.builder.fill_steps()
    if model.component("dual") is None:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if isinstance(model.dual, pyo.Suffix):
        model.dual.clear()
        for component, constraint, dual in zip(
            reading.owners, program.constraints, answer.duals[0].tolist(), strict=True
        ):
            price = float(program.shadow_price(dual, is_lower=constraint.relation == ">="))
            model.dual[component] = model.dual.get(component, 0.0) + price


def _confirm_by_pyomo(compiled: Compiled, read: ReadModel, answer: Answer, request: Request) -> None:
    """The verifier's second step: Pyomo's own values of the objective and the constraints, at the loaded policy."""
    program, model = read.program, read.builder.model
    values, magnitudes, _ = compiled.method.checks.measure(answer.values, request.parameters)
    objective = model.defuzzified if program.goals else next(model.component_data_objects(pyo.Objective, active=True))
    stated, rooms = values[0, 0, 0] * (-1 if program.maximises else 1), tolerances.RECOMPUTED * magnitudes[:, 0, 0]
    found = [("the objective", _value(objective.expr), stated, rooms[0])]
    room_of: dict[Any, float] = {}
    for component, room in zip(read.reading.owners, rooms[1:], strict=False):
        room_of[component] = max(room_of.get(component, 0.0), room)
    for component, room in room_of.items():
        sides = [_value(side) for side in component.expr.args]
        residuals = abs(np.diff(sides)) if component.equality else -np.diff(sides)
        found.append((f"the residual of {component.name}", np.nanmax([*residuals, 0.0]), 0.0, room))
    for subject, recomputed, stated, room in found:
        if abs(recomputed - stated) > room:
            raise SolveError(
                messages.sentence(
                    Diagnostic(Code.NOT_REPRODUCED, subject=subject, recomputed=recomputed, stated=stated)
                )
            )


def _value(expression: Any) -> float:
    """NaN where Pyomo gives none. It works out both arms of an `if`, and raises an error where NumPy overflows."""
    try:
        return float(pyo.value(expression, exception=False))
    except (TypeError, ValueError, ArithmeticError):
        return np.nan


def _clear(model: Any) -> None:
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    if isinstance(model.component("dual"), pyo.Suffix):
        model.dual.clear()
