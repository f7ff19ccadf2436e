"""Lagrangian relaxation of the coupling constraints (Fisher, 1981), with column generation.

1. Dual ascent finds the prices with the highest bound. Columns are generated as the prices move.
2. Primal recovery holds each item to its cheapest column, and moves the prices until the coupling constraints balance.
3. The items' subproblems are solved in full, which makes the bound valid. If that finds better columns, go back to 1.
4. If a duality gap is left, combinations of nearly cheapest columns are searched.
"""

from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.deadline import TimeUp
from fuzzylot.solvers.answer import Evidence
from fuzzylot.solvers.decomposition.columns import Columns
from fuzzylot.solvers.decomposition.combinations import Combiner
from fuzzylot.solvers.decomposition.dual import Ascent, Coupling, DualPoint, ascend, dual_point
from fuzzylot.solvers.decomposition.infeasibility import Farkas, prices_diverge
from fuzzylot.solvers.decomposition.pool import ColumnPool
from fuzzylot.solvers.request import LONG_SEARCH, SHORT_SEARCH, Clock, Effort, Request
from fuzzylot.solvers.tolerances import SEARCH_GAP, TIE

_FAR_MOVE = 0.03
"""After prices have moved by this share, items may have columns that are not yet in the pool."""
_ROUNDS = 8
_SECONDS_AN_ITEM = 6e-4
"""Each item lengthens the search by this share of the time that one without items gets."""
_FIRST_RIVALS = 12
_RECOVERIES_A_ROUND = 30


def gap_to_reach(count: int) -> float:
    """A long list has countless policies that are all but equally good, so its search ends sooner."""
    return min(TIE * count, SEARCH_GAP)


def time_for_a_proof(request: Request, count: int) -> Clock:
    is_long, clock = request.effort == Effort.GLOBAL, request.clock
    seconds = (LONG_SEARCH if is_long else SHORT_SEARCH) * (1 + _SECONDS_AN_ITEM * count)
    return Clock(max(min(np.inf if is_long and not clock.is_default else seconds, 0.7 * clock.left), 1e-3))


class ItemWithoutOptimum(Exception):
    """At the prices that were tried, it has no feasible point or it diverges."""

    def __init__(self, item: int, diverges: bool) -> None:
        self.item, self.diverges = item, diverges


class Incumbent(NamedTuple):
    """One column for each item, in the items' order, at prices that balance the coupling constraints."""

    point: DualPoint
    objective: float


