"""Whether a program is linear, and its coefficients as formulas of the parameters."""

from collections import defaultdict
from collections.abc import Container, Hashable

from fuzzylot.algebra.expression import ONE, Expr, either, total, walk
from fuzzylot.solvers.program import Program


def is_linear(program: Program) -> bool:
    return bool(program.variables) and all(is_linear_node(node, program.varying) for node in program.varying)


def is_linear_node(node: Expr, varying: Container[Expr]) -> bool:
    """Whether it is linear in those of its arguments that hold a variable."""
    if node.op == "mul":
        return not all(arg in varying for arg in node.args)
    if node.op == "div":
        return node.args[1] not in varying
    if node.op == "if":
        return node.args[0] not in varying
    return node.op in ("symbol", "add", "neg", "sum", "convex")


def coefficients(root: Expr, varying: Container[Expr], constant_parts: dict[Expr, None]) -> dict[Hashable, Expr]:
    """A linear formula's coefficient of each variable, and under None its constant term.

    Weights pass from the root down to the leaves, so that a long sum takes one pass.
    """
    weights: dict[Expr, list[Expr]] = defaultdict(list, {root: [ONE]})
    terms: dict[Hashable, list[Expr]] = defaultdict(list)
    for node in reversed(walk([root], constant_parts)):
        weight = total(weights.pop(node))
        if node.op == "symbol":
            terms[node.data].append(weight)
        for arg, share in _passed_down(node, weight, varying):
            weights[arg].append(share)
    terms[None] = [total(shares) * part for part, shares in weights.items()]
    return {key: total(parts) for key, parts in terms.items()}


def _passed_down(node: Expr, weight: Expr, varying: Container[Expr]) -> list[tuple[Expr, Expr]]:
    if node.op == "mul":
        variable, factor = node.args if node.args[0] in varying else node.args[::-1]
        return [(variable, weight * factor)]
    if node.op == "div":
        return [(node.args[0], weight / node.args[1])]
    if node.op == "if":
        test, then, otherwise = node.args
        return [(then, either(test, weight, 0 * weight)), (otherwise, either(test, 0 * weight, weight))]
    return [(arg, -weight if node.op == "neg" else weight) for arg in node.args]
