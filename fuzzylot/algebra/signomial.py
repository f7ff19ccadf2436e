"""Expressions multiplied out into sums of coefficient × monomial.

Whatever is no signomial stays in a coefficient, so every expression has an expansion.
"""

from collections.abc import Container, Mapping, Sequence
from typing import Any

from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, fold, symbol

Monomial = frozenset[tuple[Any, float]]
"""Pairs of a symbol's name and its exponent."""
Signomial = dict[Monomial, Expr]

CONSTANT: Monomial = frozenset()
_LARGEST_PRODUCT = 400


def expand(roots: Sequence[Expr], names: Container[Any], branches: Mapping[Expr, int] | None = None) -> list[Signomial]:
    """Expand in the named symbols, which must not be negative.

    With `branches`, a max or min is the argument given there. If none is given, its coefficients
    become the `hull` of both arguments', so that the result is for interval arithmetic only.
    """

    def visit(node: Expr, parts: list[Signomial]) -> Signomial:
        if node.op == "symbol" and node.data in names:
            return {frozenset([(node.data, 1.0)]): ONE}
        if all(part.keys() == {CONSTANT} and part[CONSTANT] is arg for part, arg in zip(parts, node.args, strict=True)):
            return {CONSTANT: node}
        if branches is not None and node.op in ("max", "min", "choose"):
            a, b = parts[-2:]
            if node in branches:
                return (a, b)[branches[node]]
            return {monomial: call("hull", a.get(monomial, ZERO), b.get(monomial, ZERO)) for monomial in a | b}
        return _combine(node, parts) or {CONSTANT: node}

    return fold(roots, visit)


def as_product(monomial: Monomial) -> Expr:
    product = ONE
    for name, exponent in sorted(monomial, key=str):
        product = product * symbol(name) ** exponent if exponent > 0 else product / symbol(name) ** -exponent
    return product


def _combine(node: Expr, parts: list[Signomial]) -> Signomial | None:
    a, b = parts[0], parts[-1]
    match node.op:
        case "neg":
            return {monomial: -factor for monomial, factor in a.items()}
        case "add":
            return a | {monomial: a[monomial] + factor if monomial in a else factor for monomial, factor in b.items()}
        case "mul":
            return _product(a, b)
        case "div":
            return _product(a, _power(b, -1.0) or {CONSTANT: 1 / node.args[1]})
        case "sqrt":
            return _power(a, 0.5)
        case "pow" if node.args[1].op == "const":
            return _product(a, a) if node.args[1].data == 2 and len(a) > 1 else _power(a, node.args[1].data)
    return None


def _product(a: Signomial, b: Signomial) -> Signomial | None:
    if min(len(a), len(b)) > 1 and len(a) * len(b) > _LARGEST_PRODUCT:
        return None
    terms: Signomial = {}
    for first, left in a.items():
        for second, right in b.items():
            monomial = _times(first, second)
            terms[monomial] = terms[monomial] + left * right if monomial in terms else left * right
    return terms


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second):
        return first or second
    exponents = dict(first)
    for name, exponent in second:
        exponents[name] = exponents.get(name, 0.0) + exponent
    return frozenset(pair for pair in exponents.items() if pair[1])


def _power(base: Signomial, exponent: float) -> Signomial | None:
    if len(base) != 1:
        return None
    ((monomial, factor),) = base.items()
    raised = ONE if factor.equals(1) else 1 / factor if exponent == -1 else factor**exponent
    return {frozenset((name, power * exponent) for name, power in monomial): raised}
