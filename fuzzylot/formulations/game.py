"""The players of a problem and their order of moves, as plain data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from fuzzylot.algebra.expression import Expr, total
from fuzzylot.errors import InputError

GAME, NASH, JOINT = "game", "nash", "joint"

Order = str | list[str | list[str]]
"""The key `game`: "nash", "joint", or the stages, each a player or a list of those who move at once."""


@dataclass(frozen=True)
class Player:
    name: str
    text: str
    expression: Expr
    """The cost or profit, not yet defuzzified."""
    maximises: bool
    chooses: tuple[str, ...]

    @property
    def goal(self) -> str:
        return "profit" if self.maximises else "cost"


@dataclass(frozen=True)
class Game:
    players: Mapping[str, Player]
    order: Order
    restricted: Mapping[str, str]
    """For each constraint that names a player, that player."""

    @property
    def is_joint(self) -> bool:
        return self.order == JOINT

    @property
    def leader(self) -> Player | None:
        if isinstance(self.order, str) or len(self.order) == 1:
            return None
        return self.players[str(self.order[0])]

    @property
    def last_stage(self) -> list[Player]:
        """The followers, or all players if there is no leader."""
        return [player for player in self.players.values() if player is not self.leader]

    @property
    def maximises(self) -> bool:
        """Whether the total is the profits less the costs. If not, it is the sum of the costs."""
        return any(player.maximises for player in self.players.values())

    def with_members(self, members_of: Callable[[str], list[str]]) -> "Game":
        """An indexed decision or constraint belongs to its player with all its members."""
        players = {
            name: replace(player, chooses=tuple(member for own in player.chooses for member in members_of(own)))
            for name, player in self.players.items()
        }
        restricted = {member: player for name, player in self.restricted.items() for member in members_of(name)}
        return Game(players, self.order, restricted)

    def sign_in_total(self, player: Player) -> int:
        return 1 if player.maximises == self.maximises else -1

    @property
    def total(self) -> Expr:
        """Not yet defuzzified."""
        return self.added_up(player.expression for player in self.players.values())

    def added_up(self, shares: Iterable[Expr]) -> Expr:
        """The total, from an expression for each player."""
        pairs = zip(self.players.values(), shares, strict=True)
        return total(share if self.sign_in_total(player) > 0 else -share for player, share in pairs)


def refuse_game(game: Game | None, work: str) -> None:
    """For work that needs one objective."""
    if game is not None:
        raise InputError(
            f"players: {work} needs one cost or profit, and a game has one for each player. A game can be solved, "
            "swept, audited and reported. For anything else, state one player's problem, or the total, alone."
        )


def order_text(order: Order) -> str:
    """On one line, as `--set game=...` reads it: nash, or [maker, [north, south]]."""
    return order if isinstance(order, str) else f"[{', '.join(map(order_text, order))}]"  # type: ignore[arg-type]
