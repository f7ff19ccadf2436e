"""Grounding: a formula with indices becomes a formula of arrays, with an entry for each member.

As in GAMS and Calliope, this is done for all members at once. What is left has no index. Its symbols stand for whole
indexed names, its operations act entry by entry, and two further nodes occur:

    numbers     the array in `data`
    sum(x)      with an `Incidence` in `data`: entries of x, picked and added up. It serves for sums, subscripts, lags
                and the arms of a decided `if`. Without one it is still the sum over items

Anything with a single entry is the same for all members.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fuzzylot import limits
from fuzzylot.algebra import intervals
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, const, either, fold, names_in, rebuild, walk
from fuzzylot.algebra.intervals import Interval
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError
from fuzzylot.formulations.language.indices import Place, anchor_of, free_indices
from fuzzylot.formulations.sets.members import Family, ForEach, IndexSet

_WHOLE = 1e-9
"""How far rounding may leave a subscript or a limit from a whole number."""


@dataclass(frozen=True, eq=False)
class Incidence:
    """A matrix of zeros and ones: entry `sources[k]` of the argument is added to entry `targets[k]` of the result."""

    targets: Array
    """In ascending order."""
    sources: Array
    count: int
    """Of the result's entries."""

    def __call__(self, values: Any) -> Array:
        """Along the last axis."""
        values = np.atleast_1d(values)
        picked = values[..., self.sources if values.shape[-1] > 1 else np.zeros_like(self.sources)]
        rows = picked.reshape(-1, len(self.sources))
        added = [np.bincount(self.targets, row, self.count) for row in rows]
        return np.reshape(added, (*values.shape[:-1], self.count))


@dataclass(eq=False)
class Points:
    """The combinations of members at which a formula is wanted."""

    count: int
    bound: dict[Expr, Array]
    """For each index its place from 0 at each point, and for each counter its value."""
    grounded: dict[Expr, Expr] = field(default_factory=dict)

    def take(self, chosen: Array) -> Points:
        return Points(len(chosen), {index: values[chosen] for index, values in self.bound.items()})

    def crossed(self, indices: Sequence[Expr]) -> tuple[Points, Array]:
        """With each point repeated for all members of further indices; and the point that each new one comes from."""
        shape = (self.count, *(len(index.data) for index in indices))
        _require_within_limit(float(np.prod(shape, dtype=float)))
        owners, *places = np.indices(shape, np.int32).reshape(len(shape), -1)
        inner = self.take(owners)
        inner.bound |= zip(indices, places, strict=True)
        return inner, owners

    def describe(self, point: int, indices: Iterable[Expr]) -> str:
        """Such as " for i = bolt and t = 1"."""
        wanted = set(indices)
        words = [
            f"{index.data.name} = {index.data.members[at[point]]}"
            if index.op == "index"
            else f"{index.data} = {at[point]:g}"
            for index, at in self.bound.items()
            if index in wanted
        ]
        return f" for {' and '.join(words)}" if words else ""


def _require_within_limit(terms: float) -> None:
    if not terms <= limits.INDEXED_TERMS:
        raise InputError(
            f"it has {terms:,.0f} terms for all its members, and the limit is {limits.INDEXED_TERMS:,}. "
            "Use smaller sets, or shorter sums."
        )


class LocatedFault(InputError):
    """Its sentence already begins with the key that it is about."""

    @classmethod
    def at(cls, place: Place, fault: str) -> LocatedFault:
        return cls(f"{place.where}: {fault}")


