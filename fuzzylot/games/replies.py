"""One player's view of many profiles at once: what each is worth, and the best reply to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.assessment import TOLERANCE, Assessment, assess
from fuzzylot.engine.options import Options
from fuzzylot.engine.results import Results
from fuzzylot.engine.road import Solver
from fuzzylot.formulations.game import Player
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import FuzzyArray
from fuzzylot.games.problems import TIE_WEIGHT, game_of, own_problem, tilted_problem
from fuzzylot.games.profiles import Space

REGRET = 1e-6
"""The tolerance of a proof: the share of a player's objective that counts as no gain."""
_DEFAULT_SECONDS = 600.0
_LEAST_SECONDS = 0.5
_NUDGE = 0.01


class Budget:
    """The options of all the solves of one game, which share its time limit."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self._end = monotonic() + (options.time_limit or _DEFAULT_SECONDS)

    @property
    def is_spent(self) -> bool:
        """A tenth of the time is kept for the check of the point that has been found."""
        return self._end - monotonic() < 0.1 * (self.options.time_limit or _DEFAULT_SECONDS)

    @property
    def for_proofs(self) -> Options:
        left = self.options.time_limit and max(self._end - monotonic(), _LEAST_SECONDS)
        return replace(self.options, time_limit=left, progress=None)

    def for_search(self, is_careful: bool) -> Options:
        """Unless it is careful, a search skips the global search for each reply."""
        proofs = self.for_proofs
        quick = Options.for_rows(proofs.solver, time_limit=proofs.time_limit)
        return replace(quick, effort=proofs.effort) if is_careful else quick


@dataclass
class Replies:
    profiles: Array
    """With the player's decisions replaced, where there is a best reply."""
    status: Array
    """Of each solve: "optimal", "infeasible" and so on."""
    results: Results | None = None
    """None if the player has nothing to choose."""

    @property
    def found(self) -> Array:
        return np.isin(self.status, ("optimal", "feasible"))


class Responder:
    def __init__(self, statement: Statement, player: Player, space: Space) -> None:
        self.statement, self.player, self.space = statement, player, space
        self.problem = own_problem(statement, player)
        self.columns = space.columns(player)
        self.others = np.delete(np.arange(len(space.keys)), self.columns)
        self.sign = -1 if player.maximises else 1
        """An objective times this is a loss, of which less is better."""
        self._compiled: dict[bool, dict[Any, Any]] = {False: {}, True: {}}

    def assess(self, profiles: Array) -> Assessment:
        return assess(self.problem, self.space.values(profiles))

    def losses(self, profiles: Array) -> tuple[Array, Array]:
        """The loss of each profile, and the share by which it breaks the player's constraints. Both are infinite
        where the objective has no value."""
        found = self.assess(profiles)
        loss = np.broadcast_to(self.sign * found.objective, len(profiles))
        violation = np.max([np.zeros(len(found.objective)), *found.violations.values()], axis=0)
        has_value = np.isfinite(loss) & ~np.isnan(violation)
        return np.where(has_value, loss, np.inf), np.where(has_value, violation, np.inf)

    def feasible_losses(self, profiles: Array) -> Array:
        loss, violation = self.losses(profiles)
        return np.where(violation <= TOLERANCE, loss, np.inf)

    def sizes(self, profiles: Array) -> Array:
        """What a gain is measured against: the objective, or where that is about 0 because its terms cancel, its
        change as decisions move by 1 %."""
        count, width = profiles.shape
        moves = np.vstack([np.zeros(width), np.eye(width), np.ones(width)])
        steps = _NUDGE * self.space.sizes(profiles)
        steps = np.where(profiles + steps > self.space.upper, -steps, steps)
        moved = (profiles + moves[:, None, :] * steps).reshape(len(moves) * count, width)
        losses = self.losses(moved)[0].reshape(len(moves), count)
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num(abs(losses - losses[0]), nan=0.0, posinf=0.0)
        return np.asarray(np.maximum(np.nan_to_num(abs(losses[0]), posinf=0.0), changes.max(axis=0)))

    def reply(self, profiles: Array, options: Options, tie_weights: Array | None = None) -> Replies:
        """With `tie_weights`, the player also cares that much for the leader's objective."""
        if not len(self.columns):
            is_feasible = np.isfinite(self.feasible_losses(profiles))
            return Replies(profiles, np.where(is_feasible, "optimal", "infeasible"))
        is_tilted = tie_weights is not None
        solver = Solver(self._tilted if is_tilted else self.problem, options, compiled=self._compiled[is_tilted])
        results = solver.solve(
            {} if tie_weights is None else {TIE_WEIGHT: FuzzyArray.crisp(tie_weights)},
            fixed=self.space.values(profiles, self.others),
            starts=self.space.values(profiles, self.columns),
        )
        replied = np.where(results.solved[:, None], self.space.profiles(results.decisions), profiles)
        replied[:, self.others] = profiles[:, self.others]
        return Replies(replied, results.status, results)

    @cached_property
    def _tilted(self) -> Statement:
        leader = game_of(self.statement).leader
        assert leader is not None
        return tilted_problem(self.statement, self.player, leader)
