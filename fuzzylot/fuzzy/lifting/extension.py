"""The extension principle (Zadeh, 1975): a cut of the result runs from the least to the greatest value of the formula
over the cuts of its inputs (Nguyen, 1978).

Those two values must be formulas in the decisions, for the solver to differentiate. They are made in four steps:

1. `roles.py` proves what it can about each input: that the formula is monotone in it, or linear, or convex.
2. `candidates.py` lists the points of the cuts at which an extreme may lie.
3. Here, each end of a cut is the least or the greatest of the formula at those points.
4. If step 1 left a doubt, `exactness.py` confirms at the solution that no point of the cuts goes beyond those ends.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import (
    ZERO,
    Expr,
    call,
    holding,
    largest,
    names_in,
    replaced,
    smallest,
    substitute,
    symbol,
)
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.defuzzifiers import Node
from fuzzylot.fuzzy.lifting import lot
from fuzzylot.fuzzy.lifting.breaks import STEPS_ADVICE, at_level, is_step
from fuzzylot.fuzzy.lifting.candidates import (
    Candidates,
    Cuts,
    Point,
    monotone_ends,
    weighted_sum,
    weights_of_the_extreme,
)
from fuzzylot.fuzzy.lifting.cuts import Condition, Ends, IntervalArithmetic, with_means_taken
from fuzzylot.fuzzy.lifting.exactness import is_least
from fuzzylot.fuzzy.lifting.lifted import Check, Lifted, Size, Values
from fuzzylot.fuzzy.lifting.method import Method, Piece
from fuzzylot.fuzzy.lifting.roles import Roles
from fuzzylot.fuzzy.lifting.signs import LEVEL, evaluate
from fuzzylot.fuzzy.shapes import CORE, SUPPORT

LEAST, GREATEST = 0, 1
"""The two ends of a cut."""

_CHECKED_LEVELS = np.linspace(0, 1, 17)  # as shares of a piece
_SHORT_SEARCH_ERROR = 1e-8


class _ShortSearch(NamedTuple):
    """A cut at one node of the integral over α. The solver gets a shorter search than `piece_cuts` has."""

    piece: Piece
    share: Expr
    ends: Ends


class Extension(Lifted):
    def __init__(self, root: Expr, method: Method) -> None:
        self.doubtful: list[Any] = []
        """The inputs inside whose cuts the formula may turn."""
        self._short_searches: list[_ShortSearch] = []
        super().__init__(root, method, is_straight=False)

    def _prepare(self) -> None:
        self.roles = Roles(self.root, self.inputs, self.method)
        self.root, self.doubtful = self.roles.root, self.roles.doubtful
        self._parts = {name: Extension(part, self.method) for name, part in self.roles.enclosed.items()}
        if unsure := [name for name, part in self._parts.items() if not (part.is_sure(0) and part.is_sure(1))]:
            raise InputError(
                f'arithmetic = "extension" cannot prove where the formula turns inside the cuts of '
                f'{self.labels(unsure)}. Use arithmetic = "alpha-cut", whose cuts enclose the true ones.'
            )
        # Each such part stands in the formula as a single input, under the name of the input that it encloses.
        (self._outer,) = replaced([self.root], {part: symbol(name) for name, part in self.roles.enclosed.items()})

    def is_sure(self, end: int) -> bool:
        """Whether an end is exact at every policy. If not, it is known to be so only where it has been confirmed."""
        return self.is_crisp or self.roles.is_exact_everywhere(end)

    def labels(self, names: list[Any]) -> str:
        return self.roles.labels(names)

    # The ends of a cut

    def _ends(self, cuts: Cuts, level: float = 0.0) -> Ends:
        return smallest(*self._values(cuts, LEAST, level)), largest(*self._values(cuts, GREATEST, level))

    def _values(self, cuts: Cuts, end: int, level: float) -> list[Expr]:
        return [self._value_at(point, cuts, end) for point in Candidates(self.roles, cuts, end, level)]

    def _value_at(self, point: Point, cuts: Cuts, end: int) -> Expr:
        """The extreme over the inputs that the point leaves open: the single ones, or the lot."""
        roles = self.roles
        if not roles.lot:
            at_the_point = {**cuts, **{name: (value, value) for name, value in point.items()}}
            of_parts = {name: part._ends(at_the_point) for name, part in self._parts.items()}
            return self._intervals.ends(substitute([self._outer], point)[0], {**cuts, **of_parts})[end]
        a, b, c = (term * roles.lot_sign for term in substitute(roles.lot_terms, point))
        fault = f"in a/{roles.lot} + b*{roles.lot} + c, a and b are not of one sign"
        self._intervals.conditions += [Condition(term, fault, strict=True) for term in (a, b)]
        extreme = lot.least if end == self._end_with_the_valley else lot.greatest
        return (extreme(a, b, cuts[roles.lot]) + c) * roles.lot_sign

    @property
    def _end_with_the_valley(self) -> int:
        """The one that a/Q + bQ + c reaches inside the cut of the lot."""
        return LEAST if self.roles.lot_sign > 0 else GREATEST

    # The integral over α

    def _nodes(self, piece: Piece) -> list[Node]:
        roles = self.roles
        if not roles.looks_inside_cuts:
            return super()._nodes(piece)
        if any(map(is_step, holding([self.root], self.inputs))):
            raise InputError(
                f"a ceil or floor holds a fuzzy term, in a formula that turns inside a cut. {STEPS_ADVICE}."
            )
        rule: Any = self._moving_nodes(self._kinks_of_the_lot(piece)) if roles.lot else self._fixed_nodes(piece)
        return [(share, weight, *self._cut_at_a_node(piece, share)) for share, weight in rule]

    def _cut_at_a_node(self, piece: Piece, share: Any) -> Ends:
        if not any(self.roles.searched):
            low, high = at_level(self.piece_cuts[piece], share)
            return low, high
        level = 1.0 if self.roles.lot else piece.level(share)
        ends = self._ends(self.inputs_within(piece, share), level)
        self._short_searches.append(_ShortSearch(piece, ZERO + share, ends))
        return ends

    def _kinks_of_the_lot(self, piece: Piece) -> list[Expr]:
        """Panels that end at them keep the integral smooth. IPOPT stalls on a kink at a fixed node."""
        three_cuts = [self.inputs_within(piece, share) for share in (0, 0.5, 1)]

        def coefficients(end: int) -> list[list[Expr]]:
            """At each of the three levels, a and b of the candidate that gives this end halfway up."""
            weights = weights_of_the_extreme(self._values(three_cuts[1], end, 1.0), end)
            found = []
            for cuts in three_cuts:
                pairs = [substitute(self.roles.lot_terms[:2], x) for x in Candidates(self.roles, cuts, end, 1.0)]
                found.append([weighted_sum(weights, column) for column in zip(*pairs, strict=True)])
            return found

        valley = self._end_with_the_valley
        return lot.kinks([cuts[self.roles.lot] for cuts in three_cuts], coefficients(1 - valley), coefficients(valley))

    def simple_bounds(self) -> Ends | None:
        """From an enclosure of the support, and the value at one point of the core."""
        if not (self.is_integrated and self.roles.looks_inside_cuts):
            return super().simple_bounds()
        roles, supports = self.roles, self.inputs_at(SUPPORT)
        outer = list(IntervalArithmetic(self.method.signs).ends(self.root, supports))
        if roles.lot and not any(roles.searched):  # no lot does better than 2√(ab) + c
            end = self._end_with_the_valley
            terms = (substitute(roles.lot_terms, point) for point in Candidates(roles, supports, end, 1.0))
            outer[end] = (smallest, largest)[end](*(2 * roles.lot_sign * call("sqrt", a * b) + c for a, b, c in terms))
        core = {name: ends[0] for name, ends in self.inputs_at(CORE).items()}
        inside = with_means_taken(substitute([self.root], core)[0])
        return self._bounds_from(outer[0], inside, inside, outer[1])

    # The confirmation at a policy

    def checks(self, values: Values, size: Size) -> Iterator[Check]:
        yield from super().checks(values, size)
        if self.doubtful:
            yield (
                self.is_confirmed(values, size),
                f"its least and greatest values over {self.labels(self.doubtful)} could not be found and proved, "
                'as arithmetic = "extension" needs. "alpha-cut" encloses the true cuts',
            )

    @property
    def may_miss_a_turn(self) -> bool:
        return bool(self.doubtful) or super().may_miss_a_turn

    def is_confirmed(self, values: Values, size: Size) -> Array:
        """For each scenario and item, whether it is proved that no point of the cuts goes beyond their ends."""
        confirmed = super().is_confirmed(values, size)
        for piece in self.method.pieces if self.doubtful else ():
            for end in (LEAST, GREATEST):
                confirmed &= self._is_extreme(piece, end, values, size)
            confirmed &= self._short_searches_agree(piece, values, size)
        return confirmed

    def _is_extreme(self, piece: Piece, end: int, values: Values, size: Size) -> Array:
        """At each of the checked levels. The greatest value is confirmed as the least of minus the formula."""
        roles, sign = self.roles, 1 if end == LEAST else -1
        shape = (len(_CHECKED_LEVELS), *size)
        values = {**values, LEVEL.data: _CHECKED_LEVELS[:, None, None]}
        cuts = self.inputs_within(piece, LEVEL)

        def flat(array: Any) -> Array:
            return np.broadcast_to(array, shape).ravel()

        def evaluated(root: Expr) -> Array:
            return flat(evaluate([root], values)[0])

        box = {name: (evaluated(cuts[name][0]), evaluated(cuts[name][1])) for name in roles.not_monotone}
        formulas = substitute([self.root, *(roles.slopes[name] for name in box)], monotone_ends(roles, cuts, end))
        formula, *slopes = (sign * each for each in formulas)
        given = {name: flat(values[name]) for name in names_in(*formulas) if name not in box}
        claimed = sign * evaluated(self.piece_cuts[piece][end])
        proved, refuted = (found.reshape(shape) for found in is_least(formula, slopes, box, given, claimed))
        if piece.start == SUPPORT:  # a support from 0 may leave the slope without a bound, and so no proof
            proved[0] = ~refuted[0]
        return np.asarray(proved.all(axis=0))

    def _short_searches_agree(self, piece: Piece, values: Values, size: Size) -> Array:
        searches = [search for search in self._short_searches if search.piece == piece]
        if not searches:
            return np.ones(size, bool)
        shares = self.evaluated([search.share for search in searches], values, size)
        short = np.array([self.evaluated([x.ends[end] for x in searches], values, size) for end in (LEAST, GREATEST)])
        long = evaluate(self.piece_cuts[piece], {**values, LEVEL.data: shares})
        allowed = _SHORT_SEARCH_ERROR * abs(short).max(axis=0)
        return np.asarray(np.all([abs(short[end] - long[end]) <= allowed for end in (LEAST, GREATEST)], axis=(0, 1)))
