"""OLD NAMES"""

from typing import Any

from fuzzylot.solvers.ipopt.choosing import choose_solver


def choose_route(name: str) -> Any:
    ipopt: Any = choose_solver(name, for_many=True).ipopt
    ipopt.stacks = True
    return ipopt
