"""IPOPT as a library: the one inside CasADi, and that of cyipopt."""

from __future__ import annotations

import math
import re
import sys
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.solvers.ipopt.interface import Ipopt, Output, SolverBroke, Task
from fuzzylot.solvers.nonlinear.functions import Buffered, Functions, Stack

# IPOPT's return codes. Any other (infeasible, diverging, a limit, a failed step) leaves a point to go on from.
_CONVERGED = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    3: "Search_Direction_Becomes_Too_Small",
    6: "Feasible_Point_Found",  # with as many equalities as variables
}
_BROKEN = {-12: "Invalid_Option", -102: "Insufficient_Memory", -199: "Internal_Error"}


def _has_converged(status: int | str) -> bool:
    if status in (*_BROKEN, *_BROKEN.values()):
        name = _BROKEN[status] if isinstance(status, int) else status
        raise SolverBroke(f"IPOPT cannot run: it reports {name}. Free some memory, or install the solver again.")
    return status in (*_CONVERGED, *_CONVERGED.values())


class Casadi(Ipopt):
    name = "casadi"

    @property
    def version(self) -> str:
        return _bundled_version()

    def solve(self, functions: Functions, task: Task, seconds: float) -> Output:
        size = len(task.start)
        # A solver is compiled with its limit, so the limit is rounded down to one of a few.
        seconds = 2.0 ** math.floor(math.log2(min(max(seconds, 0.01), 512)))
        key = (self.name, size, seconds, self.verbose)
        if key not in functions.solvers:
            stack = functions.stack(size)
            options = {"grad_f": stack.gradient, "jac_g": stack.jacobian, "hess_lag": stack.hessian}
            options |= dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p", "inputs_check"), False)
            options |= {"no_nlp_grad": True, "ipopt": self.options(functions, size, seconds)}
            functions.solvers[key] = Buffered(ca.nlpsol("ipopt", "ipopt", stack.values, options))
        solver = functions.solvers[key]
        x, _, _, bound_duals, duals, _ = solver(*(part.ravel() for part in task), 0, 0)
        status = solver.statistics()["return_status"]
        if status in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):  # how Ctrl-C comes back from CasADi
            raise KeyboardInterrupt
        return Output(x.copy(), duals.copy(), bound_duals.copy(), _has_converged(status))


@cache
def _bundled_version() -> str:
    """IPOPT's, where CasADi's wheel states it."""
    header = Path(ca.__file__).parent / "include" / "coin-or" / "IpoptConfig.h"
    found = header.is_file() and re.search(r'IPOPT_VERSION "(.+)"', header.read_text())
    return found[1] if found else f"that of CasADi {ca.__version__}"


class Cyipopt(Ipopt):
    name = "cyipopt"

    @property
    def version(self) -> str:
        return ".".join(map(str, sys.modules["cyipopt"].IPOPT_VERSION))

    def solve(self, functions: Functions, task: Task, seconds: float) -> Output:
        size = len(task.start)
        if (self.name, size) not in functions.solvers:
            functions.solvers[self.name, size] = _Callbacks(functions.stack(size))
        callbacks = functions.solvers[self.name, size]
        start, callbacks.given, *limits = (part.ravel() for part in task)
        limits = [np.clip(limit, -1e20, 1e20) for limit in limits]  # IPOPT reads 1e19 and more as no limit
        problem = sys.modules["cyipopt"].Problem(len(start), len(limits[2]), callbacks, *limits)
        for option in self.options(functions, size, max(seconds, 0.01)).items():
            problem.add_option(*option)
        x, info = problem.solve(start)
        problem.close()
        return Output(x, info["mult_g"], info["mult_x_U"] - info["mult_x_L"], _has_converged(info["status"]))


class _Callbacks:
    """The methods that cyipopt asks for."""

    def __init__(self, stack: Stack) -> None:
        self.given = np.empty(0)
        self._values, self._gradient, self._jacobian, self._hessian = map(Buffered, stack)
        self._jacobian_entries = np.array(stack.jacobian.sparsity_out(1).get_triplet(), int)
        self._hessian_entries = np.array(stack.hessian.sparsity_out(0).get_triplet(), int)[::-1]  # the lower half

    def objective(self, x: Array) -> float:
        return float(self._values(x, self.given)[0][0])

    def gradient(self, x: Array) -> Array:
        return _finite(self._gradient(x, self.given)[1])

    def constraints(self, x: Array) -> Array:
        return self._values(x, self.given)[1]

    def jacobian(self, x: Array) -> Array:
        return _finite(self._jacobian(x, self.given)[1])

    def jacobianstructure(self) -> tuple[Array, ...]:
        return tuple(self._jacobian_entries)

    def hessian(self, x: Array, duals: Array, sigma: float) -> Array:
        return _finite(self._hessian(x, self.given, sigma, duals)[0])

    def hessianstructure(self) -> tuple[Array, ...]:
        return tuple(self._hessian_entries)


def _finite(derivatives: Array) -> Array:
    """A NaN must not reach IPOPT's linear solver. CasADi's own interface sees to that itself."""
    if not np.isfinite(derivatives).all():
        raise sys.modules["cyipopt"].CyIpoptEvaluationError
    return derivatives
