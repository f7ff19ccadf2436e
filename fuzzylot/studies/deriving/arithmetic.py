"""Fuzzy arithmetic and defuzzification on symbols, within one regime.

The solver's lift must serve every policy, and writes integrals out as sums. This one keeps integrals whole and takes
the side of each kink that holds at the optimum. The two share no formula, so that each can check the other.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy

from fuzzylot.algebra.expression import Expr, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.formulations.calculus.primitives import FAR
from fuzzylot.formulations.random.distributions import arguments_of, name_of, variables_in
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS, Defuzzifier
from fuzzylot.fuzzy.shapes import CORE, SUPPORT, Knot, Profile, merged, usual
from fuzzylot.studies.deriving import intervals
from fuzzylot.studies.deriving.equations import solve_ode
from fuzzylot.studies.deriving.expectations import Law, law_of, over_a_law, over_a_table
from fuzzylot.studies.deriving.regime import ZERO, Ends, Regime, Relation, Turn
from fuzzylot.studies.deriving.symbolic import Formula, NotDerivable, Total, applied, exact
from fuzzylot.studies.deriving.terms import ONE

STRAIGHT = ("function", "defuzzify-first", "vertex-wise")
"""The arithmetics whose cuts are worked out at the knots alone, with straight lines between."""
CURVED = ("alpha-cut", "extension")
_READERS = ("defuzzified", "lower", "upper", "middle", "signed_distance")


class Number(NamedTuple):
    """A fuzzy parameter or decision. It has a formula for each value of its profile."""

    profile: Profile
    values: Sequence[Formula]
    is_parameter: bool = False


Level = Callable[[Number], Ends]
"""Gives the cut of any number at one level."""
Bound = Mapping[Expr | str, Any]
"""What the variables of the enclosing integrals stand for; and by name, the cut of each random variable's outcome."""


def linear_form(combine: Callable[[list[Any]], Any], values: Sequence[Formula]) -> Formula:
    """The result of a weighted sum that is written for floats, with its weights exact."""
    weights = combine(list(np.eye(len(values))))
    return sympy.Add(*(exact(float(weight)) * value for weight, value in zip(weights, values, strict=True)))


