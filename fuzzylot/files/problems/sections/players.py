"""The [players] table, checked against the order of moves, the decisions and the constraints."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

from fuzzylot.algebra.expression import call
from fuzzylot.files.problems.entries import Entries, offer, path_to
from fuzzylot.files.problems.indexed.keys import name_in
from fuzzylot.files.problems.keys import PLAYER
from fuzzylot.files.problems.kinds import read_record
from fuzzylot.files.problems.orders import ORDER_ADVICE
from fuzzylot.formulations.game import GAME, JOINT, NASH, Game, Order, Player, order_text
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.language.tokens import is_name
from fuzzylot.formulations.statement import Choice, Statement
from fuzzylot.text import shown

_GOALS = ("cost", "profit")
_EXAMPLE = '{ profit = "(w - c)*D", chooses = ["w"] }'
_OWN_OBJECTIVE = "each player has a cost or a profit, and the objective is their total"
_NOT_IN_A_GAME = {
    "cost": _OWN_OBJECTIVE,
    "profit": _OWN_OBJECTIVE,
    "extra_cost": _OWN_OBJECTIVE,
    "criterion": _OWN_OBJECTIVE,
    "goals": "a player has one cost or profit, and no goals",
    "items": "players and their decisions cannot be indexed by items",
    "closed_form": "formulas are not compared with an equilibrium. Audit their figures under [[printed]]",
}


def read_player(entries: Entries, name: str, value: Any) -> dict[str, Any] | None:
    """The canonical entry."""
    where, before = path_to("players", name), len(entries.faults)
    if "[" in name:
        entries.faults.append(f"{where}: players cannot be indexed. Give each one an entry of its own.")
    elif not is_name(name):
        entries.faults.append(f"{where}: a player's name is made of letters, digits and _, and starts with a letter.")
    elif name in (NASH, JOINT):
        entries.faults.append(f'{where}: "{name}" is a kind of game. Choose another name.')
    if not isinstance(value, Mapping):
        entries.refuse(where, value, f"a player has a cost or a profit, and chooses decisions, as in {_EXAMPLE}.")
        return None
    table = read_record(entries, where, value, PLAYER)
    if sum(goal in table for goal in _GOALS) != 1:
        entries.faults.append(f"{where}: a player has either a cost or a profit. Give one, as in {_EXAMPLE}.")
    return {key: table[key] for key in PLAYER if key in table} if len(entries.faults) == before else None


def texts_of(entry: Mapping[str, Any]) -> list[str]:
    return [entry[goal] for goal in _GOALS if goal in entry]


def key_faults(top: Mapping[str, Any], players: Collection[str], is_custom: bool) -> Iterator[str]:
    """Of the keys that must, or must not, stand beside [players]. `top` has all the keys of the problem."""
    if not players:
        if GAME in top:
            yield f"{GAME}: it gives the order in which players move, and there are none. Add [players]."
        return
    if not is_custom:
        yield 'players: they bring their own costs and profits, so the model must be "custom".'
    if len(players) < 2:
        yield "players: a game takes two or more. Add another, or state the one cost or profit without [players]."
    if GAME not in top:
        yield f"{GAME} is missing. Add it above the first [table]. {ORDER_ADVICE}"
    for key, reason in _NOT_IN_A_GAME.items():
        if key in top and top[key] != {}:
            yield f"{key} cannot stand beside [players]: {reason}. Remove one of the two."


def total_text(players: Mapping[str, Mapping[str, Any]]) -> tuple[Literal["cost", "profit"], str]:
    """Whether the total is a cost or a profit, and its formula as it is shown."""
    goal: Literal["cost", "profit"] = "profit" if any("profit" in entry for entry in players.values()) else "cost"
    terms = [f"{'+' if goal in entry else '-'} ({texts_of(entry)[0]})" for entry in players.values()]
    return goal, " ".join(terms).removeprefix("+ ")


def named_players(entries: Entries, constraints: Mapping[str, Any], players: Collection[str]) -> dict[str, str]:
    """For each constraint that names a player, that player."""
    named = {
        name: entry["player"] for name, entry in constraints.items() if isinstance(entry, Mapping) and "player" in entry
    }
    for name, player in named.items():
        if player not in players:
            advice = offer(player, players) if players else "Add [players], or remove this key."
            entries.refuse(f"{path_to('constraints', name)}.player", player, f"there is no such player. {advice}")
    return named


def write_out_game(
    scope: Scope,
    table: Mapping[str, Any],
    order: Order | None,
    choices: Mapping[str, Choice],
    restricted: Mapping[str, str],
) -> Game | None:
    """None if there are no players, or one has a fault."""
    players = {name: _player(scope, name, entry) for name, entry in table.items() if entry is not None}
    if not table or len(players) < len(table):
        return None
    scope.faults.extend(_owner_faults(players, choices))
    faults = list(order_faults(order, players, choices)) if order else []
    scope.faults.extend(faults)
    return Game(players, order if order and not faults else NASH, restricted)


def _player(scope: Scope, name: str, entry: Mapping[str, Any]) -> Player:
    goal = "profit" if "profit" in entry else "cost"
    where, text = f"{path_to('players', name)}.{goal}", entry[goal]
    expression = scope.expression(where, text)
    traits = scope.inspector(expression)
    if not traits.decides and not traits.broken:
        scope.refuse(where, text, "it holds no decision, so nothing in the game can change it. Use one.")
    return Player(name, text, expression, goal == "profit", tuple(entry.get("chooses", ())))


def _owner_faults(players: Mapping[str, Player], choices: Mapping[str, Choice]) -> Iterator[str]:
    for player in players.values():
        for name in player.chooses:
            if name not in choices:
                where = f"{path_to('players', player.name)}.chooses"
                if name_in(name) in choices:
                    yield f"{where}: all members of a decision belong to one player. Write {name_in(name)}."
                else:
                    yield f"{where}: {shown(name)} is not under [decisions]. {offer(name, choices)}"
    for name, choice in choices.items():
        where, owners = path_to("decisions", name), [each.name for each in players.values() if name in each.chooses]
        if choice.fixed is None and not owners:
            yield f"{where} belongs to no player. Fix it, or list it under chooses for {' or '.join(players)}."
        elif choice.fixed is None and len(owners) > 1:
            yield f"{where} is under chooses for {' and '.join(owners)}. A decision belongs to one player: keep one."


def order_faults(order: Order, players: Mapping[str, Player], choices: Mapping[str, Choice]) -> Iterator[str]:
    """A player who chooses nothing need not be listed."""
    if isinstance(order, str):
        return
    where = f"{GAME} = {order_text(order)}"
    counts = Counter(name for stage in order for name in ([stage] if isinstance(stage, str) else stage))
    for name, count in counts.items():
        if name not in players:
            yield f"{where}: {shown(name)} is no player. {offer(name, [*players, NASH, JOINT])}"
        elif count > 1:
            yield f"{where}: {name} moves more than once. List each player once."
    if counts.keys() <= players.keys():
        for name in (name for name, player in players.items() if player.chooses and name not in counts):
            yield f"{where}: {name} never moves. List each player who chooses something."
    if len(order) > 2:
        yield f"{where}: a game of three or more stages is not supported. Give one stage, or a leader and followers."
    elif len(order) == 2 and not isinstance(order[0], str):
        yield f"{where}: a game with several leaders is not supported. Give one leader, or let all move at once."
    elif len(order) == 2 and (leader := players.get(str(order[0]))):
        for name in (name for name in leader.chooses if name in choices):
            if choices[name].vertex_names and choices[name].fixed is None:
                yield f"{where}: a leader's decision must be crisp, and {name} is {choices[name].shape}. Make it crisp."


def with_game(statement: Statement, game: Game | None) -> Statement:
    """The objective is the total of the players' defuzzified values. Where that is not the defuzzified value of the
    fuzzy total, a criterion states it."""
    if game is None:
        return statement
    ranking, players = statement.ranking, game.players.values()
    subtracts = any(game.sign_in_total(player) < 0 for player in players)
    adds_up = ranking.is_linear and statement.arithmetic != "extension" and (ranking.is_symmetric or not subtracts)
    criterion = None if adds_up else game.added_up(call("defuzzified", player.expression) for player in players)
    # The key "cap[i]" states the constraint cap.
    restricted = {key if key in statement.constraints else name_in(key): name for key, name in game.restricted.items()}
    return replace(statement, game=replace(game, restricted=restricted), criterion=criterion)
