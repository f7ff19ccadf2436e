"""One call of a solver through Pyomo, whose interfaces differ in their arguments and in how they fail."""

import io
import logging
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException, InvalidValueError
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.opt import OptSolver

from fuzzylot.deadline import TimeUp
from fuzzylot.errors import InputError
from fuzzylot.solvers.ipopt.interface import SolverBroke
from fuzzylot.text import shown

_RAN = re.compile(r"Number of Iterations|can't evaluate|degrees of freedom")
"""What the log of an IPOPT says that did start, and only found nothing from this point."""
_COMPLAINT = re.compile(r"error|exception message|fail|cannot|not found|invalid", re.IGNORECASE)


class PyomoSolver:
    def __init__(self, name: str, verbose: bool) -> None:
        self.label, self.verbose, self.is_ipopt = f"solver = {shown(f'pyomo:{name}')}", verbose, "ipopt" in name
        try:
            with _quiet():
                self.solver = pyo.SolverFactory(name)
                available = self.solver.available(exception_flag=False)
        except Exception as error:  # a solver's plug-in may raise anything
            raise InputError(f"{self.label}: Pyomo cannot load it: {_own_words(error, '')}") from None
        if not available:
            raise InputError(
                f"{self.label}: Pyomo finds no such solver. Put its executable on the PATH. For "
                "ipopt, run `conda install ipopt`, or `pip install idaes-pse` and `idaes get-extensions` and add "
                "the folder that `idaes bin-directory` prints. The solver casadi needs no further install."
            )
        if name == "cyipopt":
            self._require_pynumero()

    def _require_pynumero(self) -> None:
        """Pyomo calls this solver available without it, and then fails with a traceback that cannot be caught."""
        from pyomo.contrib.pynumero.asl import AmplInterface

        if not AmplInterface.available():
            raise InputError(
                f"{self.label}: Pyomo cannot load the PyNumero ASL interface (pynumero_ASL), which it needs for that. "
                "Use the solver cyipopt, which does without."
            )

    @property
    def only_writes_a_file(self) -> bool:
        """The other interfaces also work the objective out, which writes out every shared part."""
        return isinstance(self.solver, OptSolver)

    def version(self) -> str:
        try:
            with _quiet():
                return ".".join(map(str, self.solver.version()[:3])) or "unknown"
        except Exception:  # not every solver states one, and one that is broken says so when it is to solve
            return "unknown"

    def run(self, model: Any, options: dict[str, Any], seconds: float) -> bool:
        """Whether the solver converged. The point at which it stopped, if any, is loaded with its duals."""
        stream = io.StringIO()
        self.solver._log = ""  # where the older interfaces leave the solver's output
        arguments = self._arguments(options if self.is_ipopt else {}, min(seconds, 1e6), stream)
        failure: Exception | None = None
        try:
            with _quiet():
                results = self.solver.solve(model, **arguments)
                if len(results.solution) and results.solver.status != pyo.SolverStatus.error:
                    model.solutions.load_from(results)
                if pyo.check_optimal_termination(results):
                    return True
        except subprocess.TimeoutExpired:
            raise TimeUp from None
        except (InfeasibleConstraintException, InvalidValueError):  # the NL writer's view of this start
            return False
        except Exception as error:
            failure = error
        if isinstance(failure, NotImplementedError) and "duals" in str(failure):
            raise self.lacks_duals()
        log = stream.getvalue() or str(self.solver._log)
        if (failure or (self.is_ipopt and log)) and not _RAN.search(log):
            raise SolverBroke(f"{self.label}: the solver cannot run. It says: {_own_words(failure, log)}")
        return False

    def lacks_duals(self) -> InputError:
        return InputError(
            f"{self.label} reports no duals, so there are no multipliers. Use another, such as pyomo:ipopt."
        )

    def _arguments(self, options: dict[str, Any], seconds: float, log: io.StringIO) -> dict[str, Any]:
        usual = {"options": options, "tee": self.verbose, "load_solutions": False, "timelimit": seconds}
        if isinstance(self.solver, LegacySolverWrapper):
            usual["tee"] = [log, sys.stdout] if self.verbose else [log]
            if "writer_config" in self.solver.config:  # a row that the writer solves by itself gets no dual
                usual["writer_config"] = {"linear_presolve": False}
            return usual
        if isinstance(self.solver, OptSolver) or hasattr(self.solver, "options"):
            return usual
        # The rest, such as multistart, refuse any argument that they do not list, and load their result themselves.
        listed = getattr(self.solver, "CONFIG", ())
        return {name: usual[name] for name in ("options", "tee") if name in listed}


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs what it then raises, and keeps its temporary files when it does raise."""
    ours = TempfileManager.push()
    try:
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            yield
    finally:
        while TempfileManager.context() is not ours:
            TempfileManager.pop()
        TempfileManager.pop()


def _own_words(error: Exception | None, log: str) -> str:
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    said = [line for line in lines if _COMPLAINT.search(line)] or lines[-2:] or [str(error) or type(error).__name__]
    return " ".join(" ".join(said[-3:]).split())[:400]
