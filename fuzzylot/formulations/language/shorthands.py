"""Functions of one argument that are written out in others as they are read."""

from collections.abc import Callable

from fuzzylot.algebra.expression import ZERO, Expr, const
from fuzzylot.algebra.special import ROOT_TWO_PI
from fuzzylot.formulations.language.nodes import applied


def _rounded(x: Expr) -> Expr:
    """Halves go away from 0. Both parts rise with x, so each end of an interval is rounded by itself."""
    return applied("floor", applied("case_max", x, ZERO) + 0.5) + applied("ceil", applied("case_min", x, ZERO) - 0.5)


SHORTHANDS: dict[str, Callable[[Expr], Expr]] = {
    "normal_pdf": lambda z: applied("exp", -0.5 * applied("pow", z, const(2))) * (1 / ROOT_TWO_PI),
    "round": _rounded,
}
