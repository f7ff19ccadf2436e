"""Pyomo expressions read into expression graphs."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations

from fuzzylot.algebra.expression import (
    Expr,
    balanced,
    call,
    const,
    either,
    largest,
    total,
)
from fuzzylot.algebra.operations import OPERATIONS


class Untranslatable(Exception):
    pass


class Meaning(NamedTuple):
    """What a component that the writer has added stands for: an operation on an argument, or the argument itself."""

    operation: str | None
    argument: Any


def larger(a: Any, b: Any) -> Any:
    """Pyomo's own max reaches no solver. `_as_larger` knows this form again."""
    gap = nodes.AbsExpression((nodes.SumExpression([a, nodes.NegationExpression((b,))]),))
    return nodes.DivisionExpression((nodes.SumExpression([a, b, gap]), 2))


def _as_larger(node: Any) -> Sequence[Any] | None:
    if type(node) is not nodes.DivisionExpression or type(node.args[0]) is not nodes.SumExpression:
        return None
    parts, divisor = node.args[0].args, node.args[1]
    if len(parts) != 3 or type(parts[2]) is not nodes.AbsExpression or not (type(divisor) is int and divisor == 2):
        return None
    gap = parts[2].args[0]
    sides: Sequence[Any] = gap.args if type(gap) is nodes.SumExpression else []
    negated = len(sides) == 2 and type(sides[1]) is nodes.NegationExpression
    return parts[:2] if negated and sides[0] is parts[0] and sides[1].args[0] is parts[1] else None


def _choice(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    """A choice of the larger or the smaller is known again, since it has no jump."""
    if test.op in ("le", "lt") and {*test.args} == {then, otherwise}:
        return call("case_min" if then is test.args[0] else "case_max", then, otherwise)
    return either(test if test.op in _TESTS else call("lt", 0, call("abs", test)), then, otherwise)


_BY_NAME: dict[str, Callable[[Expr], Expr]] = {
    "tan": lambda x: call("sin", x) / call("cos", x),
    "sinh": lambda x: (call("exp", x) - call("exp", -x)) / 2,
    "cosh": lambda x: (call("exp", x) + call("exp", -x)) / 2,
    "erf": lambda x: 2 * call("normal_cdf", x * math.sqrt(2)) - 1,
}
_TESTS = ("le", "lt", "eq", "and", "or", "const")
_BY_CLASS: dict[type, Callable[..., Expr]] = {
    nodes.SumExpression: lambda *terms: total(terms),
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.NegationExpression: operator.neg,
    nodes.PowExpression: operator.pow,
    nodes.MaxExpression: lambda *terms: balanced(partial(call, "case_max"), terms),
    nodes.MinExpression: lambda *terms: balanced(partial(call, "case_min"), terms),
    nodes.Expr_ifExpression: _choice,
    relations.EqualityExpression: partial(call, "eq"),
}


def _itself(inner: Expr) -> Expr:
    return inner


class Reader:
    """Translates each shared part once. `leaf` gives the symbol for a variable or mutable parameter."""

    def __init__(self, leaf: Callable[[Any], Expr], meanings: Mapping[Any, Meaning]) -> None:
        self.leaf, self._meanings = leaf, {id(component): meaning for component, meaning in meanings.items()}
        self.known: dict[int, tuple[Any, Expr]] = {}  # the original is kept so that its id stays its own
        self._builders: dict[type, Callable[..., Expr] | None] = {}

    def __call__(self, root: Any) -> Expr:
        known = self.known
        stack: list[tuple[Any, Any, Any]] = [(root, None, ())]
        while stack:
            node, build, args = stack.pop()
            if build:
                known[id(node)] = node, build(*[known[id(arg)][1] for arg in args])
            elif id(node) not in known:
                if type(node) not in native_types and (node.is_expression_type() or id(node) in self._meanings):
                    build, args = self._plan(node)
                    stack.append((node, build, args))
                    stack += [(arg, None, ()) for arg in args]
                else:
                    known[id(node)] = node, self._leaf(node)
        return known[id(root)][1]

    def _leaf(self, node: Any) -> Expr:
        if type(node) not in native_types:
            if node.is_variable_type() or node.is_parameter_type():
                return self.leaf(node)
            node = pyo.value(node)
        if node is None or isinstance(node, str) or not math.isfinite(node):
            raise Untranslatable(f"the value {node!r}")
        return const(node)

    def _plan(self, node: Any) -> tuple[Callable[..., Expr], Sequence[Any]]:
        if meaning := self._meanings.get(id(node)):
            return partial(call, meaning.operation) if meaning.operation else _itself, [meaning.argument]
        kind = type(node)
        if kind not in self._builders:
            self._builders[kind] = next((build for base, build in _BY_CLASS.items() if issubclass(kind, base)), None)
        if sides := _as_larger(node):
            return largest, sides
        if build := self._builders[kind]:
            return build, node.args
        if kind is relations.InequalityExpression:
            return partial(call, "lt" if node.strict else "le"), node.args
        if kind is relations.RangedExpression:
            first, second = ("lt" if strict else "le" for strict in node.strict)
            return lambda a, x, b: call("and", call(first, a, x), call(second, x, b)), node.args
        if node.is_named_expression_type():
            return _itself, [node.expr]
        name = node.getname()
        if isinstance(node, nodes.UnaryFunctionExpression) and (name in OPERATIONS or name in _BY_NAME):
            return _BY_NAME.get(name, lambda x: call(name, x)), node.args
        if isinstance(node, nodes.ExternalFunctionExpression) and name in OPERATIONS and OPERATIONS[name].is_sampled:
            return partial(call, name), node.args[: len(OPERATIONS[name].directions)]  # Pyomo appends an id of its own
        raise Untranslatable(name)
