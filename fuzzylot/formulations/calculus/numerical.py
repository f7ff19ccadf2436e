"""A formula worked out on arrays of numbers or intervals, with adaptive quadrature and SciPy's `solve_ivp`.

It uses none of the sums and closed forms that are written out for the solver, and so can check them.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from fuzzylot import deadline
from fuzzylot.algebra import intervals, numeric
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.ranges import Interval
from fuzzylot.formulations.calculus import adaptive, means
from fuzzylot.formulations.calculus.closures import Body
from fuzzylot.formulations.calculus.integrands import sight_of
from fuzzylot.formulations.calculus.primitives import FAR
from fuzzylot.text import shown

_USELESS = 1e-5
"""An integral whose error is above this share of its size has no value."""
_ODE_TOLERANCE = 1e-12
_ODE_ERROR = 1e-10  # what that tolerance of single steps adds up to
_MOST_SLOPES = 20_000  # evaluations on one stretch of time
_PATIENCE = 1000  # evaluations without progress in time
_INTEGRALS_AT_ONCE = 2048
_CALL = 4000  # samples that take as long as one round of quadrature on a few


class NotEvaluated(Exception):
    """The formula may be sound, but it is beyond this evaluation. The message says which part, and why."""


class _GivenUp(Exception):
    """Stops `solve_ivp`, which would creep towards a blow-up for ever."""


def crisp(value: Any) -> Interval:
    """A crisp value has the same object at both ends."""
    return value, value


class Evaluator:
    """Takes formulas from `closures.closed`. The last axis of all values runs over the `items`.

    `budget` limits the samples of integrands. `own_rules` replace interval arithmetic for some operations.
    """

    def __init__(
        self, items: int = 1, budget: float = 1e8, own_rules: Mapping[str, Callable[..., Interval]] | None = None
    ) -> None:
        self.items, self.budget = items, budget
        self.own_rules = own_rules or {}
        self.tolerance = adaptive.TOLERANCE
        self.error = 0.0
        """The greatest estimated error of an integral so far, as a share of its size."""
        self._depth = 0

    def ends(
        self, roots: Sequence[Expr], symbols: Mapping[Any, Interval], known: dict[Expr, Interval] | None = None
    ) -> list[Interval]:
        """`known` holds values that are settled already, and receives those of all other nodes."""

        def visit(node: Expr, args: list[Interval]) -> Interval:
            if node.op == "symbol":
                return symbols[node.data]
            if node.op in ("const", "numbers"):
                return crisp(np.float64(node.data))
            if node.op not in numeric.OPERATIONS:
                return self._mark(node, args)
            if node.op != "hull" and all(low is high for low, high in args):
                return crisp(numeric.OPERATIONS[node.op](*(low for low, _ in args)))
            return (self.own_rules.get(node.op) or intervals.OPERATIONS[node.op])(*args)

        with np.errstate(all="ignore"):
            return fold(roots, visit, known)

    def _mark(self, node: Expr, args: list[Interval]) -> Interval:
        if node.op == "opposite":
            return args[0][::-1]
        if node.op == "sum" and node.data is not None:  # over sets
            return _mapped(node.data, args[0])
        if node.op == "sum" and not self._depth:
            return _mapped(lambda x: (x * np.ones(self.items)).sum(axis=-1, keepdims=True), args[0])
        if node.op == "inverse":
            return crisp(node.data.quantile(*_numbers(args, "a quantile")))
        if not isinstance(node.data, Body):
            raise NotEvaluated(f"{node.op}(...) holds the variable of an integral or of an expectation")
        methods: dict[str, Callable[..., Array]] = {
            "integral": self._integral,
            "ode": self._solution,
            "over": self._mean,
        }
        return self._in_batches(methods[node.op], node.data, args)

    def _in_batches(self, work: Callable[..., Array], body: Body, args: list[Interval]) -> Interval:
        """`work` gets flat arrays, with an entry for each integral, and gives both ends."""
        shape = np.broadcast_shapes(*(np.shape(end) for arg in args for end in arg))
        flat = [_mapped(lambda x: np.broadcast_to(x, shape).ravel(), arg) for arg in args]
        found = np.empty((2, int(np.prod(shape))))
        self._depth += 1
        try:
            for first in range(0, found.shape[1], _INTEGRALS_AT_ONCE):
                batch = slice(first, first + _INTEGRALS_AT_ONCE)
                found[:, batch] = work(body, *_taken(flat, batch))
        finally:
            self._depth -= 1
        low, high = found.reshape(2, *shape)
        return crisp(low) if np.array_equal(low, high, equal_nan=True) else (low, high)

    def look_at(self, body: Body, parts: Sequence[Interval], others: Sequence[Array] = ()) -> adaptive.Look:
        """The body as an integrand in its last variable. `others` are the values of its other variables."""

        def look(owner: Array, start: Array, end: Array, places: Array) -> adaptive.Sight:
            self._spend(_CALL + places.size, body)
            bound = [*(x[owner, None] for x in others), places]
            samples: dict[Expr, Interval] = {}
            self.ends([body.root], _symbols(body, _taken(parts, (owner, None)), bound), samples)
            return sight_of(body, samples, start, end, places)

        return look

    def _spend(self, samples: float, body: Body) -> None:
        self.budget -= samples
        if self.budget < 0:
            raise NotEvaluated(f"{shown(body.text)} takes too many samples")

    def value(self, body: Body, parts: Sequence[Interval], *bound: Array) -> Interval:
        return self.ends([body.root], _symbols(body, parts, bound))[0]

    def _integral(self, body: Body, first: Interval, last: Interval, *parts: Interval) -> Array:
        limits = np.column_stack([first[0], last[0]])
        limits = np.where(abs(limits) >= FAR, np.sign(limits) * np.inf, limits)
        edges = np.sort(np.clip(limits, -FAR, FAR), axis=1)
        if np.isinf(limits).any():  # halving from that far away would lose every digit
            edges = np.insert(edges, 1, np.clip(0.0, *edges.T), axis=1)
        found = adaptive.integrate(self.look_at(body, parts), edges, self.tolerance)
        # Between limits that all but coincide, the places themselves are rounded, and the integral is next to nothing.
        error = np.where(edges[:, -1] - edges[:, 0] < 1e-7 * abs(edges[:, 0]), 0.0, found.error)
        for limit in limits.T:
            if np.isinf(limit).any():
                at_the_end = self.value(body, parts, np.sign(limit) * FAR)
                error = error + np.where(np.isinf(limit), FAR * np.maximum(*map(abs, at_the_end)), 0.0)
        value = np.where(limits[:, 0] <= limits[:, 1], found.value, -found.value[::-1])
        return self._accepted(value, error, found.size)

    def _mean(self, body: Body, *args: Interval) -> Array:
        own, parts = args[: len(args) - len(body.parts)], args[len(args) - len(body.parts) :]
        distribution = body.declared.distribution if body.declared else None
        if distribution is None:
            values, probabilities = own[: len(own) // 2], _numbers(own[len(own) // 2 :], shown(body.text))
            low, high = (np.column_stack(ends) for ends in zip(*values, strict=True))
            is_crisp = all(ends[0] is ends[1] for ends in values)
            return self._weighted(body, parts, crisp(low) if is_crisp else (low, high), np.column_stack(probabilities))
        arguments = _numbers(own, shown(body.text))
        if distribution.is_discrete:
            counts, chances = means.counts_of(distribution, arguments)
            return self._weighted(body, parts, crisp(counts), chances)

        def size_at(values: Array) -> Array:
            return np.asarray(np.maximum(*map(abs, self.value(body, parts, values))))

        # The samples of nested means multiply. Their true errors lie far below the estimates.
        tolerance = max(self.tolerance, 1e-8) if self._depth > 1 or body.nested else self.tolerance
        found = means.over_a_density(self.look_at(body, parts), size_at, distribution, arguments, tolerance)
        mean = self._accepted(*found)
        narrow = np.flatnonzero(means.is_narrow(distribution, arguments))
        if len(narrow):
            quantiles, chances = means.quantiles_of(distribution, [x[narrow] for x in arguments])
            mean[:, narrow] = self._weighted(body, _taken(parts, narrow), crisp(quantiles), chances)
        return mean

    def _weighted(self, body: Body, parts: Sequence[Interval], values: Interval, probabilities: Array) -> Array:
        self._spend(probabilities.size, body)
        symbols = {**dict(enumerate(_taken(parts, (slice(None), None)))), body.variables[0]: values}
        terms = np.array([end * probabilities for end in self.ends([body.root], symbols)[0]])
        terms = np.where((probabilities < means.NEGLIGIBLE) & ~np.isfinite(terms), 0.0, terms)
        return np.asarray(np.where(np.isfinite(terms), terms, np.nan).sum(axis=-1))

    def _accepted(self, value: Array, error: Array, size: Array) -> Array:
        share = np.where(error <= 1e-280, 0.0, error / size)
        is_useful = share <= _USELESS
        self.error = max(self.error, share.max(where=is_useful, initial=0.0))
        return np.where(is_useful, value, np.nan)

    def _solution(self, body: Body, first: Interval, initial: Interval, last: Interval, *parts: Interval) -> Array:
        """Time is cut wherever quadrature would cut the slope, so that no step passes over a peak or a jump."""
        if any(low is not high for low, high in (initial, *parts)):
            raise NotEvaluated(f"{shown(body.text)} holds an interval")
        times = np.column_stack([first[0], last[0]])
        edges = np.sort(times, axis=1)
        if body.holds(1):
            look = self.look_at(body, parts, [abs(initial[0]) + 1])
            edges = _with_cuts(edges, adaptive.integrate(look, edges, tolerance=1e-9).cuts)
        edges = np.where(times[:, :1] <= times[:, 1:], edges, edges[:, ::-1])
        self.error = max(self.error, _ODE_ERROR)
        return self._followed(body, parts, edges, initial[0])

    def _followed(self, body: Body, parts: Sequence[Interval], edges: Array, initial: Array) -> Array:
        """One solution that blows up stops `solve_ivp` for all, so the others are followed again without it."""
        try:
            return self._along(body, parts, edges, initial)
        except _GivenUp:
            if len(edges) == 1:
                return np.full(1, np.nan)
        halves = np.array_split(np.arange(len(edges)), 2)
        return np.concatenate([self._followed(body, _taken(parts, at), edges[at], initial[at]) for at in halves])

    def _along(self, body: Body, parts: Sequence[Interval], edges: Array, initial: Array) -> Array:
        def slope(time: Array, stock: Array) -> Array:
            self._spend(_CALL / 20 + len(stock), body)
            return np.asarray(self.value(body, parts, stock, time)[0] + np.zeros(len(stock)))

        # From 0, a slope like y^m also has a solution that leaves 0, which papers mean. It is smooth in y^(1 - m).
        middle, tiny = (edges[:, 0] + edges[:, -1]) / 2, np.full(len(edges), 1e-100)
        order = np.log(slope(middle, tiny) / slope(middle, tiny * 1e-20)) / np.log(1e20)
        order = np.where((initial == 0) & (order > 1e-6) & (order < 1 - 1e-6), order, 0.0)

        def raised_slope(time: Array, raised: Array) -> Array:
            stock = np.where(order > 0, np.maximum(np.maximum(raised, 0) ** (1 / (1 - order)), 1e-150), raised)
            return np.asarray((1 - order) * slope(time, stock) / stock**order)

        value = initial
        for start, end in pairwise(edges.T):
            value = _solved(raised_slope if order.any() else slope, start, end, value)
        return np.asarray(value ** (1 / (1 - order)))


def _solved(slope: Callable[[Array, Array], Array], start: Array, end: Array, value: Array) -> Array:
    """Many scalar equations as one system with a diagonal Jacobian, in a time that runs from 0 to 1."""
    from scipy.integrate import solve_ivp

    width = end - start
    shares: list[float] = []

    def scaled(share: float, stock: Array) -> Array:
        deadline.check()
        inside = min(max(share, 1e-11), 1 - 1e-11)  # the slope may jump at an end, or have a pole there
        rate = np.where(width == 0, 0.0, width * slope(start + inside * width, stock))
        shares.append(share)
        is_stuck = len(shares) > _PATIENCE and abs(share - shares[-_PATIENCE]) < 1e-4 * share
        if is_stuck or len(shares) > _MOST_SLOPES or not (abs(rate) < 1e150).all():
            raise _GivenUp
        return rate

    size = abs(value) + 1e-4 * np.max([abs(scaled(share, value)) for share in (0.0, 0.5, 1.0)], axis=0)
    floor = 1e-3 * _ODE_TOLERANCE * size + 1e-200
    with warnings.catch_warnings(action="ignore"):
        path = solve_ivp(scaled, (0, 1), value, "LSODA", [1.0], rtol=_ODE_TOLERANCE, atol=floor, lband=0, uband=0)
    if not path.success:
        raise _GivenUp
    return np.asarray(path.y[:, -1])


def _with_cuts(edges: Array, cuts: Sequence[tuple[Array, Array]]) -> Array:
    """Each row with its own cuts, and its last edge repeated so that all are of one length."""
    rows: list[list[float]] = edges.tolist()
    for owners, places in cuts:
        for owner, place in zip(owners.tolist(), places.tolist(), strict=True):
            rows[owner].append(place)
    longest = max(map(len, rows))
    return np.sort([row + row[1:2] * (longest - len(row)) for row in rows], axis=1)


def _numbers(args: Sequence[Interval], subject: str) -> list[Array]:
    if not all(low is high or np.array_equal(low, high) for low, high in args):
        raise NotEvaluated(f"{subject} has a distribution whose argument is an interval")
    return [low for low, _ in args]


def _mapped(function: Callable[[Any], Any], ends: Interval) -> Interval:
    return crisp(function(ends[0])) if ends[0] is ends[1] else (function(ends[0]), function(ends[1]))


def _taken(parts: Sequence[Interval], index: Any) -> list[Interval]:
    return [_mapped(lambda x: x[index], part) for part in parts]


def _symbols(body: Body, parts: Sequence[Interval], bound: Sequence[Array]) -> dict[Any, Interval]:
    return {**dict(enumerate(parts)), **dict(zip(body.variables, map(crisp, bound), strict=True))}
