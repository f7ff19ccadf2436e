"""What adaptive quadrature is told of a formula on a panel: its samples, its switches, and what the samples may miss.

A narrow peak or dip is made by some single operation, such as the exponential in a normal density. So the samples of
each operation are held against its interval enclosure (Moore, 1966). The enclosure of a whole formula is too loose.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.ranges import Interval
from fuzzylot.formulations.calculus.adaptive import Sight, unresolved
from fuzzylot.formulations.calculus.closures import Body

_COMPARING = ("le", "lt", "max", "min", "case_max", "case_min")
_MAKE_NO_PEAK = ("add", "neg", "mul", "if", "and", "or", "eq", "hull", "abs", "ceil", "floor", *_COMPARING)


def sight_of(body: Body, samples: Mapping[Expr, Interval], start: Array, end: Array, places: Array) -> Sight:
    """`samples` has the value of each of the body's nodes at the `places`, whose axes are panel and sample."""
    enclosures = _enclosures(body, samples, start, end)
    may_hide = np.zeros(len(start), bool)
    switches = []
    for node in body.nodes:
        if not node.args or node in body.nested:
            continue
        for switch, enclosure in _switches(node, samples, enclosures):
            if np.shape(switch) == places.shape:
                switches.append(switch)
                may_hide |= enclosure is not None and _may_cross_unseen(switch, enclosure)
        is_scaled = node.op == "div" and np.shape(samples[node.args[1]][0]) != places.shape
        if node.op not in _MAKE_NO_PEAK and not is_scaled and np.shape(samples[node][0]) == places.shape:
            may_hide |= _is_unseen(samples[node], enclosures[node])
    low, high = samples[body.root]
    values = np.array([np.broadcast_to(x, places.shape) for x in ([low] if low is high else [low, high])])
    least, greatest = enclosures[body.root]
    return Sight(values, switches, may_hide, np.broadcast_to(greatest - least, start.shape))


def _enclosures(body: Body, samples: Mapping[Expr, Interval], start: Array, end: Array) -> dict[Expr, Interval]:
    """An inner integral has been searched for peaks of its own, so the range of its samples stands for it."""

    def visit(node: Expr, args: list[Interval]) -> Interval:
        if node.op == "symbol" and node.data == body.variables[-1]:
            return start, end
        if args and node not in body.nested:
            return intervals.OPERATIONS[node.op](*args)
        low, high = samples[node]
        if not np.ndim(low):
            return intervals.point(low)
        return np.fmin.reduce(low, axis=-1), np.fmax.reduce(high, axis=-1)

    found: dict[Expr, Interval] = {}
    fold([body.root], visit, found)
    return found


def _switches(
    node: Expr, samples: Mapping[Expr, Interval], enclosures: Mapping[Expr, Interval]
) -> Iterator[tuple[Any, Interval | None]]:
    """What changes sign where the operation is not smooth; with its enclosure, where that can be held against it."""
    first, last = samples[node.args[0]], samples[node.args[-1]]
    is_crisp = first[0] is first[1] and last[0] is last[1]
    ends = (0,) if is_crisp else (0, 1)
    if node.op in _COMPARING:
        (a_low, a_high), (b_low, b_high) = (enclosures[arg] for arg in node.args)
        yield from ((first[i] - last[i], (a_low - b_high, a_high - b_low) if is_crisp else None) for i in ends)
    elif node.op == "abs":
        yield from ((first[i], enclosures[node.args[0]] if is_crisp else None) for i in ends)
    elif node.op in ("ceil", "floor"):
        yield from ((np.sin(np.pi * first[i]), None) for i in ends)
    elif node.op == "div":
        yield from ((last[i], None) for i in ends)
    elif node.op == "pow" and np.any(last[0] < 0):
        yield from ((first[i], None) for i in ends)
    elif node.op == "mul" and not is_crisp:  # the ends of a product swap where a factor changes sign
        yield from ((end, None) for end in (*first, *last))


def _may_cross_unseen(switch: Array, enclosure: Interval) -> Array:
    least, greatest = np.fmin.reduce(switch, axis=-1), np.fmax.reduce(switch, axis=-1)
    slack = 1e-6 * np.minimum(greatest - least, abs(switch[:, 1:-1]).min(axis=-1))  # a panel may end on the switch
    return np.asarray(((least > 0) & (enclosure[0] < -slack)) | ((greatest < 0) & (enclosure[1] > slack)))


def _is_unseen(samples: Interval, enclosure: Interval) -> Array:
    """Whether the enclosure reaches far beyond the samples, or these do not trace the operation's course."""
    low, high = samples
    least, greatest = low[:, 1:-1].min(axis=-1), high[:, 1:-1].max(axis=-1)
    size = np.maximum(abs(least), abs(greatest))
    room = enclosure[1] - enclosure[0]
    reaches_beyond = room > 4 * (greatest - least) + size / 2
    is_ragged = unresolved(high) > 1e-2 * (greatest - least) + 1e-8 * size
    return np.asarray(np.isfinite(room) & (reaches_beyond | is_ragged))
