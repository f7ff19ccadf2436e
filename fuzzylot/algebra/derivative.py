"""Symbolic derivatives, for reasoning about signs and for sensitivities. The solver's come from CasADi."""

from typing import Any

from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, fold
from fuzzylot.algebra.functions import FUNCTIONS


def derivative(root: Expr, name: Any) -> Expr:
    """Through a `sum` over items, it is one item's share."""

    def visit(node: Expr, slopes: list[Expr]) -> Expr:
        if all(slope.equals(0) for slope in slopes):
            return ONE if node.op == "symbol" and node.data == name else ZERO
        if node.op in FUNCTIONS:
            return FUNCTIONS[node.op].derivative(node.args[0]) * slopes[0]
        if node.op in ("neg", "sum"):
            return -slopes[0] if node.op == "neg" else slopes[0]
        if node.op == "choose":
            return call("choose", node.args[0], *slopes[1:])
        (a, b), (da, db) = node.args, slopes
        match node.op:
            case "add":
                return da + db
            case "mul":
                return da * b + a * db
            case "div":
                return da / b - a * db / b**2
            case "pow":
                return b * a ** (b - 1) * da + node * call("log", a) * db
        return call("choose", a - b if node.op == "max" else b - a, da, db)

    return fold([root], visit)[0]
