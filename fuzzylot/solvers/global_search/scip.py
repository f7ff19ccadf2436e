"""SCIP's spatial branch and bound (Vigerske and Gleixner, 2018), to prove or improve an optimum."""

import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fuzzylot import deadline
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr
from fuzzylot.solvers.global_search.scip_scaling import LARGEST, SMALLEST, Scaling
from fuzzylot.solvers.nonlinear.functions import LOCK
from fuzzylot.solvers.program import Program
from fuzzylot.solvers.request import Request

_COPIED = 60
"""A shared part with more nodes than this gets a variable of its own, because SCIP walks it again for each use."""
_TWICE = ("max", "min", "free_loss")  # their forms hold each argument twice
_ON_BOUND = 1e-6
_MEGABYTES = 1000
_PROCESSOR, _WALL = 1, 2
_DEEPEST = 60  # PySCIPOpt walks expressions by recursion
_SCALED = ("symbol", "add", "neg", "mul", "div", "pow", "max", "min", "abs", "convex", "sqrt", "log", "log10")


@cache
def _unscaled_forms() -> dict[str, Callable[..., Any]]:
    """The further operations that SCIP has, or that can be written in those. They take their true argument."""
    from pyscipopt import cos, exp, sin, sqrt

    return {
        "exp": exp,
        "sin": sin,
        "cos": cos,
        "tanh": lambda x: 1 - 2 * (exp(2 * x) + 1) ** -1.0,
        "free_loss": lambda z: (sqrt(1 + z**2) - z) / 2,
    }


def loading_error() -> str:
    """Why SCIP cannot run at all, if it cannot."""
    try:
        import pyscipopt  # noqa: F401
    except ImportError as error:
        return str(error)
    return ""


class Scip:
    """Solves one scenario at a time. Points and boxes have the program's columns. `known` is a feasible point."""

    def __init__(self, program: Program) -> None:
        self.program = program

    @cached_property
    def can_take_it(self) -> bool:
        return not loading_error() and {node.op for node in self.program.varying} <= {*_SCALED, *_unscaled_forms()}

    def can_prove(self, parameters: Array, low: Array, high: Array, known: Array | None) -> bool:
        return Scaling(self.program, parameters, low, high, known).is_sound

    @np.errstate(all="ignore")
    def solve(
        self, request: Request, low: Array, high: Array, known: Array | None, seconds: float
    ) -> tuple[Array | None, float]:
        """SCIP's best point, which may break a constraint slightly; and its lower bound."""
        from pyscipopt import Model

        began, clock = time.thread_time(), request.clock
        if known is not None:  # with the best point in its box, a SCIP that goes wrong gives itself away
            low, high = np.minimum(low, known), np.maximum(high, known)
        scaling = Scaling(self.program, request.parameters[0], low, high, known)
        with LOCK, _silenced():
            model = Model()
            model.hideOutput()
            model.setParams({"limits/gap": request.gap, "limits/memory": _MEGABYTES})
            columns = [
                model.addVar(vtype="I" if variable.integer else "C", lb=_end(lower, -1), ub=_end(upper, 1))
                for variable, lower, upper in zip(
                    self.program.columns, low / scaling.sizes, high / scaling.sizes, strict=True
                )
            ]
            try:
                self._state(model, scaling, dict(zip(self.program.keys, columns, strict=True)), known is not None)
                seconds = min(seconds - (time.thread_time() - began), 0.8 * clock.left, 1e9)
                # The processor's time lets a busy machine prove as much as an idle one, but keeps no user's limit.
                model.setParam(
                    "timing/clocktype", _PROCESSOR if clock.is_default and 8 * seconds < clock.left else _WALL
                )
                model.setParam("limits/time", max(seconds, 0.01))
                model.optimize()
            except Exception:  # PySCIPOpt raises no narrower class, and a SCIP that broke has proved nothing
                return None, -math.inf
            if model.getStatus() == "userinterrupt":
                raise KeyboardInterrupt
            point = np.array([model.getVal(x) for x in columns]) * scaling.sizes if model.getNSols() else None
            bound = math.inf if model.getStatus() == "infeasible" else model.getDualbound()
        if point is not None:
            for end in (low, high):  # SCIP leaves a variable beside its bound
                point = np.where(abs(point - end) <= _ON_BOUND * scaling.sizes, end, point)
        is_believed = scaling.is_sound and not LARGEST < abs(bound) < math.inf
        return point, bound * scaling.units[0] if is_believed else -math.inf

    def _state(self, model: Any, scaling: Scaling, columns: dict[Any, Any], has_cutoff: bool) -> None:
        written = _Writer(model, scaling, columns)
        objective, *residuals = (
            written.over(root, unit) for root, unit in zip(scaling.roots, scaling.units, strict=True)
        )
        # A cutoff bounds the variables that nothing else does.
        cutoff = scaling.values[self.program.objective] / scaling.units[0] + 1e-2 if has_cutoff else math.inf
        model.addCons(model.addVar(lb=None, ub=_end(cutoff, 1), obj=1.0) >= objective)
        for residual, constraint in zip(residuals, self.program.constraints, strict=True):
            if not isinstance(residual, float):  # the box has been tested against the constraints without variables
                model.addCons(residual == 0 if constraint.relation == "==" else residual <= 0)


