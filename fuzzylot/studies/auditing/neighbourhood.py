"""The policies that a printed one stands for: all that lie within its digits."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.options import Effort, Options
from fuzzylot.engine.pipeline import Solver
from fuzzylot.engine.result import Result
from fuzzylot.errors import SolveError
from fuzzylot.formulations.lift.formulation import Values
from fuzzylot.games.appraisal import is_beaten
from fuzzylot.studies.auditing.figures import Figure
from fuzzylot.studies.auditing.optima import as_one_problem, confined, printed_policy
from fuzzylot.studies.auditing.readings import at_policies
from fuzzylot.studies.auditing.rows import PrintedRow
from fuzzylot.studies.comparing.standing import Standing

_ALL_CORNERS = 6
_SAMPLES = 64
_ROUNDS = 12
_STRIDES = 4.0 ** np.arange(1, 8)
_ACCURACY = 1e-8


class Neighbourhood:
    """A point is a row of all free decisions. The first of `points` is the policy as printed."""

    def __init__(self, row: PrintedRow, optimum: Result | None) -> None:
        self.statement = statement = as_one_problem(row.problem._statement)
        self.stated = row.problem._statement
        self.unordered, self.goals = row.unordered, [optimum.extras["goals"]] if optimum and statement.goals else []
        values, units = printed_policy(row)
        self.widths = {key: x.shape[1] for key, x in values.items()}
        self.centre, unit = self._point(values), self._point(units)
        choices = [statement.choices[key.name] for key, width in self.widths.items() for _ in range(width)]
        self.low = np.maximum(self.centre - unit, [choice.min for choice in choices])
        self.high = np.minimum(self.centre + unit, [choice.max for choice in choices])
        self.beyond_bounds = bool((self.low > self.high).any())
        if self.beyond_bounds:
            self.low = self.high = self.centre
        self.fractions = [
            f"{choice.decision.name}.integer"
            for choice, x in zip(choices, self.centre, strict=True)
            if choice.decision.integer and x % 1
        ]
        self.random = np.random.default_rng(0)
        nearest = [np.clip(self._point(optimum.policy), self.low, self.high)] if optimum else []
        self.points = np.vstack([self.centre, *nearest, self._spread(self.low, self.high)])
        self.standing = self.at(self.points)

    def _point(self, policy: Values) -> Array:
        return np.hstack([[], *(np.broadcast_to(policy[key][0], width) for key, width in self.widths.items())])

    def policies(self, points: Array) -> Values:
        columns = np.split(points, np.cumsum(list(self.widths.values()), dtype=int), axis=1)
        return dict(zip(self.widths, columns, strict=False))

    def at(self, points: Array) -> Standing:
        return Standing(self.statement, self.policies(points), self.goals, None, self.unordered)

    def _spread(self, low: Array, high: Array) -> Array:
        """The middle, the ends of each axis, the corners or some of them, and points in between."""
        size, middle = len(low), (low + high) / 2
        if not size:
            return np.empty((0, 0))
        axes = np.eye(size, dtype=bool)
        corners = list(product([0, 1], repeat=size)) if size <= _ALL_CORNERS else self.random.random((_SAMPLES, size))
        shares = np.vstack([np.round(corners), self.random.random((_SAMPLES, size))])
        return np.vstack(
            [np.where(axes, low, middle), np.where(axes, high, middle), middle, low + shares * (high - low)]
        )

    def broken(self, options: Options) -> list[str]:
        """The constraints and bounds that are broken, if no policy here keeps them all.

        A sample that keeps them settles it. Otherwise the solver looks, as only it can meet an equality.
        """
        if self.fractions:
            return list(dict.fromkeys(self.fractions))
        if not (self.standing.holds.any() or self.beyond_bounds) and (self.low < self.high).any():
            self._add_best_point(options)
        if self.standing.holds.any():
            return []
        everywhere = [set(self.standing.broken(row)) for row in range(len(self.standing.holds))]
        at_centre = self.standing.broken(0)
        return [name for name in at_centre if all(name in names for names in everywhere)] or at_centre

    def _add_best_point(self, options: Options) -> None:
        low, high = self.policies(self.low[None]), self.policies(self.high[None])
        narrowed = partial(confined, self.statement, self.unordered, low, high)
        quick = replace(options, effort=Effort.LOCAL, is_study=True)
        results = Solver(replace(self.statement, goals={}), quick, narrowed).solve()
        error = results.errors.get(0)
        if error is None:
            self.points = np.vstack([self.points, self._point(results[0].policy)])
            self.standing = self.at(self.points)
        elif getattr(error, "status", "") != "infeasible" and np.isfinite(self.standing.objective).any():
            raise SolveError(f"The solver cannot tell whether a policy within the printed digits is feasible: {error}")

    def is_clearly_beaten(self) -> bool:
        """Whether a step along some axis does far better than any policy here can, so that none is the optimum."""
        if self.statement.goals or not 0 < len(self.centre) <= _SAMPLES or not self.standing.holds.all():
            return False
        steps = np.diag(self.high - self.low)
        points = self.centre + np.vstack([size * steps for size in (*_STRIDES, *-_STRIDES)])
        if self.stated.game and not self.stated.game.is_joint:
            return is_beaten(self.stated, self.policies(self.points), self.policies(points), 2 + len(self.centre))
        beyond = self.at(points)
        here, there = (standing.shortfall(self.standing.objective[0]) for standing in (self.standing, beyond))
        return bool((there[beyond.holds] < here.min() - self._reach(here) - _ACCURACY).any())

    def can_give(self, figure: Figure) -> bool:
        """Whether the figure follows from some policy here. Each figure may take its own."""
        points, errors = self.points, self._errors(figure, self.standing)
        for reach in 0.5 ** np.arange(_ROUNDS):
            if (abs(errors) <= figure.tolerance).any():
                return True
            if (errors < 0).any() and (errors > 0).any():
                below, above = (np.nanargmax(np.where(side > 0, -side, np.nan)) for side in (-errors, errors))
                return self._crosses(figure, points[below], points[above])
            if np.isnan(errors).all() or np.nanmin(abs(errors)) > figure.tolerance + self._reach(errors):
                return False
            nearest, half = points[np.nanargmin(abs(errors))], reach * (self.high - self.low)
            low, high = np.maximum(self.low, nearest - half), np.minimum(self.high, nearest + half)
            points = self._with_steepest_corner(figure, self._spread(low, high), low, high)
            errors = self._errors(figure, self.at(points))
        return bool((abs(errors) <= figure.tolerance).any())

    def _reach(self, errors: Array) -> float:
        """A generous guess at how far the values in the box may lie beyond those of its samples."""
        return float((2 + len(self.centre)) * (np.nanmax(errors) - np.nanmin(errors)))

    def _with_steepest_corner(self, figure: Figure, points: Array, low: Array, high: Array) -> Array:
        """Among many decisions, no random corner comes near the one at which each of them helps."""
        size = len(low)
        if size <= _ALL_CORNERS:
            return points
        errors = abs(self._errors(figure, self.at(points[: 2 * size])))
        return np.vstack([points, np.where(errors[:size] < errors[size:], low, high)])

    def _crosses(self, figure: Figure, below: Array, above: Array) -> bool:
        """Whether the figure is met on the way between two policies, and not jumped over at a price break."""
        for _ in range(_ROUNDS):
            points = np.linspace(below, above, 33)
            errors = self._errors(figure, self.at(points))
            if (abs(errors) <= figure.tolerance).any():
                return True
            first = max(int(np.argmax(errors > 0)), 1)
            below, above = points[first - 1], points[first]
        return False

    @staticmethod
    def _errors(figure: Figure, standing: Standing) -> Array:
        values = at_policies(figure, standing)
        return np.zeros(1) if values is None else np.where(np.isfinite(values), values - figure.value, np.nan)