class Arithmetic:
    """`crisp` has the symbols of crisp quantities and of vertices, and `numbers` the fuzzy quantities, by name."""

    def __init__(
        self,
        statement: Statement,
        regime: Regime,
        crisp: Mapping[str, Formula],
        numbers: Mapping[str, Number],
        height: float,
    ) -> None:
        self.name, self.defuzzifier = statement.arithmetic, statement.ranking
        self.regime, self.crisp, self.numbers, self.height = regime, crisp, numbers, height
        made = [usual(len(node.args)) for node in walk(statement.expressions()) if node.op == "fuzzy"]
        self.knots = merged(profile.knots(height) for profile in [*made, *(x.profile for x in numbers.values())])
        self.stretches = [(start, stop) for start, stop in pairwise(self.knots) if start.level < stop.level]
        if self.name not in (*STRAIGHT, *CURVED):
            raise NotDerivable(f'it has no symbolic form of arithmetic = "{self.name}"')
        if not self.defuzzifier.is_linear and self.defuzzifier.name != "centroid":
            raise NotDerivable(f"it has no symbolic form of the {self.defuzzifier.words}")

    def value(self, root: Expr, bound: Bound | None = None) -> Formula:
        """The defuzzified value."""
        bound = bound or {}
        if not self.inputs(root):
            return Walk(self, self._at(CORE), bound).ends(root)[0]
        is_linear = self.defuzzifier.is_linear and self.defuzzifier.is_symmetric and self.name != "extension"
        if is_linear and (found := self._term_by_term(root, bound)) is not None:
            return found
        cut = self._cuts_of(root, bound)
        if self.name in STRAIGHT or self.defuzzifier.taps:
            return _of_polygon(self.defuzzifier, self.knots, lambda knot: self._cut_at(cut, knot))
        return self._of_curves(self.defuzzifier, cut)

    def _term_by_term(self, root: Expr, bound: Bound) -> Formula | None:
        """A mean of the cuts' middles passes through sums and crisp factors, whatever their signs."""
        if root.op == "add":
            return sympy.Add(*(self.value(term, bound) for term in _summands(root)))
        is_scaled = root.op in ("mul", "div") and not self.inputs(root.args[1])
        if root.op == "neg" or is_scaled or (root.op == "mul" and not self.inputs(root.args[0])):
            return applied(root.op, *(self.value(arg, bound) for arg in root.args))
        if root.op == "sum":
            return Total(self.value(root.args[0], bound))
        if root.op == "expected" and not any(map(self.inputs, variables_in(root.args[0]).values())):
            walker = Walk(self, self._at(CORE), bound)
            return walker.mean(root.args[0], lambda inside: (self.value(root.args[0], inside.bound),) * 2)[0]
        if root.op == "if" and not self.inputs(root.args[0]):
            test, then, otherwise = root.args
            return self.value(then if Walk(self, self._at(CORE), bound).holds(test) else otherwise, bound)
        return None

    def end(self, root: Expr, level: Formula, upper: bool, bound: Bound | None = None) -> Formula:
        """One end of the cut at a level, which may be a formula."""
        if not self.inputs(root):
            return self.value(root, bound)
        cut = self._cuts_of(root, bound or {})
        if level.is_number:
            ends = self._cut_at(cut, Knot(float(level)))
        else:
            holding = (pair for pair in self.stretches if self.regime.is_at_least(exact(pair[1].level), level))
            ends = self._cut_within(cut, *next(holding, self.stretches[-1]), level)
        if self.name != "vertex-wise":
            return ends[upper]
        # Its vertices need not ascend. A cut holds those at its own level and at every knot above.
        above = [knot for knot in self.knots if knot.level > self.regime.point.first(level)]
        return intervals.extreme(self.regime, [*ends, *(x for knot in above for x in cut(self._at(knot)))], upper)

    def mean_end(self, root: Expr, upper: bool) -> Formula:
        """One end of the expected interval: the mean over α of that end of the cuts."""
        tilted = replace(DEFUZZIFIERS["signed-distance"], upper_weight=float(upper))
        if self.name == "vertex-wise" and self.inputs(root):
            raise NotDerivable("it has no symbolic form of a feasibility degree under vertex-wise arithmetic")
        cut = self._cuts_of(root, {})
        if self.name in STRAIGHT:
            return _of_polygon(tilted, self.knots, lambda knot: self._cut_at(cut, knot))
        return self._of_curves(tilted, cut)

    def inputs(self, root: Expr) -> list[Expr]:
        """The nodes of the fuzzy numbers that reach the root."""
        readers = dict.fromkeys(node for node in walk([root]) if node.op in _READERS)
        return [node for node in walk([root], readers) if self._is_input(node)]

    def _is_input(self, node: Expr) -> bool:
        if node.op == "symbol" and node.data in self.numbers:
            return not (self.name == "defuzzify-first" and self.numbers[node.data].is_parameter)
        return node.op == "fuzzy" and self.name != "defuzzify-first"

    def of_number(self, number: Number, defuzzifier: Defuzzifier, height: float | None) -> Formula:
        """The defuzzified value of a number as it was given."""
        return _of_polygon(defuzzifier, number.profile.knots(height), lambda knot: _ends_of(number, knot, height))

    def _at(self, knot: Knot) -> Level:
        return lambda number: _ends_of(number, knot, self.height)

    def _cut_at(self, cut: Callable[[Level], Ends], knot: Knot) -> Ends:
        near = [own for own in self.knots if abs(own.level - knot.level) < 1e-13]
        if near or self.name not in STRAIGHT:
            return cut(self._at((near[-1] if knot.above else near[0]) if near else knot))
        start, stop = next(pair for pair in self.stretches if pair[1].level > knot.level)
        return self._cut_within(cut, start, stop, exact(knot.level))

    def _cut_within(self, cut: Callable[[Level], Ends], start: Knot, stop: Knot, level: Formula) -> Ends:
        share = (level - exact(start.level)) / (exact(stop.level) - exact(start.level))

        def between(outer: Ends, inner: Ends) -> Ends:
            low, high = (a if a == b else (1 - share) * a + share * b for a, b in zip(outer, inner, strict=True))
            return low, high

        if self.name in STRAIGHT:
            return between(cut(self._at(start)), cut(self._at(stop)))
        return cut(lambda number: between(self._at(start)(number), self._at(stop)(number)))

    def _cuts_of(self, root: Expr, bound: Bound) -> Callable[[Level], Ends]:
        if self.name == "extension":
            return self._by_extension(root, bound)
        if self.name != "vertex-wise":
            return lambda level: Walk(self, level, bound).ends(root)

        def one_end(level: Level, side: int) -> Formula:
            return Walk(self, lambda number: (level(number)[side],) * 2, bound).ends(root)[0]

        return lambda level: (one_end(level, 0), one_end(level, 1))

    def _by_extension(self, root: Expr, bound: Bound) -> Callable[[Level], Ends]:
        """Zadeh's principle, for a formula that moves one way with each input: its extremes lie at corners."""
        walker = Walk(self, self._at(SUPPORT), bound)
        inputs = {walker.number(node): node.data or "a fuzzy(...)" for node in self.inputs(root)}
        supports = {number: self._at(SUPPORT)(number) for number in inputs}
        free = {
            number: sympy.Symbol(f"input {i}", real=True, positive=self.regime.is_evident(low) or None)
            for i, (number, (low, _)) in enumerate(supports.items())
        }
        signs, moving = {}, "its fuzzy terms"
        try:
            with self.regime.box({free[number]: ends for number, ends in supports.items()}):
                formula = Walk(self, lambda number: (free[number],) * 2, bound).ends(root)[0]
                for number, moving in inputs.items():  # noqa: B007 (the refusal names it)
                    signs[number] = self.regime.sign(formula.diff(free[number]))
        except Turn:
            raise NotDerivable(
                f'under arithmetic = "extension" a formula must move one way with {moving}, and one turns inside '
                "the cuts. Under the other arithmetics it need not"
            ) from None

        def cut(level: Level) -> Ends:
            corners = ({free[x]: level(x)[:: signs[x]][side] for x in inputs} for side in (0, 1))
            low, high = map(formula.xreplace, corners)
            return low, high

        return cut

    def _of_curves(self, defuzzifier: Defuzzifier, cut: Callable[[Level], Ends]) -> Formula:
        """The integral over α that defines the defuzzifier."""
        upper_share = exact(defuzzifier.upper_weight)
        moment = area = ZERO
        for start, stop in self.stretches:
            limits = exact(start.level), exact(stop.level)
            pieces = self.regime.pieces(lambda α: self._cut_within(cut, start, stop, α), "alpha", *limits)  # noqa: B023
            for (low, high), α, first, last in pieces:
                weight = sympy.sympify(defuzzifier.weigh(α, high - low))
                point = (1 - upper_share) * low + upper_share * high
                moment += sympy.Integral(weight * point, (α, first, last))
                area += sympy.Integral(weight, (α, first, last))
        if defuzzifier.is_linear:
            α = sympy.Dummy()
            area = sympy.integrate(defuzzifier.weigh(α, 0), (α, 0, 1))
        return moment / area


