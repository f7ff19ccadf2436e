"""Zadeh's extension principle: the true least and greatest value over the inputs' cuts.

An input in which the formula provably rises or falls goes to one end. One that occurs once is exact
under interval arithmetic. For the rest every corner is tried, which is exact if the formula is linear
in them, and must otherwise be confirmed at the solution. A fuzzy lot in a/Q + bQ + c has formulas of its own.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product

from fuzzylot.algebra.derivative import derivative
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, largest, names_in, smallest, substitute, total, walk
from fuzzylot.algebra.signomial import CONSTANT, expand
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.cuts import Condition, Ends, IntervalArithmetic, require_within_limit

MOST_CORNER_INPUTS = 6
_ADVICE = 'Use arithmetic = "alpha-cut", whose cuts enclose the true ones.'


class Extension:
    """`supports` gives the ends of each fuzzy input, `lot` names the fuzzy decision, `shared` what all items share."""

    def __init__(
        self,
        root: Expr,
        supports: Mapping[str, Ends],
        arithmetic: IntervalArithmetic,
        lot: str,
        shared: Collection[str],
    ) -> None:
        self.root, self.arithmetic, self.lot = root, arithmetic, lot
        names = [name for name in names_in(root) if name in supports]
        size = len(walk([root]))
        require_within_limit(20 * size * len(names))  # a derivative for each input, and its range
        anywhere = {name: call("hull", *supports[name]) for name in names}
        self.slopes = {name: derivative(root, name) for name in names}
        self.directions = {name: arithmetic.sign(substitute([self.slopes[name]], anywhere)[0]) for name in names}
        self.open = [name for name in names if not self.directions[name]]
        counts = _occurrences(root)
        summed = any(node.op == "sum" for node in walk([root]))
        self.terms: list[Expr] = []
        self.orientation = 1
        if lot in self.open and counts[lot] > 1:
            self.terms = _lot_terms(root, lot)
            a, b, _ = substitute(self.terms, anywhere)
            self.orientation = arithmetic.sign(a) or arithmetic.sign(b) or 1
            self.cornered = [name for name in self.open if name != lot]
        else:
            self.cornered = [name for name in self.open if counts[name] > 1 or (summed and name in shared)]
        if summed and (self.cornered or self.terms):
            raise InputError(
                f'arithmetic = "extension" needs a sum over items to move one way with '
                f"{', '.join(self.cornered or [lot])}, and that cannot be proved. {_ADVICE}"
            )
        if len(self.cornered) > MOST_CORNER_INPUTS:
            raise InputError(
                f'arithmetic = "extension" tries every corner for at most {MOST_CORNER_INPUTS} fuzzy parameters whose '
                f"effect may change sign, and here they are {', '.join(self.cornered)}. {_ADVICE}"
            )
        require_within_limit(200 * size * 2 ** len(self.cornered))
        self.doubtful = [name for name in self.cornered if name in names_in(self.slopes[name])]

    def corners(self, cuts: Mapping[str, Ends], end: int) -> Iterator[dict[str, Expr]]:
        """Values of the inputs among which the least (end 0) or the greatest (end 1) is found."""
        settled = {name: cuts[name][::sign][end] for name, sign in self.directions.items() if sign}
        for values in product(*(cuts[name] for name in self.cornered)):
            yield settled | dict(zip(self.cornered, values, strict=True))

    def ends(self, cuts: Mapping[str, Ends]) -> Ends:
        low, high = ([self._end(corner, cuts, end) for corner in self.corners(cuts, end)] for end in (0, 1))
        return smallest(*low), largest(*high)

    def _end(self, corner: Mapping[str, Expr], cuts: Mapping[str, Ends], end: int) -> Expr:
        if not self.terms:
            return self.arithmetic.ends(substitute([self.root], corner)[0], cuts)[end]
        a, b, c = (term * self.orientation for term in substitute(self.terms, corner))
        self.arithmetic.conditions += [
            Condition(term, f"in a/{self.lot} + b*{self.lot} + c, a and b are not of one sign", strict=True)
            for term in (a, b)
        ]
        low, high = cuts[self.lot]
        # Both forms stay smooth as the cut closes, which max(G(low), G(high)) does not.
        if (end == 1) == (self.orientation > 0):
            value = a / low + b * low + (high - low) * largest(b - a / (low * high), 0)
        else:
            best = call("sqrt", a / b)
            value = b * (2 * best + largest(low - best, 0) ** 2 / low + largest(best - high, 0) ** 2 / high)
        return (value + c) * self.orientation

    def beyond_any_lot(self, cuts: Mapping[str, Ends]) -> Expr:
        """The best value of a/Q + bQ + c over all Q and the given cuts."""
        end = int(self.orientation < 0)
        terms = (substitute(self.terms, corner) for corner in self.corners(cuts, end))
        return (smallest, largest)[end](*(2 * self.orientation * call("sqrt", a * b) + c for a, b, c in terms))

    def kinks(self, start: Mapping[str, Ends], halfway: Mapping[str, Ends], top: Mapping[str, Ends]) -> list[Expr]:
        """The levels, ascending, at which a lot's ends change formula, from the cuts at the levels 0, ½ and 1."""
        far, near = (1, 0) if self.orientation > 0 else (0, 1)
        weights = [self._deciding(halfway, end) for end in (0, 1)]

        def terms(cuts: Mapping[str, Ends], end: int) -> list[Expr]:
            at_corners = [substitute(self.terms[:2], corner) for corner in self.corners(cuts, end)]
            return [total(map(Expr.__mul__, weights[end], column)) for column in zip(*at_corners, strict=True)]

        balance, left, right = [], [], []
        for cuts in (start, halfway, top):
            (low, high), (a, b), (near_a, near_b) = cuts[self.lot], terms(cuts, far), terms(cuts, near)
            balance.append(b * low * high - a)
            left.append(low * call("sqrt", near_b / near_a) - 1)
            right.append(high * call("sqrt", near_b / near_a) - 1)
        levels = [
            *_roots([value / a for value in balance]),
            *(_level(t[0], t[0] - t[2]) for t in (left, right)),
        ]
        for i, j in ((0, 1), (2, 3), (0, 2), (1, 3), (1, 2)):
            levels[i], levels[j] = smallest(levels[i], levels[j]), largest(levels[i], levels[j])
        return levels

    def _deciding(self, cuts: Mapping[str, Ends], end: int) -> list[Expr]:
        """For each corner, 1 if it gives this end and 0 if not, with a steep ramp between."""
        if not self.cornered:
            return [ONE]
        values = [self._end(corner, cuts, end) for corner in self.corners(cuts, end)]
        extreme = (smallest, largest)[end](*values)
        return [largest(1 - 1e8 * (value - extreme) ** 2 / (extreme**2 + 1e-100), 0) for value in values]


