"""The cost that one draw of the random variables brings, in place of its expectation."""

from collections.abc import Callable

from fuzzylot.algebra.expression import Expr, fold, rebuild
from fuzzylot.formulations.random.distributions import MARKS


def realised(cost: Expr, outcome_of: Callable[[Expr], Expr]) -> Expr:
    """With each expected(x) in which the cost is linear replaced by its `outcome_of`, so that the mean stays the same.

    Any other expectation, such as those in expected(x)/expected(y), is a property of the long run, and stays.
    """
    is_marked: dict[Expr, bool] = {}
    fold([cost], lambda node, args: node.op in MARKS or any(args), is_marked)
    linear: dict[Expr, list[int]] = {}
    waiting = [cost]
    while waiting:
        if (node := waiting.pop()) not in linear:
            linear[node] = _linear_places(node, [is_marked[arg] for arg in node.args])
            waiting += [node.args[place] for place in linear[node]]

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node not in linear:
            return node
        if node.op == "expected":
            return outcome_of(node)
        return rebuild(node, [args[place] if place in linear[node] else old for place, old in enumerate(node.args)])

    return fold([cost], visit)[0]


def _linear_places(node: Expr, is_marked: list[bool]) -> list[int]:
    """The arguments that hold an expectation, if the node is linear in those."""
    marked = [place for place, holds_one in enumerate(is_marked) if holds_one]
    is_linear = {
        "add": True,
        "neg": True,
        "sum": True,
        "mul": len(marked) < 2,
        "div": 1 not in marked,
        "if": 0 not in marked,
    }
    return marked if is_linear.get(node.op) else []
