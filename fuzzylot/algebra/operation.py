"""What is known of an operation. The table of them is in `operations`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fuzzylot.algebra.expression import Expr
from fuzzylot.algebra.ranges import Interval, not_negative

Notation = Literal["sum", "negation", "product", "fraction", "power", "root", "call", "fence", "infix", "cases"]


@dataclass(frozen=True, kw_only=True)
class Operation:
    value: Callable[..., Any]
    """On floats and arrays. Outside the domain it is NaN or infinite."""
    derivative: Callable[..., Expr]
    """From the arguments, and then their derivatives."""
    directions: tuple[int, ...]
    """For each argument: 1 if the value never falls with it, -1 if it never rises, and 0 if it may do either."""
    curvature: int
    """In all arguments together: 1 if convex, -1 if concave, 0 if neither. Sums and negation count as neither."""
    casadi: Callable[..., Any]
    """From the module `casadi` and the arguments."""
    pyomo: Callable[..., Any]
    """From Pyomo's functions, as `solvers.pyomo.expressions` gathers them, and the arguments."""
    sympy: Callable[..., Any] | None = None
    """From SymPy's functions, as `studies.deriving.symbolic` gathers them, and the arguments. Without it, `derive`
    refuses the operation by name."""
    notation: Notation
    sign: str = ""
    """The name of a "call", the two signs of a "fence", or the sign of an "infix"."""
    spelling: str = ""
    """Its name as a function in problem files, if it has one."""
    interval: Callable[..., Interval] | None = None
    """Its range over intervals. It is needed only where `directions` do not give it."""
    implies: Callable[..., Sequence[Interval]] = lambda *_: ()
    """From its range and the arguments', the ranges in which the first arguments must lie. It may say nothing."""
    domain: Literal["any", "non-negative", "positive"] = "any"
    """Of a function's only argument."""
    continuity: Literal["smooth", "kink", "jump"] = "smooth"
    as_cases: Callable[..., Expr] | None = None
    """The same value as an `if`, where each side of the kink is to be solved as a case of its own."""
    is_sampled: bool = False
    """Whether its range over intervals is only estimated, so that no proof may rest on it."""

    def __post_init__(self) -> None:
        if 0 in self.directions and self.interval is None:
            raise TypeError("An operation that is not monotone needs its range over intervals.")
        if self.notation in ("call", "fence", "infix") and not self.sign:
            raise TypeError(f"The notation {self.notation!r} needs a sign.")

    def over(self, *arguments: Interval) -> Interval:
        if self.interval:
            return self.interval(*arguments)
        if self.domain != "any":
            arguments = (not_negative(arguments[0]),)
        lows, highs = zip(
            *(x[::direction] for x, direction in zip(arguments, self.directions, strict=True)), strict=True
        )
        return self.value(*lows), self.value(*highs)