def _ends_of(number: Number, knot: Knot, height: float | None) -> Ends:
    profile = number.profile
    low, high = (linear_form(lambda units: profile.ends(units, knot, height)[i], number.values) for i in (0, 1))  # noqa: B023
    return low, high


def _of_polygon(defuzzifier: Defuzzifier, knots: Sequence[Knot], cut: Callable[[Knot], Ends]) -> Formula:
    if defuzzifier.taps:
        tapped: list[Knot] = []
        defuzzifier.of_taps(lambda knot: tapped.append(knot) or (0.0, 0.0))  # type: ignore[func-returns-value]
        knots = list(dict.fromkeys(tapped))
    cuts = [cut(knot) for knot in knots]
    if not defuzzifier.is_linear:
        return _centroid(knots, cuts)

    def mean(units: list[Any]) -> Any:
        pairs = list(zip(units[::2], units[1::2], strict=True))
        if defuzzifier.taps:
            return defuzzifier.of_taps(dict(zip(knots, pairs, strict=True)).__getitem__)
        return defuzzifier.of_polygon(knots, pairs)

    return linear_form(mean, [end for ends in cuts for end in ends])


def _centroid(knots: Sequence[Knot], cuts: Sequence[Ends]) -> Formula:
    if len(cuts) == 2 and cuts[1][0] == cuts[1][1]:
        return (cuts[0][0] + cuts[1][0] + cuts[0][1]) / 3
    moment = area = ZERO
    for (start, (a, b)), (stop, (c, d)) in pairwise(zip(knots, cuts, strict=True)):
        width = exact(stop.level) - exact(start.level)
        moment += width * (b**2 + b * d + d**2 - a**2 - a * c - c**2)
        area += width * (b + d - a - c)
    return cuts[0][0] if area == 0 else moment / (3 * area)


