"""Interval arithmetic on expressions: the two ends of a cut, as formulas that a solver can differentiate.

Each end is chosen by the proved signs of the factors. The textbook's least and greatest of four
products has a kink exactly where Q1 = ... = Q4, and gives wrong multipliers there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from fuzzylot import limits
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, either, fold, largest, rebuild, smallest, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.lifting.signs import Signs

Ends = tuple[Expr, Expr]


class Condition(NamedTuple):
    """What the formulas assume and signs could not prove: `value` is at least 0, or above 0 if `strict`."""

    value: Expr
    otherwise: str
    strict: bool = False

    def only_where(self, needed: Expr) -> Condition:
        return self._replace(value=either(needed, self.value, ONE))


def require_within_limit(operations: int) -> None:
    if operations > limits.OPERATIONS:
        raise InputError(
            f"written out, the problem takes about {operations:,} operations, and the limit is {limits.OPERATIONS:,}. "
            'Use fewer items, fewer fuzzy parameters, a shorter formula, or arithmetic = "function".'
        )


class IntervalArithmetic:
    def __init__(self, sign: Signs) -> None:
        self.sign = sign
        self.conditions: list[Condition] = []
        self._own_rules: dict[str, Callable[..., Ends]] = {
            "mul": self._product,
            "div": lambda x, y: self._product(x, self._reciprocal(y)),
            "pow": self._power,
            "abs": self._size,
            "sin": lambda x: _cosine((x[0] - math.pi / 2, x[1] - math.pi / 2)),
            "cos": _cosine,
        }

    def ends(self, root: Expr, inputs: Mapping[Any, Ends]) -> Ends:
        """A crisp result has the same node at both ends."""
        lifted: dict[Expr, Ends] = {}
        sources: dict[int, Expr] = {}

        def visit(node: Expr, args: list[Ends]) -> Ends:
            if node.op == "symbol" and node.data in inputs:
                return inputs[node.data]
            if node.op == "opposite":
                return args[0][::-1]
            if node.op == "mean_of_ends":
                return _means(node, args)
            if all(low is high for low, high in args):
                crisp = rebuild(node, [low for low, _ in args])
                return crisp, crisp
            before, ends = len(self.conditions), self._fuzzy(node, args)
            sources.update(dict.fromkeys(range(before, len(self.conditions)), node))
            return ends

        (found,) = fold([root], visit, lifted)
        if sources:
            needed = where_needed(root, lambda test: lifted[test][0])
            for index, node in sources.items():
                self.conditions[index] = self.conditions[index].only_where(needed[node])
        return found

    def _fuzzy(self, node: Expr, args: list[Ends]) -> Ends:
        if node.op == "sum":
            return rebuild(node, args[0][:1]), rebuild(node, args[0][1:])
        if node.op in self._own_rules:
            return self._own_rules[node.op](*args)
        lows, highs = [], []
        for index, (direction, (low, high)) in enumerate(zip(OPERATIONS[node.op].directions, args, strict=True)):
            if not direction and low is not high:
                direction = self._proved_direction(node, args, index)
            lows.append(high if direction < 0 else low)
            highs.append(low if direction < 0 else high)
        return rebuild(node, lows), rebuild(node, highs)

    def _proved_direction(self, node: Expr, args: list[Ends], index: int) -> int:
        """For an operation that is monotone only in places, and has no rule of its own here."""
        operation, slopes = OPERATIONS[node.op], [ONE if i == index else ZERO for i in range(len(args))]
        if operation.continuity == "jump":
            raise InputError("a condition must be crisp. Write defuzzified(...) around its fuzzy terms.")
        if direction := self.sign(operation.derivative(*(call("hull", *x) for x in args), *slopes)):
            return direction
        raise InputError(
            f"{operation.spelling or node.op} may turn inside a cut, where interval arithmetic cannot follow it. "
            'Bound the decisions in it, or set arithmetic = "vertex-wise".'
        )

    def _size(self, x: Ends) -> Ends:
        if side := self._side(x):
            return x if side > 0 else _negated(x)
        return call("case_max", x[0], 0) + call("case_max", -x[1], 0), call("case_max", -x[0], x[1])

    def _side(self, x: Ends) -> int:
        return 1 if self.sign(x[0]) > 0 else -1 if self.sign(x[1]) < 0 else 0

    def _product(self, x: Ends, y: Ends) -> Ends:
        for a, b in ((x, y), (y, x)):
            if b[0] is b[1] and (side := self.sign(b[0])):
                low, high = (_times(end, b[0]) for end in a[::side])
                return low, high
        for a, b in ((x, y), (y, x)):
            if a[0] is a[1] or self._side(b) > 0:
                return self._scaled(a[0], b), self._scaled(a[1], b[::-1])
        for a, b in ((x, y), (y, x)):
            if self._side(b) < 0:
                return _negated(self._product(a, _negated(b)))
        (xl, xu), (yl, yu) = x, y
        above, below = self._above, lambda end: self._above(-end)
        return (
            largest(above(xl) * above(yl), below(xu) * below(yu))
            - largest(above(xu) * below(yl), below(xl) * above(yu)),
            largest(above(xu) * above(yu), below(xl) * below(yl))
            - largest(above(xl) * below(yu), below(xu) * above(yl)),
        )

    def _scaled(self, factor: Expr, ends: Ends) -> Expr:
        """The factor times the first end where it is positive, and times the second where it is negative."""
        if side := self.sign(factor):
            return _times(factor, ends[side < 0])
        return _times(factor, ends[0]) + (ends[0] - ends[1]) * largest(-factor, 0)

    def _above(self, value: Expr) -> Expr:
        return {1: value, -1: ZERO, 0: largest(value, 0)}[self.sign(value)]

    def _reciprocal(self, x: Ends) -> Ends:
        low, high = x
        if low is high:
            inverse = ONE / low
            return inverse, inverse
        if not self._side(x):
            self.conditions.append(Condition(low * high, "a divisor contains zero", strict=True))
        return ONE / high, ONE / low

    def _power(self, x: Ends, y: Ends) -> Ends:
        (low, high), exponent = x, y[0]
        whole = exponent is y[1] and exponent.op == "const" and exponent.data.is_integer()
        if whole and exponent.data < 0:
            return self._reciprocal(self._power(x, (positive := -exponent, positive)))
        if whole and exponent.data % 2 == 0 and (side := self._side(x)) <= 0:
            near, far = (high, low) if side else (self._above(low) + self._above(-high), largest(-low, high))
            return near**exponent, far**exponent
        if not whole and self.sign(low) <= 0:
            self.conditions.append(Condition(low, "the base of a power reaches below zero"))
        if exponent is y[1] and (side := self.sign(exponent)):
            return (low**exponent, high**exponent) if side > 0 else (high**exponent, low**exponent)
        logarithm = call("log", low)
        least, greatest = self._product((logarithm, logarithm if low is high else call("log", high)), y)
        return call("exp", least), call("exp", greatest)


def where_needed(root: Expr, crisp: Callable[[Expr], Expr] = lambda test: test) -> dict[Expr, Expr]:
    """For each node, what is 1 where the root uses its value, and 0 where it is only in arms that are not chosen."""
    needed = {root: ONE}
    for node in reversed(walk([root])):
        here = needed[node]
        uses = [here] * len(node.args)
        if node.op == "if":
            test = crisp(node.args[0])
            uses[1:] = either(test, here, ZERO), either(test, ZERO, here)
        for arg, use in zip(node.args, uses, strict=True):
            other = needed.get(arg, use)
            needed[arg] = ONE if other is ONE or use is ONE else largest(other, use)
    return needed


def _means(node: Expr, args: list[Ends]) -> Ends:
    """The expectation of a fuzzy random term is the mean of each end. The node's data works that out."""
    (low, high), *others = args
    first = node.data(low, *(end for end, _ in others))
    return first, first if low is high else node.data(high, *(end for end, _ in others))


def with_means_taken(root: Expr) -> Expr:
    """For a formula in which every fuzzy input has been given one value."""
    return fold([root], lambda node, args: node.data(*args) if node.op == "mean_of_ends" else rebuild(node, args))[0]


def _cosine(x: Ends) -> Ends:
    def greatest(middle: Expr, radius: Expr) -> Expr:
        past_peak = 2 * call("atan", call("sin", middle / 2) / call("cos", middle / 2))  # from -π to π
        return call("cos", largest(past_peak - radius, 0) + smallest(past_peak + radius, 0))

    middle, radius = (x[0] + x[1]) / 2, (x[1] - x[0]) / 2
    return -greatest(middle - math.pi, radius), greatest(middle, radius)


def _negated(x: Ends) -> Ends:
    return -x[1], -x[0]


def _times(a: Expr, b: Expr) -> Expr:
    for factor, other in ((a, b), (b, a)):
        if other.op == "div" and other.args[0].equals(1):
            return factor / other.args[1]
    return a * b
