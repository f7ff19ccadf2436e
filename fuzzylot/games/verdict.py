"""The check of a profile, by a solve of each player's own problem. Only here does a game get its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.engine.options import Options
from fuzzylot.engine.result import Result
from fuzzylot.games.replies import REGRET, Responder


@dataclass(frozen=True)
class Regret:
    amount: float
    """The most that the player could gain by moving alone. It is infinite if the profile breaks a constraint of the
    player, or the player's problem has no optimum."""
    tolerance: float
    reply: Result | None
    """The optimum of the player's own problem, if there is anything to choose."""


@dataclass(frozen=True)
class Verdict:
    is_equilibrium: bool
    is_global: bool


def verdict(regrets: Sequence[Regret], leader_is_feasible: bool = True, leader_is_proved: bool = True) -> Verdict:
    """`regrets` are those of all the players in the last stage."""
    is_equilibrium = leader_is_feasible and all(regret.amount <= regret.tolerance for regret in regrets)
    replies_are_proved = all(regret.reply is None or regret.reply.is_global for regret in regrets)
    return Verdict(is_equilibrium, is_equilibrium and replies_are_proved and leader_is_proved)


def regrets_at(players: Sequence[Responder], profiles: Array, options: Options) -> list[list[Regret]]:
    """For each profile, the regret of each player."""
    return [list(regrets) for regrets in zip(*(_regrets(player, profiles, options) for player in players), strict=True)]


def _regrets(player: Responder, profiles: Array, options: Options) -> list[Regret]:
    replies, losses = player.reply(profiles, options), player.feasible_losses(profiles)
    best_losses = player.sign * replies.results.objective if replies.results else losses
    tolerances = REGRET * player.sizes(profiles)
    regrets = []
    for i in range(len(profiles)):
        if replies.found[i] and np.isfinite(losses[i]):
            amount = max(float(losses[i] - best_losses[i]), 0.0)
            regrets.append(Regret(amount, float(tolerances[i]), replies.results[i] if replies.results else None))
        else:
            regrets.append(Regret(np.inf, 0.0, None))
    return regrets
