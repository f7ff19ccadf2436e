"""Any NLP solver that Pyomo knows and that reports duals as AMPL solvers do."""

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError
from fuzzylot.solvers.ipopt.interface import Ipopt, Output, Task
from fuzzylot.solvers.ipopt.pyomo_calls import PyomoSolver
from fuzzylot.solvers.nonlinear.functions import Functions
from fuzzylot.solvers.pyomo.writer import Writer, fill_steps

_PORTABLE_OPTIONS = ("tol", "acceptable_tol", "acceptable_iter", "bound_relax_factor", "mu_init", "max_iter")
_NUDGED: dict[str, Any] = {
    "sqrt": lambda x: pyo.sqrt(x + 1e-90),
    "pow": lambda base, exponent: (base + 1e-90) ** exponent,
}
"""Too little to change a digit. An AMPL solver exits where the slope of a root is infinite."""


class ThroughPyomo(Ipopt):
    def __init__(self, name: str, verbose: bool) -> None:
        super().__init__(verbose)
        self.name, self.solver = f"pyomo:{name}", PyomoSolver(name, verbose)

    @cached_property
    def version(self) -> str:
        return self.solver.version()

    def solve(self, functions: Functions, task: Task, seconds: float) -> Output:
        size, seconds = len(task.start), max(seconds, 0.01)
        if any(OPERATIONS[step.op].is_sampled for step in functions.tape.steps):
            raise InputError(
                f'solver = "{self.name}": Pyomo cannot pass on a nonlinear differential equation. Use casadi.'
            )
        model = pyo.ConcreteModel()
        model.z = pyo.Var(range(size), range(functions.n + 1))
        model.constraints = pyo.Constraint(range(size), range(functions.m))
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        writer = Writer(model, {}, forms=_NUDGED, may_add_steps=not self.solver.only_writes_a_file)
        objectives = [_add_block(writer, i, functions, Task(*block)) for i, block in enumerate(zip(*task, strict=True))]
        model.objective = pyo.Objective(expr=sum(objectives))
        fill_steps(writer.meanings)

        options = self.options(functions, size, seconds)
        converged = self.solver.run(model, {name: options[name] for name in _PORTABLE_OPTIONS}, seconds)
        if converged and len(model.constraints) and not model.dual:
            raise self.solver.lacks_duals()
        duals = np.zeros((size, functions.m))
        for index, constraint in model.constraints.items():
            duals[index] = -model.dual.get(constraint, 0.0)
        return Output(np.array([z.value for z in model.z.values()], float), duals.ravel(), None, converged)


def _add_block(writer: Writer, block: int, functions: Functions, task: Task) -> Any:
    """State one scaled scenario as `Functions` describes it. Gives its share of the objective."""
    model, n = writer.model, functions.n
    given = np.split(task.settings, np.cumsum(functions.setting_sizes)[:-1])
    constants, scale, (objective_scale,), constraint_scale, violation, tie_break = (part.tolist() for part in given)
    z = [model.z[block, i] for i in range(n + 1)]
    for variable, start, lower, upper in zip(
        z, *(x.tolist() for x in (task.start, task.lower, task.upper)), strict=True
    ):
        variable.bounds = lower, upper
        variable.set_value(start, skip_validation=True)
    writer.symbols = {key: scale[i] * z[i] for i, key in enumerate(functions.keys)} | dict(enumerate(constants))
    roots = [functions.outer[i] for i in (0, *(1 + np.flatnonzero(functions.in_nlp)))]
    objective, *residuals = writer.write(roots)
    for i in np.flatnonzero(task.constraint_upper == 0).tolist():
        body = residuals[i] / constraint_scale[i] - violation[i] * z[n]
        model.constraints[block, i] = (0 if task.constraint_lower[i] == 0 else None, body, 0)
    return objective / objective_scale + sum(
        price * x for price, x in zip([*tie_break, functions.penalty], z, strict=True)
    )