class Grounder:
    """`crisp` has the values of the crisp parameters. `read_off` gives those of a formula that makes fuzzy ones crisp.

    `ranges` has the ends of the integer decisions, the fixed ones and the items' columns, which a sum may run up to.
    `initials` has the decisions' values before their first members, as `each` nodes.
    """

    def __init__(self, crisp: Mapping[str, Any], read_off: Callable[[Expr], Array | None]) -> None:
        self.crisp, self.read_off = crisp, read_off
        self.ranges: dict[str, Interval] = {}
        self.initials: dict[str, Expr] = {}
        self.decisions: Iterable[str] = ()
        self.used_up: set[str] = set()
        """The names whose values or ranges have shaped what was grounded."""
        self.counting: set[str] = set()
        """Those of them that stand in a subscript or in the limit of a sum."""
        self.once = Points(1, {})
        self._free: dict[Expr, frozenset[Expr]] = {}
        self._constraints: dict[str, Callable[[Expr, Points], Expr]] = {
            "index": lambda node, points: numbers(node.data.numbers[points.bound[node]]),
            "counter": lambda node, points: numbers(points.bound[node]),
            "first": lambda node, _: const(node.data.numbers[0]),
            "last": lambda node, _: const(node.data.numbers[-1]),
            "count": lambda node, _: const(len(node.data)),
            "each": lambda node, _: self.ground(node.args[0], self.once.crossed(node.args[1:])[0]),
            "at": self._member,
            "sum_over": self._sum_over_sets,
            "sum_range": self._sum_over_range,
            "if": self._cases,
            "and": self._connective,
            "or": self._connective,
            "eq": self._equality,
            "ne": self._equality,
        }

    def free(self, node: Expr) -> frozenset[Expr]:
        return self._free[node] if node in self._free else fold([node], free_indices, self._free)[0]

    def ground(self, root: Expr, points: Points | None = None) -> Expr:
        """Without recursion along plain operations, of which a formula may have thousands in a row."""
        points = points or self.once
        if not points.count:
            return ZERO
        done, pending = points.grounded, [root]
        while pending:
            node = pending[-1]
            if node in done:
                pending.pop()
            elif points is not self.once and not self.free(node):
                done[node] = self.ground(node)
            elif node.op in self._constraints:
                done[node] = self._constraints[node.op](node, points)
            elif waiting := [arg for arg in node.args if arg not in done]:
                pending += waiting
            else:
                done[node] = self._applied(node, [done[arg] for arg in node.args], points)
        return done[root]

    def points_of(self, each: ForEach) -> tuple[Points, ForEach]:
        """The members for which a constraint stands, once its `where` is decided."""
        points, _ = self.once.crossed([own.index for own in each.family.sets])
        if each.condition is None:
            return points, each
        holds = self.needed_value(self.ground(each.condition, points), points.count)
        if holds is None:
            raise InputError("where may hold only indices and crisp parameters. Move the rest into an if.")
        positions = np.flatnonzero(holds)
        return points.take(positions), ForEach(each.family, positions=positions)

    def value(self, grounded: Expr, count: int) -> Array | None:
        """None unless it is made of indices and crisp parameters alone."""
        span = self._span(grounded, {}, count)
        return None if span is None else span[0]

    def needed_value(self, grounded: Expr, count: int) -> Array | None:
        """Where the model cannot be built without it, it may also be read off fuzzy parameters."""
        if (found := self.value(grounded, count)) is None and (found := self.read_off(grounded)) is not None:
            self.used_up.update(names_in(grounded))
        return None if found is None else np.broadcast_to(found, count)

    def _span(self, grounded: Expr, ranges: Mapping[str, Interval], count: int) -> tuple[Array, Array] | None:
        """The least and the greatest value of each entry, while the names in `ranges` move."""
        nodes = walk([grounded])
        names = {node.data for node in nodes if node.op == "symbol"}
        is_plain = all(
            node.op in OPERATIONS or node.op in ("symbol", "const", "numbers") or _adds(node) for node in nodes
        )
        if not is_plain or not all(name in self.crisp or name in ranges for name in names):
            return None
        self.used_up |= names

        def visit(node: Expr, args: list[Interval]) -> Interval:
            if node.op == "symbol":
                return ranges.get(node.data) or (self.crisp[node.data],) * 2
            if not args:
                return (np.asarray(node.data),) * 2
            if all(low is high for low, high in args):
                operation = node.data if node.op == "sum" else OPERATIONS[node.op].value
                return (operation(*(low for low, _ in args)),) * 2
            if node.op == "sum":
                return node.data(args[0][0]), node.data(args[0][1])
            return intervals.OPERATIONS[node.op](*args)

        with np.errstate(all="ignore"):
            low, high = fold([grounded], visit)[0]
        return np.broadcast_to(low, count), np.broadcast_to(high, count)

    def _applied(self, node: Expr, args: list[Expr], points: Points) -> Expr:
        is_new = any(new is not old for new, old in zip(args, node.args, strict=True))
        if not (is_new and node.op in OPERATIONS and all(arg.op in ("const", "numbers") for arg in args)):
            return rebuild(node, args)
        with np.errstate(all="ignore"):
            values = np.atleast_1d(OPERATIONS[node.op].value(*(np.asarray(arg.data, float) for arg in args)))
        if not np.isfinite(values).all():
            whose = points.describe(int(np.argmin(np.isfinite(values))), self.free(node))
            raise InputError(f"a part of it has no finite value{whose}. Leave that member out with if or where.")
        return numbers(values)

    def _sum_over_sets(self, node: Expr, points: Points) -> Expr:
        inner, owners = points.crossed(node.args[1:])
        return added(self.ground(node.args[0], inner), owners, points.count)

    def _sum_over_range(self, node: Expr, points: Points) -> Expr:
        """Up to a limit that is still to be chosen, each term that may drop out is kept under a condition."""
        body, counter = node.args[:2]
        start, end = (self.ground(limit, points) for limit in node.args[2:])
        (earliest, sure_from), (sure_to, latest) = (self._limit(x, node.data, points.count) for x in (start, end))
        first, last = np.ceil(earliest - _WHOLE), np.floor(latest + _WHOLE)
        _require_within_limit(float(np.maximum(last - first + 1, 0).sum()))
        lengths = np.maximum(last - first + 1, 0).astype(np.int64)
        owners = np.repeat(np.arange(points.count, dtype=np.int32), lengths)
        inner = points.take(owners)
        k = inner.bound[counter] = np.arange(len(owners)) + (first - np.cumsum(lengths) + lengths)[owners]
        term = self.ground(body, inner)
        for limit, in_doubt, is_start in (
            (start, k < sure_from[owners] - _WHOLE, True),
            (end, k > sure_to[owners] + _WHOLE, False),
        ):
            if in_doubt.any():
                doubtful, sure = np.flatnonzero(in_doubt), np.flatnonzero(~in_doubt)
                sides = picked(limit, owners[doubtful]), numbers(k[doubtful])
                kept = either(call("le", *(sides if is_start else sides[::-1])), picked(term, doubtful), ZERO)
                term = added(picked(term, sure), sure, len(k)) + added(kept, doubtful, len(k))
        return added(term, owners, points.count)

    def _limit(self, limit: Expr, place: Place, count: int) -> tuple[Array, Array]:
        span = self._span(limit, self.ranges, count)
        if span is None and (value := self.needed_value(limit, count)) is not None:
            span = value, value
        self.counting.update(names_in(limit))
        if span is None:
            raise LocatedFault.at(
                place,
                f"the limits of {place.text} may hold only indices, crisp parameters and integer decisions. "
                "For a continuous limit, use integral.",
            )
        if not (np.isfinite(span[0]).all() and np.isfinite(span[1]).all()):
            names = " and ".join(n.data for n in walk([limit]) if n.op == "symbol" and n.data in self.ranges)
            advice = f"Give {names} a min and a max." if names else "Check its parameters."
            raise LocatedFault.at(place, f"a limit of {place.text} is not finite. {advice}")
        return span

    def _cases(self, node: Expr, points: Points) -> Expr:
        """An arm is grounded only at the points that choose it, so elsewhere it may step out of its set."""
        whole, count, remaining = ZERO, points.count, np.arange(points.count)
        while node.op == "if" and points.count:
            test = self.ground(node.args[0], points)
            holds = self.value(test, points.count)
            if holds is None:
                arms = (self.ground(arm, points) for arm in node.args[1:])
                return whole + added(rebuild(node, [test, *arms]), remaining, count)
            chosen, others = np.flatnonzero(holds), np.flatnonzero(holds == 0)
            whole += added(self.ground(node.args[1], _some(points, chosen)), remaining[chosen], count)
            node, points, remaining = node.args[2], _some(points, others), remaining[others]
        return whole + added(self.ground(node, points), remaining, count)

    def _connective(self, node: Expr, points: Points) -> Expr:
        """In "t > 1 and x[t-1] > 0", the second test is not looked at where the first settles the matter."""
        first, second = node.args
        if self.value(self.ground(first, points), points.count) is None:
            return rebuild(node, [self.ground(test, points) for test in node.args])
        return self._cases(Expr("if", (first, second, ZERO) if node.op == "and" else (first, ONE, second)), points)

    def _equality(self, node: Expr, points: Points) -> Expr:
        sides = [
            const(other.data.numbers[other.data.place_of(side.data)])
            if side.op == "label"
            else self.ground(side, points)
            for side, other in (node.args, node.args[::-1])
        ]
        if node.op == "eq":
            return self._applied(node, sides, points)
        equal = self.value(call("eq", *sides), points.count)
        if equal is None:
            raise InputError('"!=" compares only indices and crisp parameters. Use < or >.')
        return numbers(1.0 - equal)

    def _member(self, node: Expr, points: Points) -> Expr:
        family: Family = node.data.family
        places = [self._places(node, x, own, points) for x, own in zip(node.args[1:], family.sets, strict=True)]
        is_before = np.any([own < 0 for own in places], axis=0)
        is_beyond = np.any([own >= size for own, size in zip(places, family.shape, strict=True)], axis=0)
        initial = self.initials.get(family.name)
        if (is_lost := is_beyond | (is_before & (initial is None))).any():
            raise self._stepped_out(node, places, points, int(is_lost.argmax()))
        inside, before = np.flatnonzero(~is_before), np.flatnonzero(is_before)
        positions = np.ravel_multi_index([own[inside] for own in places], family.shape)
        value = added(picked(self.ground(node.args[0]), positions, family.size), inside, points.count)
        if initial is None or not len(before):
            return value
        body, *indices = initial.args
        earlier = Points(len(before), {index: own[before] for index, own in zip(indices, places, strict=True)})
        if stepped := [index.data.name for index in self.free(body) if earlier.bound[index].min() < 0]:
            raise LocatedFault(
                f"decisions.{family.name}.initial: it holds {stepped[0]}, which has no member before the first, "
                f"where {node.data.place.text} needs it. Use only the other indices."
            )
        return value + added(self.ground(body, earlier), before, points.count)

    def _places(self, node: Expr, subscript: Expr, own: IndexSet, points: Points) -> Array:
        """From 0. They are negative before the first member, and the set's size or more for any other step out."""
        if subscript.op == "label":
            return np.full(points.count, own.place_of(subscript.data))
        if subscript.op == "index" and subscript.data.origin == own.origin:
            return points.bound[subscript]
        grounded = self.ground(subscript, points)
        place, number = node.data.place, self.needed_value(grounded, points.count)
        self.counting.update(names_in(grounded))
        if number is None:
            raise LocatedFault.at(place, f"a subscript of {place.text} may hold only indices and crisp parameters.")
        with np.errstate(invalid="ignore"):
            is_whole = abs(number - number.round()) <= _WHOLE
        if not is_whole.all():
            point = int(is_whole.argmin())
            fault = f"a subscript of {place.text} is {number[point]:g}{points.describe(point, self.free(node))}."
            raise LocatedFault.at(place, f"{fault} It must be a whole number: use ceil or floor.")
        if (anchor := anchor_of(subscript, own)) is None:
            return own.places_of_numbers(number.round())
        start = points.bound[anchor] if anchor.op == "index" else 0 if anchor.op == "first" else len(own) - 1
        return np.asarray((start + number.round() - own.numbers[start]).clip(-1, len(own)), np.int64)

    def _stepped_out(self, node: Expr, places: Sequence[Array], points: Points, point: int) -> LocatedFault:
        family, place = node.data
        strays = [
            (own, at[point]) for own, at in zip(family.sets, places, strict=True) if not 0 <= at[point] < len(own)
        ]
        own, at = max(strays, key=lambda stray: stray[1])
        if at < 0:
            fault, test = f"steps before the first member of {own.name}", f"{own.name} > first({own.name})"
        else:
            fault, test = f"steps out of {own.name}, whose members are {own.listing},", f"{own.name} < last({own.name})"
        leave_out = f'keep the constraint to some members with where = "{test}", or use if({test}, ..., 0)'
        if at < 0 and family.name in self.decisions:
            advice = f"Give {family.name} its value there, as in initial = 0; or {leave_out}."
        else:
            advice = f"Only a decision's initial gives a value outside a set, before its first member. So {leave_out}."
        whose = points.describe(point, self.free(node))
        return LocatedFault.at(place, f"{place.text} {fault if whose else fault.rstrip(',')}{whose}. {advice}")