def _roots(values: Sequence[Expr]) -> Ends:
    """As levels, those of the parabola through three values at 0, ½ and 1."""
    start, middle, end = values
    square, slope = 2 * (start + end) - 4 * middle, 4 * middle - 3 * start - end
    width = call("sqrt", largest(slope**2 - 4 * square * start, 0) + 1e-10)
    return _level(-2 * start, slope + width), _level(-2 * start, slope - width)


def _level(top: Expr, bottom: Expr) -> Expr:
    """The ratio if it lies from 0 to 1. Otherwise some level that moves without a jump: it only adds a panel."""
    return largest(top * bottom, 0) / (largest(top**2, bottom**2) + 1e-10)


def _lot_terms(root: Expr, lot: str) -> list[Expr]:
    terms = expand([root], {lot})[0]
    wanted = [frozenset([(lot, -1.0)]), frozenset([(lot, 1.0)]), CONSTANT]
    if not {*wanted[:2]} <= terms.keys() <= {*wanted} or lot in names_in(*terms.values()):
        raise InputError(
            f'arithmetic = "extension" with a fuzzy {lot} needs a formula of the form a/{lot} + b*{lot} + c, '
            f'or one that moves one way with {lot}. Use quantity = "crisp", or arithmetic = "alpha-cut".'
        )
    return [terms.get(monomial, ZERO) for monomial in wanted]


def _occurrences(root: Expr) -> Counter[str]:
    """How often each symbol would occur if the shared parts were written out."""
    paths = Counter({root: 1})
    counts: Counter[str] = Counter()
    for node in reversed(walk([root])):
        for arg in node.args:
            paths[arg] += paths[node]
        if node.op == "symbol":
            counts[node.data] += paths[node]
    return counts
