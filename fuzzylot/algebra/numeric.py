"""Expressions evaluated on floats and NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.functions import FUNCTIONS

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "max": np.maximum,
    "min": np.minimum,
    # choose(test, a, b) is a where test >= 0 and b elsewhere: the derivative of max and min.
    "choose": lambda test, a, b: np.where(test >= 0, a, b),
    **{name: function.value for name, function in FUNCTIONS.items()},
}


def interpret(
    roots: Sequence[Expr],
    values: Mapping[Any, Any],
    operations: Mapping[str, Callable[..., Any]],
    constant: Callable[[float], Any] = float,
) -> list[Any]:
    """Evaluate in any number system: `values` gives the symbols, `operations` the operators."""

    def visit(node: Expr, args: list[Any]) -> Any:
        if args:
            return operations[node.op](*args)
        return values[node.data] if node.op == "symbol" else constant(node.data)

    return fold(roots, visit)


def evaluate(roots: Sequence[Expr], values: Mapping[Any, Any]) -> list[Any]:
    """The values of the roots. Outside a function's domain they are NaN or infinite, for the caller to check."""
    with np.errstate(all="ignore"):
        return interpret(roots, values, OPERATIONS)
