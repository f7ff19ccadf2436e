"""The solver that a name stands for."""

from importlib import import_module

from fuzzylot.errors import InputError
from fuzzylot.solvers.interfaces import SolverChoice
from fuzzylot.solvers.ipopt.interface import Ipopt
from fuzzylot.solvers.ipopt.libraries import Casadi, Cyipopt
from fuzzylot.text import did_you_mean, normal_key, shown

_NAMES = ("auto", "cyipopt", "casadi", "highs")
_MEANT = {
    "ipopt": " cyipopt and casadi are both IPOPT, and pyomo:ipopt runs its executable.",
    "scip": " SCIP needs no name: it is called wherever a proof needs it.",
}


def choose_solver(name: str, verbose: bool = False, for_many: bool = False) -> SolverChoice:
    """`for_many` scenarios, "auto" takes the IPOPT of CasADi, which is the faster on stacks."""
    prefix, colon, rest = str(name).partition(":")
    key = normal_key(prefix)
    if key == "pyomo" and rest.strip():
        from fuzzylot.solvers.ipopt.through_pyomo import ThroughPyomo

        return SolverChoice("ipopt", ThroughPyomo(rest.strip(), verbose))
    if colon or key not in _NAMES:
        guess = _MEANT.get(key) or did_you_mean(str(name), (*_NAMES, "pyomo:ipopt"))
        raise InputError(f"solver = {shown(name)}: use auto, cyipopt, casadi, highs or pyomo:NAME.{guess}")
    if key == "highs":
        return SolverChoice("highs", Casadi(verbose))
    if key == "casadi":
        return SolverChoice("ipopt", Casadi(verbose))
    try:
        ipopt = Casadi(verbose) if key == "auto" and for_many else _cyipopt(verbose)
    except ImportError as error:
        if key == "cyipopt":
            raise InputError(
                f'solver = "cyipopt": it does not import ({error}). Install it from conda-forge, as '
                'environment.yml does, or with pip install ".[cyipopt]" in the fuzzylot folder. Or use casadi.'
            ) from None
        ipopt = Casadi(verbose)
    return SolverChoice("auto" if key == "auto" else "ipopt", ipopt)


def _cyipopt(verbose: bool) -> Ipopt:
    # Earlier versions give no duals for a variable that is held at a bound.
    if getattr(import_module("cyipopt"), "IPOPT_VERSION", ()) < (3, 14):
        raise ImportError("its IPOPT is older than 3.14")
    return Cyipopt(verbose)
