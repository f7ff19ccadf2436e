"""An interface to IPOPT. It takes a stack of scaled blocks, and returns duals for L = f + duals·g + bound_duals·x."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import SolveError
from fuzzylot.solvers.nonlinear.functions import Functions

_OPTIONS = {
    "tol": 1e-11,
    # IPOPT's "acceptable" ending only saves iterations: the KKT check decides in every case.
    "acceptable_tol": 1e-8,
    "acceptable_iter": 4,
    "bound_relax_factor": 0.0,  # the default lets Q pass a cap by 1e-8 of it
    "nlp_scaling_method": "none",  # each block is scaled already
    "mu_init": 1e-3,
    "check_derivatives_for_naninf": "no",  # with "yes", IPOPT 3.14.19 crashes where an equality is undefined
    "option_file_name": "",  # a stray ipopt.opt must not change results
    "sb": "yes",
}
# Blocks this small gain nothing from MUMPS's orderings and scalings, which take half of its time.
_SMALL_BLOCKS = {"mumps_pivot_order": 0, "mumps_scaling": 0, "mumps_permuting_scaling": 0, "mumps_mem_percent": 100}


class SolverBroke(SolveError):
    """The solver cannot run at all. The message is its own, and says nothing about the problem."""


class Task(NamedTuple):
    """Arrays with a row a block."""

    start: Array
    settings: Array
    lower: Array
    upper: Array
    constraint_lower: Array
    constraint_upper: Array


class Output(NamedTuple):
    x: Array
    duals: Array
    bound_duals: Array | None
    """None from a solver that reports none."""
    converged: bool
    """If not, the solver found nothing from this start. That is no evidence that there is nothing to find."""


class Ipopt(ABC):
    name: str

    def __init__(self, verbose: bool = False) -> None:
        self.verbose = verbose

    @property
    @abstractmethod
    def version(self) -> str: ...

    @cached_property
    def identity(self) -> dict[str, str]:
        return {"name": self.name, "version": self.version}

    @abstractmethod
    def solve(self, functions: Functions, task: Task, seconds: float) -> Output:
        """Stops after about `seconds`. May raise `SolverBroke`."""

    def options(self, functions: Functions, size: int, seconds: float) -> dict[str, Any]:
        return {
            **_OPTIONS,
            **(_SMALL_BLOCKS if functions.n < 100 else {}),
            "max_iter": 70 if size > 1 else 150 if functions.n < 100 else 500,
            "max_wall_time": float(min(seconds, 1e9)),
            "print_level": 5 if self.verbose else 0,
        }