def _some(points: Points, chosen: Array) -> Points:
    return points if len(chosen) == points.count else points.take(chosen)


def _adds(node: Expr) -> bool:
    return node.op == "sum" and node.data is not None


def numbers(values: Array) -> Expr:
    if not len(values) or (values == values[0]).all():
        return const(values[0]) if len(values) else ZERO
    return Expr("numbers", (), np.asarray(values, float))


def added(terms: Expr, targets: Array, count: int) -> Expr:
    """An array of `count` entries, to which each entry of `terms` is added at its target."""
    if len(targets) == count and np.array_equal(targets, np.arange(count)):
        return terms
    return _through(terms, Incidence(targets, np.arange(len(targets), dtype=np.int32), count))


def picked(array: Expr, sources: Array, size: int = -1) -> Expr:
    """Some entries of an array. If its `size` is given, it is kept as it is where all are wanted in their order."""
    if len(sources) == size > 1 and np.array_equal(sources, np.arange(size)):
        return array
    return _through(array, Incidence(np.arange(len(sources), dtype=np.int32), sources, len(sources)))


def _through(array: Expr, incidence: Incidence) -> Expr:
    if array.equals(0) or not len(incidence.sources):
        return ZERO
    if array.op in ("const", "numbers"):
        return numbers(incidence(array.data))
    return Expr("sum", (array,), incidence)