class Walk:
    """The cut of a formula at one level, by interval arithmetic. Arms of a case that do not hold are not entered."""

    def __init__(self, arithmetic: Arithmetic, level: Level, bound: Bound) -> None:
        self.arithmetic, self.regime, self.level, self.bound = arithmetic, arithmetic.regime, level, bound
        self._known: dict[Expr, Ends] = {}

    def ends(self, node: Expr) -> Ends:
        if node not in self._known:
            found = getattr(self, f"_{node.op}", self._operation)(node)
            self._known[node] = found if isinstance(found, tuple) else (found, found)
        return self._known[node]

    def value(self, node: Expr) -> Formula:
        """Of a crisp node."""
        return self.ends(node)[0]

    def number(self, node: Expr) -> Number:
        if node.op == "symbol":
            return self.arithmetic.numbers[node.data]
        profile = usual(len(node.args))
        return Number(profile, tuple(self.value(node.args[i]) for i in profile.spread(len(node.args))), True)

    def holds(self, test: Expr) -> bool:
        if test.op in ("and", "or"):
            return (all if test.op == "and" else any)(map(self.holds, test.args))
        left, right = map(self.value, test.args)
        if test.op == "eq":
            return self.regime.is_equal(left, right)
        return self.regime.is_at_least(right, left, strictly=test.op == "lt")

    # One method for each operator that needs more than its entry in the table of operations.

    def _const(self, node: Expr) -> Formula:
        return exact(node.data)

    def _variable(self, node: Expr) -> Formula:
        if node not in self.bound:
            raise NotDerivable('under arithmetic = "extension", a fuzzy(...) changes inside an integral')
        return self.bound[node]

    def _symbol(self, node: Expr) -> Formula | Ends:
        return self._fuzzy(node) if node.data in self.arithmetic.numbers else self.arithmetic.crisp[node.data]

    def _fuzzy(self, node: Expr) -> Formula | Ends:
        arithmetic, number = self.arithmetic, self.number(node)
        if arithmetic.name == "defuzzify-first" and number.is_parameter:
            return arithmetic.of_number(number, arithmetic.defuzzifier, arithmetic.height)
        return self.level(number)

    def _add(self, node: Expr) -> Ends:
        lows, highs = zip(*map(self.ends, _summands(node)), strict=True)
        return sympy.Add(*lows), sympy.Add(*highs)

    def _if(self, node: Expr) -> Ends:
        test, then, otherwise = node.args
        return self.ends(then if self.holds(test) else otherwise)

    def _opposite(self, node: Expr) -> Ends:
        return self.ends(node.args[0])[::-1]

    def _sum(self, node: Expr) -> Ends:
        low, high = self.ends(node.args[0])
        return Total(low), Total(high)

    def _defuzzified(self, node: Expr) -> Formula:
        return self.arithmetic.value(node.args[0], self.bound)

    def _lower(self, node: Expr) -> Formula:
        return self.arithmetic.end(node.args[0], self.value(node.args[1]), node.op == "upper", self.bound)

    _upper = _lower

    def _middle(self, node: Expr) -> Formula:
        (subject,) = node.args
        if subject.data not in self.arithmetic.numbers:
            return sympy.Add(*(self.arithmetic.end(subject, ONE, upper) for upper in (False, True))) / 2
        return sympy.Add(*_ends_of(self.number(subject), CORE, None)) / 2

    def _signed_distance(self, node: Expr) -> Formula:
        (subject,) = node.args
        if subject.data not in self.arithmetic.numbers:
            return self.value(subject)
        return self.arithmetic.of_number(self.number(subject), DEFUZZIFIERS["signed-distance"], None)

    def _integral(self, node: Expr) -> Ends:
        integrand, variable, *limits = node.args
        start, end = (sympy.oo * x.data if x.op == "const" and abs(x.data) >= FAR else self.value(x) for x in limits)
        pieces = self.regime.pieces(lambda t: self._inside({variable: t}).ends(integrand), variable.data, start, end)
        low, high = (sympy.Add(*(sympy.Integral(ends[i], limits) for ends, *limits in pieces)) for i in (0, 1))
        return (
            (low, high) if low == high or end - start == sympy.oo or self.regime.sign(end - start) > 0 else (high, low)
        )

    def _ode(self, node: Expr) -> Formula:
        slope, unknown, time, *rest = node.args
        start, value, end = map(self.value, rest)
        y = sympy.Dummy(positive=True)
        pieces = self.regime.pieces(lambda t: self._inside({time: t, unknown: y}).ends(slope), time.data, start, end)
        return solve_ode(self.regime, pieces, y, value)

    def _random(self, node: Expr) -> Ends:
        if name_of(node) not in self.bound:
            raise NotDerivable('under arithmetic = "extension", a fuzzy(...) holds a random variable')
        low, high = self.bound[name_of(node)]
        return low, high

    def _expected(self, node: Expr) -> Ends:
        return self.mean(node.args[0], lambda walker: walker.ends(node.args[0]))

    def _probability(self, node: Expr) -> Ends:
        return self.mean(node.args[0], lambda walker: (sympy.Integer(int(walker.holds(node.args[0]))),) * 2)

    def _variance(self, node: Expr) -> Formula:
        square = self.mean(node.args[0], lambda walker: (walker.value(node.args[0]) ** 2,) * 2)
        return square[0] - self._expected(node)[0] ** 2

    def _quantile(self, node: Expr) -> Formula:
        variable, level = node.args
        quantile = self._law(variable).quantile if variable.data.distribution else None
        if quantile is None:
            raise NotDerivable(f"the quantiles of {name_of(variable)} have no formula")
        return quantile(self.value(level))

    def _law(self, variable: Expr) -> Law:
        return law_of(variable.data.distribution.name, [self.value(x) for x in arguments_of(variable)])

    def mean(self, subject: Expr, term: Callable[[Walk], Ends], done: Collection[str] = ()) -> Ends:
        """Of a term, over one of the subject's random variables after another. They are independent."""
        name, variable = next((x for x in variables_in(subject).items() if x[0] not in done), ("", None))
        if variable is None:
            return term(self)

        def given(outcome: Ends) -> Ends:
            return self._inside({name: outcome}).mean(subject, term, [*done, name])

        if variable.data.distribution is None:
            return over_a_table(given, [self.ends(x) for x in arguments_of(variable)], name)
        return over_a_law(self.regime, given, self._law(variable), name)

    def _inside(self, bound: Bound) -> Walk:
        return Walk(self.arithmetic, self.level, {**self.bound, **bound})

    def _ceil(self, node: Expr) -> Ends:
        """A step in a continuous decision is constant within the regime."""
        low, high = (self._step(node.op, end) for end in self.ends(node.args[0]))
        return low, high

    _floor = _ceil

    def _step(self, op: str, argument: Formula) -> Formula:
        steps = np.unique(self.regime.point(applied(op, argument)))
        if len(steps) > 1:
            raise NotDerivable(f"{op}(...) takes several values inside an integral or a cut, or among the items")
        step = sympy.Integer(int(steps[0]))
        is_up = op == "ceil"
        self.regime.require(Relation.of(argument, ">" if is_up else ">=", step - int(is_up)))
        self.regime.require(Relation.of(argument, "<=" if is_up else "<", step + int(not is_up)))
        return step

    def _operation(self, node: Expr) -> Ends:
        if node.op not in OPERATIONS:
            raise NotDerivable(f"it has no symbolic form of {node.op}(...)")
        return intervals.cut_of(self.regime, node.op, [self.ends(arg) for arg in node.args])


def _summands(node: Expr) -> Iterator[Expr]:
    """Without recursion, since a long sum is a deep graph."""
    waiting = [node]
    while waiting:
        if (part := waiting.pop()).op == "add":
            waiting += part.args[::-1]
        else:
            yield part