class _Writer:
    """Writes each node that holds a variable, divided by its factor."""

    def __init__(self, model: Any, scaling: Scaling, columns: dict[Any, Any]) -> None:
        from pyscipopt.scip import Expr as Polynomial

        self.factors, self.values, self.written = scaling.factors, scaling.values, dict[Expr, Any]()
        uses = Counter(arg for node in scaling.nodes for arg in node.args * (1 + (node.op in _TWICE)))
        extent = dict.fromkeys(scaling.nodes, (1, 1))
        for node, factor in self.factors.items():
            deadline.check()
            self.written[node] = columns[node.data] if node.op == "symbol" else self._scaled(node) if factor else 0.0
            if isinstance(self.written[node], Polynomial | float):
                continue
            count = 1 + sum(extent[arg][0] for arg in node.args) * (1 + (node.op in _TWICE))
            depth = 1 + max(extent[arg][1] for arg in node.args)
            # SCIP multiplies nested products out, and does not look at its time limit meanwhile.
            is_product = node.op == "pow" or (node.op == "mul" and all(arg in self.factors for arg in node.args))
            if (count > _COPIED and (uses[node] > 1 or is_product)) or depth > _DEEPEST:
                stand_in = model.addVar(lb=None)
                model.addCons(stand_in == self.written[node])
                self.written[node] = stand_in
            else:
                extent[node] = count, depth

    def over(self, node: Expr, divisor: float) -> Any:
        """The node's value, divided by a number."""
        share = float(self.factors.get(node, self.values[node])) / divisor
        if not math.isfinite(share):
            raise OverflowError
        return share if node not in self.factors else self.written[node] if share == 1 else share * self.written[node]

    def _own(self, node: Expr) -> Any:
        """In its own scale, which leaves only the sign of a number."""
        return self.written[node] if node in self.factors else math.copysign(1.0, self.values[node])

    def _scaled(self, node: Expr) -> Any:
        from pyscipopt import exp, log, sqrt
        from pyscipopt.scip import buildGenExprObj

        def whole(x: Any) -> Any:
            """PySCIPOpt would multiply polynomials out, which hides squares and products of sums from SCIP."""
            return x if isinstance(x, float) else buildGenExprObj(x)

        def logarithm(x: Expr) -> Any:
            if x not in self.factors:
                return math.log(self.values[x])
            return log(whole(self.written[x])) + math.log(self.factors[x])

        op, factor, first, last = node.op, self.factors[node], node.args[0], node.args[-1]
        if op in ("add", "max", "min"):
            a, b = self.over(first, factor), self.over(last, factor)
            return a + b if op == "add" else (a + b + (1 if op == "max" else -1) * abs(whole(a - b))) / 2
        if op in ("mul", "div"):
            if op == "div" and last in self.factors:
                return whole(self._own(first)) * whole(self.written[last]) ** -1.0
            is_linear = first not in self.factors or last not in self.factors
            return self._own(first) * self._own(last) if is_linear else whole(self._own(first)) * whole(self._own(last))
        if op == "pow":
            if last in self.factors:
                return exp(whole(self.over(last, 1.0)) * logarithm(first))
            return whole(self.written[first]) ** float(self.values[last])
        if op in ("log", "log10"):
            return logarithm(first) / (1 if op == "log" else math.log(10))
        if op in ("neg", "convex"):
            return -self.written[first] if op == "neg" else self.written[first]
        if op in ("abs", "sqrt"):
            return (abs if op == "abs" else sqrt)(whole(self.written[first]))
        return _unscaled_forms()[op](whole(self.over(first, 1.0)))


def _end(end: float, side: int) -> float | None:
    """A bound that SCIP cannot tell from 0 is moved outwards."""
    if abs(end) < SMALLEST:
        return side * SMALLEST if side * end > 0 else 0.0
    return float(end) if abs(end) < LARGEST else None


@contextmanager
def _silenced() -> Iterator[None]:
    """SCIP's linear solver writes its warnings straight to the process's streams."""
    with Path(os.devnull).open("w") as nowhere:
        saved = {stream: os.dup(stream) for stream in (1, 2)}
        try:
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
            yield
        finally:
            for stream, copy in saved.items():
                os.dup2(copy, stream)
                os.close(copy)