class DualSearch:
    """After `run`, `best` is the best policy if any was found, and none has an objective below `lower_bound`."""

    def __init__(self, pool: ColumnPool, coupling: Coupling) -> None:
        self.pool, self.coupling, self.request, self.farkas = pool, coupling, pool.request, Farkas(pool, coupling)
        self.best: Incumbent | None = None
        self.lower_bound, self.evidence, self.stopped = -np.inf, int(Evidence.LAGRANGIAN_BOUND), False
        self._has_only_integers = ~np.any([case.newton.priced for case in pool.cases], axis=0)
        """The coupling constraints that no continuous variable can mend."""
        self._bounds_of_combinations: dict[bytes, float] = {}
        self._generated_at = np.zeros(0)
        """The prices at which columns were last generated."""
        self._evaluations = 0
        self._dual_gap = min(gap_to_reach(pool.count), 1e-8)
        """Smaller than that of the whole search, because prices are cheap to improve."""

    def run(self) -> None:
        try:
            centre = self._first_dual_point()
            for _ in range(_ROUNDS):
                centre = self._recover_at(self._dual_ascent(centre))
                centre, is_final = self._prove_the_bound(centre)
                if is_final:
                    break
            if self.pool.has_alternatives and len(centre.prices):
                self._close_the_duality_gap(centre)
        except TimeUp:
            self.stopped = True

    def _move_pool_to(self, prices: Array, smoothing: float = 0.0, generates: bool = False) -> DualPoint:
        pool = self.pool
        pool.columns = pool.repriced(pool.columns, prices)
        if generates and not (pool.columns.value == -np.inf).any():
            pool.generate(prices, 2 * smoothing)
        self._report()
        return dual_point(self.coupling, pool.columns, prices, smoothing)

    def _report(self) -> None:
        self._evaluations += 1
        if self.request.progress:
            self.request.progress(self._evaluations, 0, "rounds of prices")

    def _first_dual_point(self) -> DualPoint:
        """At no prices; or at higher ones, if an item has no optimum unless it pays for what it uses."""
        pool, zero = self.pool, np.zeros(len(self.coupling.constants))
        point = self._move_pool_to(zero, generates=True)
        if (pool.least_values() == np.inf).any():
            pool.prove(zero, time_for_a_proof(self.request, pool.count))
            point = self._move_pool_to(zero)
        signs = np.unique([zero + 1, np.where(self.coupling.equalities, -1.0, 1.0)], axis=0)
        for prices in (size * sign for size in (1.0, 1e3, 1e6) for sign in signs if len(zero)):
            if point.value > -np.inf or (pool.least_values() == np.inf).any():
                break
            point = self._move_pool_to(prices, generates=True)
        least = pool.least_values()
        if least.max() == np.inf:
            raise ItemWithoutOptimum(int(least.argmax()), diverges=False)
        if point.value == -np.inf:
            raise ItemWithoutOptimum(int(least.argmin()), diverges=True)
        return point

    def _dual_ascent(self, point: DualPoint) -> DualPoint:
        """On the smoothed dual function, with less and less smoothing."""
        pool = self.pool
        # Enough items must be spread over columns to show how the whole responds to a price.
        share = float(np.clip(0.5 / pool.count, 1e-5, 1e-2))
        smoothing = share * point.size / pool.count if pool.has_alternatives else 0.0
        self._generated_at = point.prices
        if smoothing and len(point.prices):
            pool.generate(point.prices, 2 * smoothing)
        while True:
            point, ending = self._ascend_once(
                dual_point(self.coupling, pool.columns, point.prices, smoothing), smoothing
            )
            if point.columns is not pool.columns:  # the last step was not taken
                self._move_pool_to(point.prices)
            if ending == Ascent.STUCK or point.smoothing_error <= 0.1 * self._dual_gap * point.size:
                return dual_point(self.coupling, pool.columns, point.prices)
            smoothing /= 8

    def _ascend_once(self, start: DualPoint, smoothing: float) -> tuple[DualPoint, Ascent]:
        def evaluate(last: DualPoint, prices: Array) -> DualPoint:
            is_far = bool((abs(prices - self._generated_at) > _FAR_MOVE * abs(prices) + 1e-4 * last.units).any())
            if is_far:
                self._generated_at = prices
            return self._move_pool_to(prices, smoothing, generates=is_far and self.pool.has_alternatives)

        def is_enough(point: DualPoint, gain: float) -> bool:
            self.farkas.check(point)
            return bool(smoothing) and gain <= max(0.1 * point.smoothing_error, 1e-3 * smoothing)

        return ascend(self.coupling, start, evaluate, is_enough)

    def _recover_at(self, centre: DualPoint) -> DualPoint:
        """Gives the better of the two dual points: where there is no gap at all, only the balancing prices show it."""
        pool = self.pool
        balanced = self._recover(pool.cheapest_columns(), centre.prices)
        if balanced and not np.array_equal(balanced.prices, centre.prices):
            columns, other = pool.columns, self._move_pool_to(balanced.prices)
            if other.value > centre.value:
                return other
            pool.columns = columns
        return centre

    def _prove_the_bound(self, centre: DualPoint) -> tuple[DualPoint, bool]:
        """Gives the dual point with any new columns, and whether another round would be of no use."""
        pool = self.pool
        pool.generate(centre.prices)
        proof = pool.prove(centre.prices, time_for_a_proof(self.request, pool.count))
        if proof.diverges.any():
            raise ItemWithoutOptimum(int(proof.diverges.argmax()), diverges=True)
        self.lower_bound = max(
            self.lower_bound, float(proof.lower_bounds.sum() + centre.prices @ self.coupling.constants)
        )
        self.evidence |= proof.evidence
        self._recover(pool.cheapest_columns(), centre.prices)
        after = dual_point(self.coupling, pool.columns, centre.prices)
        has_fallen = after.value < centre.value - 0.1 * self._dual_gap * centre.size
        is_closed = self.best and self.best.objective - self.lower_bound <= self._dual_gap * abs(self.best.objective)
        return after, bool(is_closed) or not (proof.found_better_columns or has_fallen)

    def _recover(self, combination: Array, prices: Array) -> DualPoint | None:
        """Balances a combination of the pool's columns, unless that has been tried. It may become the incumbent."""
        if combination.tobytes() in self._bounds_of_combinations:
            return None
        incumbent = self.best.objective if self.best else np.inf
        balanced, bound = self.balance(self.pool.columns[combination], prices, incumbent)
        self._bounds_of_combinations[combination.tobytes()] = bound
        if balanced and balanced.objective < incumbent - 1e-13 * abs(balanced.objective):
            self.best = balanced
        return balanced.point if balanced else None

    def balance(self, columns: Columns, prices: Array, cutoff: float = np.inf) -> tuple[Incumbent | None, float]:
        """The optimum with each item held to its column, if it has one below the cutoff; and a bound on that
        optimum. The columns are used up."""
        coupling, is_fixed = self.coupling, self._has_only_integers
        point = dual_point(coupling, columns, prices)
        is_broken = np.where(coupling.equalities, abs(point.residual), point.residual) > 1e-12 * point.sizes
        if (is_broken & is_fixed).any():
            return None, np.inf
        if prices[is_fixed].any():  # with the integers held, such a constraint has no multiplier
            columns.value -= columns.uses[:, is_fixed] @ prices[is_fixed]
            point = dual_point(coupling, columns, np.where(is_fixed, 0.0, prices))

        def without_the_fixed(point: DualPoint) -> DualPoint:
            return point._replace(residual=np.where(is_fixed, 0.0, point.residual))

        def evaluate(last: DualPoint, prices: Array) -> DualPoint:
            self._report()
            return without_the_fixed(dual_point(coupling, self.pool.repriced(last.columns, prices), prices))

        def is_hopeless(point: DualPoint, gain: float) -> bool:
            return point.value > cutoff or prices_diverge(point)

        point, ending = ascend(coupling, without_the_fixed(point), evaluate, is_hopeless)
        bound = point.value if point.columns.are_proved else -np.inf
        if ending != Ascent.BALANCED:
            return None, bound
        objective = float((point.columns.value - point.columns.uses @ point.prices).sum())
        return Incumbent(dual_point(coupling, point.columns, point.prices), objective), bound

    @property
    def _cutoff(self) -> float:
        return self.best.objective - gap_to_reach(self.pool.count) * abs(self.best.objective) if self.best else np.inf

    def _close_the_duality_gap(self, centre: DualPoint) -> None:
        """Combines the columns that are nearly as good as their items' best, taking in more of them each round."""
        combiner = Combiner(self.pool, self.coupling, centre, self._has_only_integers)
        clock, most = time_for_a_proof(self.request, self.pool.count), _FIRST_RIVALS
        while max(self.lower_bound, centre.value) < self._cutoff and clock.left > 0:
            rivals, slack = combiner.rivals(most, self._cutoff - centre.value)
            found = combiner.combine(rivals, self._cutoff)
            among_rivals = min(found.dropped, self._cutoff)
            for number, bound in enumerate(found.lower_bounds.tolist()):
                if bound >= self._cutoff or number >= _RECOVERIES_A_ROUND or clock.left <= 0:
                    among_rivals = min(among_rivals, bound)
                    break
                combination = rivals[found.of(number)]
                self._recover(combination, centre.prices)
                among_rivals = min(among_rivals, max(bound, self._bounds_of_combinations[combination.tobytes()]))
            beyond_rivals = combiner.bound_beyond(rivals)
            if combiner.is_sound:
                self.lower_bound = max(self.lower_bound, min(among_rivals, beyond_rivals))
            if max(beyond_rivals, centre.value + slack) >= self._cutoff or most > 100 * (self.pool.count + 100):
                return
            most *= 4
