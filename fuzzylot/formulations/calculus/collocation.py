"""A nonlinear differential equation's solution as one operation, whose arguments are its times, start and data.

It is worked out in CasADi by Radau IIA collocation of order 7, which is stable however stiff the equation is (Hairer
and Wanner, 1996). Steps are chosen by comparing one with two of half its length. The first and second derivatives come
from the variational equations, solved with the same steps. Where the solution blows up or runs out, the value is NaN.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import polynomial

from fuzzylot import deadline
from fuzzylot.algebra import ranges
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, call, fold, hoist, substitute, symbol, total, walk
from fuzzylot.algebra.numeric import interpret
from fuzzylot.algebra.operation import Operation
from fuzzylot.algebra.operations import OPERATIONS, add_operation
from fuzzylot.algebra.ranges import Interval
from fuzzylot.errors import InputError
from fuzzylot.formulations.calculus.dependence import at, varying

MayMove = Callable[[Expr], bool]

_STAGES = 4
_NEWTON_STEPS = 4
_TOLERANCE = 2e-10  # of the longer step. The two shorter ones, which are kept, are about a hundred times as accurate.
_DOUBLINGS = 12  # so there are at most 4,096 tries of a step
_SHORTEST_STEP = 1e-7  # as a share of the time so far. Steps shrink past this on the way to a blow-up.
_POINTS_AT_ONCE = 128
_MOST_CORNER_ARGUMENTS = 6
_Y, _T = symbol("the unknown"), symbol("the time")
_FLOWS: dict[str, Flow] = {}


def solution(slope: Expr, unknown: Expr, time: Expr, span: Sequence[Expr], level: int, may_move: MayMove) -> Expr:
    """`span` has the starting time, the value there, and the time that is asked for."""
    return _node([at(slope, {unknown: _Y, time: _T})], span, level, may_move)


def integral_along(integrand: Expr, variable: Expr, start: Expr, end: Expr, may_move: MayMove) -> Expr | None:
    """If the integrand holds one solution, at the time `variable`: its integral, as a second state of the equation."""
    moving = varying(integrand, variable)
    solutions = [node for node in moving if node.op in _FLOWS]
    if len({(node.op, *node.args) for node in solutions}) != 1 or any(x.op not in OPERATIONS for x in moving if x.args):
        return None
    flow, (first, initial, time, *data) = _FLOWS[solutions[0].op], solutions[0].args
    if time is not variable or len(flow.formulas) > 1 or any(arg in moving for arg in (first, initial, *data)):
        return None
    (slope,) = substitute(flow.formulas, dict(enumerate(data)))
    integrand = at(integrand, {**dict.fromkeys(solutions, _Y), variable: _T})
    if end is first:
        return -_node([slope, integrand], (end, initial, start), flow.level, may_move)
    at_the_start = initial if start is first else _node([slope], (first, initial, start), flow.level, may_move)
    return _node([slope, integrand], (start, at_the_start, end), flow.level, may_move)


def _node(formulas: Sequence[Expr], span: Sequence[Expr], level: int, may_move: MayMove) -> Expr:
    formulas, data = hoist(formulas, (_Y.data, _T.data))
    if unusable := next((node.op for node in walk(formulas) if node.args and node.op not in OPERATIONS), None):
        raise InputError(f"{unusable}(...) in its slope holds the time or the unknown. Move those out of it.")
    args = (*span, *data)
    return call(Flow(formulas, tuple(map(may_move, args)), level).name, *args)


class Flow:
    """Making one adds its operations. Its `formulas` are in y, t and the symbols 0, 1, ... for its data.

    The first is the slope of y. If there is a second, the operation gives the integral of that, and not y.
    """

    def __init__(self, formulas: Sequence[Expr], moves: tuple[bool, ...], level: int) -> None:
        self.formulas, self.moves, self.level, self.count = formulas, moves, level, len(moves)
        """`moves` says for each argument whether the solver needs derivatives in it. Each one costs time."""
        digests = fold(formulas, lambda node, args: hashlib.sha1(repr((node.op, node.data, args)).encode()).hexdigest())
        self.name = f"ode {'.'.join(digest[:12] for digest in digests)}.{level}.{''.join(str(int(x)) for x in moves)}"
        self._functions: dict[int, ca.Function] = {}
        _FLOWS.setdefault(self.name, self)
        pairs = [(i, j) for i in range(self.count) for j in range(i, self.count)]
        self.orders: list[tuple[int, ...]] = [(), *((i,) for i in range(self.count)), *pairs]
        """The value and each derivative, by the arguments that it is taken in."""
        for order in self.orders if self.name not in OPERATIONS else ():
            add_operation(self._name_of(order), self._operation(order))

    def __reduce__(self) -> tuple[Any, ...]:
        return Flow, (self.formulas, self.moves, self.level)

    def _name_of(self, order: Sequence[int]) -> str:
        if len(order) > 2:
            raise InputError(_TURNS)
        return self.name + "".join(f" ∂{i}" for i in sorted(order))

    def _operation(self, order: tuple[int, ...]) -> Operation:
        def derivative(*both: Expr) -> Expr:
            args, slopes = both[: self.count], enumerate(both[self.count :])
            return total(call(self._name_of((*order, i)), *args) * x for i, x in slopes if not x.equals(0))

        def pyomo(library: Any, *args: Any) -> Any:
            if order:
                raise InputError(_TURNS)
            return library.ExternalFunction(self, name=self.name)(*args)

        return Operation(
            value=partial(self._values, order),
            derivative=derivative,
            directions=(0,) * self.count,
            curvature=0,
            casadi=self._for_the_solver,
            pyomo=pyomo,
            notation="call",
            sign="ode",
            interval=partial(self._range, order),
            is_sampled=True,
        )

    def __call__(self, *args: float) -> float:
        return float(self._values((), *args))

    def _values(self, order: tuple[int, ...], *args: Any) -> Array:
        return np.asarray(self._table(len(order), args)[self.orders.index(order)])

    def _table(self, highest: int, args: Sequence[Any]) -> Array:
        """The value and the derivatives up to an order, along the first axis."""
        table = np.array(np.broadcast_arrays(*args), float)
        function = self._up_to_order(highest)
        points, which = np.unique(table.reshape(self.count, -1), axis=1, return_inverse=True)
        found = np.empty((function.size1_out(0), points.shape[1]))
        for first in range(0, points.shape[1], _POINTS_AT_ONCE):
            deadline.check()
            part = points[:, first : first + _POINTS_AT_ONCE]
            found[:, first : first + _POINTS_AT_ONCE] = function.map(part.shape[1])(part)
        return found[:, which.ravel()].reshape(len(found), *table.shape[1:])

    def _range(self, order: tuple[int, ...], *args: Interval) -> Interval:
        """From the corners and the centre of the box. That is an estimate, on which no proof may rest.

        It serves to find the direction in which a fuzzy number moves the solution, which is checked at the optimum.
        """
        moving = [i for i, (low, high) in enumerate(args) if np.any(low != high)]
        if len(moving) > _MOST_CORNER_ARGUMENTS or (moving and not order and np.size(args[moving[0]][0]) > 64):
            endless = np.full(np.broadcast_shapes(*(np.shape(low) for low, _ in args)), np.inf)
            return -endless, endless
        shares = [*product((0.0, 1.0), repeat=len(moving)), *([(0.5,) * len(moving)] if moving else [])]
        found = []
        for corner in shares:
            point = [low for low, _ in args]
            for i, share in zip(moving, corner, strict=True):
                point[i] = (1 - share) * np.maximum(args[i][0], -1e6) + share * np.minimum(args[i][1], 1e6)
            found.append(self._table(len(order) or bool(moving), point))
        table = np.array(np.broadcast_arrays(*found))
        values = table[:, self.orders.index(order)]
        if order:
            return np.fmin.reduce(values), np.fmax.reduce(values)
        slopes = table[:, [1 + i for i in moving]]
        is_monotone = ((slopes >= 0).all(axis=0) | (slopes <= 0).all(axis=0)).all(axis=0) & np.isfinite(values).all(0)
        for i in moving:
            is_monotone &= np.maximum(-args[i][0], args[i][1]) <= 1e6
        return ranges.select(is_monotone, (values.min(axis=0), values.max(axis=0)), ranges.ANYTHING)

    def _for_the_solver(self, _: Any, *columns: Any) -> Any:
        """Each argument is a column, with an entry for each use of the operation."""
        return ca.vertcat(*(self._expanded(row.T) for row in ca.vertsplit(ca.horzcat(*columns))))

    def _expanded(self, point: Any) -> Any:
        """The Taylor polynomial about the point rounded to 45 bits, so that CasADi differentiates no loop."""
        unit = 2 ** (ca.floor(ca.log(ca.fabs(point) + 1e-200) / np.log(2)) - 45)
        centre = ca.floor(point / unit) * unit
        found, step = self._frozen(centre), point - centre
        value = found[0]
        for place, order in enumerate(self._solvers_orders[1:], 1):
            term = step[order[0]] * (step[order[1]] if len(order) == 2 else 1)
            value += found[place] * term / (2 if order[:1] == order[1:] else 1)
        return value

    @cached_property
    def _solvers_orders(self) -> list[tuple[int, ...]]:
        return [order for order in self.orders if all(self.moves[i] for i in order)]

    @cached_property
    def _frozen(self) -> ca.Function:
        point = ca.MX.sym("point", self.count)
        found = _Stepper(self, self._solvers_orders).whole()(point)
        # A derivative in some datum may be infinite, at a root of 0. That must not spoil the value.
        slopes = [ca.if_else(ca.fabs(x) < np.inf, x, 0) for x in ca.vertsplit(found[1:])]
        values = ca.vertcat(found[0], *slopes)
        # CasADi is told that its Jacobian is zero, or it would run the loop again for each derivative. It must not
        # see that these are zeros, for in forward mode it gives NaN for what is structurally zero.
        zeros = ca.repmat(ca.sign(1 + point[0] ** 2) - 1, values.shape[0], self.count)
        inputs = [point, ca.MX.sym("values", values.shape[0])]
        zero = ca.Function("jac_ode", inputs, [zeros], ["i0", "out_o0"], ["jac_o0_i0"])
        options = {"never_inline": True, "custom_jacobian": zero, "enable_forward": False, "enable_reverse": False}
        return ca.Function("ode", [point], [values], options)

    def _up_to_order(self, highest: int) -> ca.Function:
        if highest not in self._functions:
            self._functions[highest] = _Stepper(self, [x for x in self.orders if len(x) <= highest]).whole()
        return self._functions[highest]


_TURNS = (
    'arithmetic = "extension" cannot follow a formula that turns inside a cut through a nonlinear differential '
    'equation. Set arithmetic = "vertex-wise" or "defuzzify-first".'
)


class _Stepper:
    """Time runs from 0 to 1. The state has a block for each formula: its value, and then its derivatives."""

    def __init__(self, flow: Flow, orders: Sequence[tuple[int, ...]]) -> None:
        self.flow, self.orders = flow, orders
        self.blocks = len(flow.formulas)
        self.longest = 0.5 / 4**flow.level
        self.args = ca.SX.sym("args", flow.count)
        self.nodes = np.array(ca.collocation_points(_STAGES, "radau"))
        powers = np.arange(1, _STAGES + 1)
        basis = np.linalg.inv(polynomial.polyvander(self.nodes, _STAGES - 1))
        self.matrix = ca.DM(self.nodes[:, None] ** powers / powers @ basis)
        self.rates = self._rates()

    def _rates(self) -> ca.Function:
        """From the time, the block of y, and the arguments: how fast the state changes, and y's slope in y."""
        args, share, y = self.args, ca.SX.sym("share"), ca.SX.sym("y", len(self.orders))
        names: dict[Any, Any] = {_Y.data: y[0], _T.data: (1 - share) * args[0] + share * args[2]}
        names |= {i: args[3 + i] for i in range(self.flow.count - 3)}
        forms = {node.op: partial(OPERATIONS[node.op].casadi, ca) for node in walk(self.flow.formulas) if node.args}
        of_y = dict(zip(self.orders, ca.vertsplit(y), strict=True))
        column: list[Any] = []
        for formula in interpret(self.flow.formulas, names, forms, ca.SX):
            rates: dict[tuple[int, ...], Any] = {(): (args[2] - args[0]) * formula}
            for order in self.orders[1:]:  # by the chain rule, from the rate of one order less
                lower, i = order[:-1], order[-1]
                through = (ca.jacobian(rates[lower], of_y[x]) * of_y[(*x, i)] for x in dict.fromkeys([(), lower]))
                rates[order] = ca.jacobian(rates[lower], args[i]) + sum(through)
            column += rates.values()
        return ca.Function("rates", [share, y, args], [ca.vertcat(*column), ca.jacobian(column[0], y[0])])

    def _step(self, time: Any, length: Any, state: Any) -> Any:
        width = len(self.orders)
        before = ca.repmat(state[:width].T, _STAGES, 1)
        stages = ca.SX(before)
        shares = [ca.fmin(time + node * length, 1 - 1e-15) for node in self.nodes]  # the end may be a pole

        def rates_at_stages() -> tuple[Any, Any]:
            found = [self.rates(share, stages[i, :].T, self.args) for i, share in enumerate(shares)]
            return ca.horzcat(*(x[0] for x in found)).T, ca.vertcat(*(x[1] for x in found))

        # Newton's method for y. The equations of its derivatives are linear, so one step solves each order.
        for depth in [0] * _NEWTON_STEPS + [1, 2]:
            if columns := [place for place, order in enumerate(self.orders) if len(order) == depth]:
                rates, slopes = rates_at_stages()
                jacobian = ca.SX.eye(_STAGES) - length * self.matrix @ ca.diag(slopes)
                residual = stages - before - length * self.matrix @ rates[:, :width]
                stages[:, columns] -= _eliminated(jacobian, residual[:, columns])
        if self.blocks == 1:
            return stages[-1, :].T
        gain = length * self.matrix[-1, :] @ rates_at_stages()[0][:, width:]
        return ca.vertcat(stages[-1, :].T, state[width:] + gain.T)

    def _try(self) -> ca.Function:
        """One step if it is accurate enough, and in any case the length of the next.

        It passes on the time, that length, the greatest size so far of each block's value, and the state.
        """
        whole = ca.SX.sym("whole", 2 + self.blocks * (1 + len(self.orders)))
        time, length = whole[0], ca.fmin(whole[1], 1 - whole[0])
        sizes, state = whole[2 : 2 + self.blocks], whole[2 + self.blocks :]
        halves = self._step(time + length / 2, length / 2, self._step(time, length / 2, state))
        old, new, rough = (x[:: len(self.orders)] for x in (state, halves, self._step(time, length, state)))
        scales = 1e-4 * sizes + ca.fabs(old) + ca.fabs(new) + 1e-300
        error = ca.sum1(ca.fabs(new - rough) / scales) / _TOLERANCE
        is_last = whole[1] >= 1 - time
        moved = ca.vertcat(ca.if_else(is_last, 1, time + length), 0, ca.fmax(sizes, ca.fabs(new)), halves)
        # At a root of the time no first step is relatively accurate, so one that is short enough is taken as it is.
        following = ca.if_else(ca.logic_or(error <= 1, ca.logic_and(time + length < 1e-13, error < 1e9)), moved, whole)
        factor = ca.fmin(ca.fmax(0.85 * (error + 1e-30) ** -0.125, 0.2), 4)
        following[1] = ca.fmin(length * factor, self.longest)
        return ca.Function("attempt", [whole, self.args], [following], {"cse": True})

    def whole(self) -> ca.Function:
        """CasADi has no loop that can end early. So each level runs the one below twice, unless the end is reached."""
        run = self._try()
        state, args = ca.MX.sym("state", run.size1_in(0)), ca.MX.sym("args", self.flow.count)
        stay = ca.Function("stay", [state, args], [state])
        time, length = state[0], state[1]
        is_running = ca.logic_and(time < 1, length > _SHORTEST_STEP * ca.fmin(time, 1e3 * (1 - time)) + 1e-40)
        for level in range(_DOUBLINGS):
            once = ca.Function.if_else(f"if_running_{level}", run, stay)
            guarded = ca.Function(f"guarded_{level}", [state, args], [once(is_running, state, args)])
            run = ca.Function(f"twice_{level}", [state, args], [guarded(guarded(state, args), args)])
        first = ca.MX.zeros(state.shape)
        first[1], first[2 + self.blocks] = self.longest, args[1]
        if (1,) in self.orders:
            first[2 + self.blocks + self.orders.index((1,))] = 1
        last = run(first, args)
        return ca.Function("solution", [args], [last[-len(self.orders) :] * ca.if_else(last[0] >= 1, 1, np.nan)])


def _eliminated(matrix: Any, right: Any) -> Any:
    """Gauss's elimination without pivoting."""
    rows = ca.vertsplit(ca.horzcat(matrix, right))
    for i in range(_STAGES):
        rows[i] = rows[i] / rows[i][i]
        rows = [row if j == i else row - row[i] * rows[i] for j, row in enumerate(rows)]
    return ca.vertcat(*rows)[:, _STAGES:]
