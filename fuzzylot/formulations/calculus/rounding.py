"""Steps and conditions that allow for the rounding of terms that cancel, so that ceil((1.1 + 2.2 - 3.3)/25) is 0.

The allowance is a running error bound (Wilkinson, 1963): the formula with every sum taken over absolute values.
"""

from collections.abc import Container

from fuzzylot.algebra.expression import Expr, call, fold, largest, walk
from fuzzylot.formulations.statement import without_vertex

_ROUNDING = 2e-15
_DIRECTIONS = {"ceil": -1, "floor": 1, "le": -1, "lt": 1}
"""Which way the first argument is moved."""


def with_rounding_allowed(node: Expr, decisions: Container[str]) -> Expr:
    """Any other node stays as it is. So does one that holds a decision: there the solver keeps off the edge."""
    if node.op not in (*_DIRECTIONS, "eq"):
        return node
    parts = walk(node.args)
    if not any(part.op == "add" for part in parts) or any(_moves(part, decisions) for part in parts):
        return node
    first, *others = node.args
    allowance = _ROUNDING * sum(fold(node.args, _size))
    if node.op == "eq":
        return call("le", _absolute(first - others[0]), 50 * allowance)
    return call(node.op, first + _DIRECTIONS[node.op] * allowance, *others)


def _moves(node: Expr, decisions: Container[str]) -> bool:
    if node.op == "symbol":
        return not isinstance(node.data, str) or without_vertex(node.data, decisions) in decisions
    return node.op in ("variable", "random")


def _size(node: Expr, sizes: list[Expr]) -> Expr:
    if node.op in ("add", "mul"):
        return sizes[0] + sizes[1] if node.op == "add" else sizes[0] * sizes[1]
    if node.op == "div":
        return sizes[0] / _absolute(node.args[1])
    if node.op in ("max", "min", "case_max", "case_min"):
        return largest(*sizes)
    if node.op == "sum":
        return Expr("sum", (sizes[0],), node.data)
    return sizes[0] if node.op in ("neg", "abs") else _absolute(node)


def _absolute(node: Expr) -> Expr:
    return (node if node.data >= 0 else -node) if node.op == "const" else call("abs", node)
