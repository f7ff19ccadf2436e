"""Fuzzy inventory models as Pyomo programs, solved by IPOPT, with checked KKT multipliers.

The names in `__all__` are the public interface. The modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fuzzylot.errors import InfeasibleError, InputError, SolveError
from fuzzylot.version import __version__ as __version__

if TYPE_CHECKING:
    from fuzzylot import plots
    from fuzzylot.api.problem import Problem, example, load
    from fuzzylot.api.solution import Solution
    from fuzzylot.api.solving import add_rule, solve
    from fuzzylot.formulations.model import Decision, Model, Output, Parameter
    from fuzzylot.formulations.numbers import FuzzyNumber
    from fuzzylot.reports.derivation import derive
    from fuzzylot.reports.writing import report
    from fuzzylot.studies.auditing.audit import audit
    from fuzzylot.studies.comparing.compare import compare
    from fuzzylot.studies.frontier import frontier
    from fuzzylot.studies.reproduce import reproduce
    from fuzzylot.studies.sensitivity.optimum_ranges import fuzzy_optimum
    from fuzzylot.studies.sensitivity.sensitivities import sensitivity
    from fuzzylot.studies.simulation.simulate import simulate
    from fuzzylot.studies.sweeps.sweep import sweep

# Imported on first use, so that `fuzzylot --help` does not wait for Pyomo.
_HOMES = {
    "Decision": "formulations.model",
    "FuzzyNumber": "formulations.numbers",
    "Model": "formulations.model",
    "Output": "formulations.model",
    "Parameter": "formulations.model",
    "Problem": "api.problem",
    "Solution": "api.solution",
    "add_rule": "api.solving",
    "audit": "studies.auditing.audit",
    "compare": "studies.comparing.compare",
    "derive": "reports.derivation",
    "example": "api.problem",
    "frontier": "studies.frontier",
    "fuzzy_optimum": "studies.sensitivity.optimum_ranges",
    "load": "api.problem",
    "report": "reports.writing",
    "reproduce": "studies.reproduce",
    "sensitivity": "studies.sensitivity.sensitivities",
    "simulate": "studies.simulation.simulate",
    "solve": "api.solving",
    "sweep": "studies.sweeps.sweep",
}

__all__ = [
    "Decision",
    "FuzzyNumber",
    "InfeasibleError",
    "InputError",
    "Model",
    "Output",
    "Parameter",
    "Problem",
    "Solution",
    "SolveError",
    "add_rule",
    "audit",
    "compare",
    "derive",
    "example",
    "frontier",
    "fuzzy_optimum",
    "load",
    "plots",
    "report",
    "reproduce",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("fuzzylot.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'fuzzylot' has no attribute {name!r}")
    return getattr(import_module(f"fuzzylot.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
