"""A game as sentences and tables: the equilibrium beside the joint policy, player by player."""

from collections.abc import Iterator, Mapping
from typing import Any

from fuzzylot.engine.result import Result
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.game import Game, Player
from fuzzylot.formulations.statement import Statement
from fuzzylot.views import words
from fuzzylot.views.tables import Table, shortened

Record = Mapping[str, Any]

_MOST_ROWS = 1000
_NO_GAIN = 1e-7
"""A smaller share of the total is the solver's rounding."""


def _game(statement: Statement) -> Game:
    assert statement.game is not None
    return statement.game


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def kind_of_outcome(game: Game) -> str:
    return "joint optimum" if game.is_joint else "Stackelberg equilibrium" if game.leader else "Nash equilibrium"


def game_verdict(result: Result) -> str:
    game = _game(result.statement)
    kind = kind_of_outcome(game) + (f" with {game.leader.name} as leader" if game.leader else "")
    if result.status != "optimal":
        return f"{kind}, as far as the time limit allowed"
    return f"{kind}, {'proved global' if result.is_global else 'not proved global'}"


def game_sentence(result: Result) -> str:
    statement, record = result.statement, result.to_dict(most=0)
    game, policy = _game(statement), words.policy(record["decisions"])
    total = f"a total {goal_of(statement.model)} of {words.number(result.objective)}"
    found = "" if result.is_global else " found"
    return f"The {kind_of_outcome(game)}{found} has {policy}, with {total}. {_gain_sentence(result)}".strip()


def _gain_sentence(result: Result) -> str:
    game, gain = _game(result.statement), result.extras["gain"]
    if game.is_joint or gain is None:
        return ""
    if gain <= _NO_GAIN * abs(result.objective):
        return "The joint policy does no better."
    share = f", or {words.number(100 * gain / abs(result.objective), 3)} %" if result.objective else ""
    benefit = ("earns {} more" if game.maximises else "saves {}").format(words.number(gain, 6))
    return f"The joint policy {benefit}{share}."


def outcome_tables(result: Result) -> list[Table]:
    statement, record = result.statement, result.to_dict(most=0)
    game = _game(statement)
    joint = {} if game.is_joint else record["joint"] or {}
    rows = [row for player in game.players.values() for row in _rows_of(statement, player, record, joint)]
    rows += _total_rows(statement, record, joint)
    headers = ("player", "name", "joint" if game.is_joint else "equilibrium", "joint")
    notes = [*filter(None, [_gain_sentence(result), _about_transfers(record, joint), _about_regrets(game, record)])]
    title = "The joint policy" if game.is_joint else "The equilibrium and the joint policy"
    others = [(name, words.fuzzy(x)) for name, x in record["outputs"].items()]
    owned = {name for player in game.players.values() for name in player.chooses}
    others += [(name, f"{words.decision(x)} (fixed)") for name, x in record["decisions"].items() if name not in owned]
    tables = [Table(title, headers, rows, (2, 3), notes), Table("Other figures", ("name", headers[2]), others, (1,))]
    return [shortened(table, _MOST_ROWS) for table in tables if table.rows]


def _rows_of(statement: Statement, player: Player, record: Record, joint: Record) -> Iterator[list[str]]:
    rows = []
    for name in player.chooses:
        cells = [
            words.decision(x["decisions"][name]) if name in x.get("decisions", ()) else "" for x in (record, joint)
        ]
        rows.append([name + " (fixed)" * bool(statement.choices[name].fixed), *cells])
    rows += _objective_rows(player.goal, [x.get("players", {}).get(player.name) for x in (record, joint)])
    for place, row in enumerate(row for row in rows if any(row[1:])):
        yield [player.name * (place == 0), *row]


def _total_rows(statement: Statement, record: Record, joint: Record) -> list[list[str]]:
    rows = _objective_rows(goal_of(statement.model), [record, joint])
    return [["total" * (place == 0), *row] for place, row in enumerate(rows)]


def _objective_rows(goal: str, shares: list[Any]) -> list[list[str]]:
    rows = [[goal, *(words.number(share["objective"], 8) if share else "" for share in shares)]]
    if any(len(set(share["fuzzy_objective"])) > 1 for share in shares if share):
        rows.append([f"fuzzy {goal}", *(words.fuzzy(share["fuzzy_objective"], 6) if share else "" for share in shares)])
    return rows


def _about_transfers(record: Record, joint: Record) -> str:
    transfers = [name for name in record["decisions"] if joint and name not in joint["decisions"]]
    if not transfers:
        return ""
    verb = "moves" if len(transfers) == 1 else "move"
    return f"The joint policy leaves the shares open: {_listed(transfers)} only {verb} money between the players."


def _about_regrets(game: Game, record: Record) -> str:
    regrets = {name: share["regret"] for name, share in record["players"].items() if share["regret"] is not None}
    if not regrets:
        return ""
    is_proved = record["optimality"] == "global"
    who = "No follower" if game.leader else "No player"
    worst = max(regrets.values())
    amount = f" more than {worst:.2g}" if worst else ""
    if not is_proved:
        return f"{who} was found to gain{amount} by moving alone, in a solve of each one's own problem."
    return f"{who} can gain{amount} by moving alone, as a solve of each one's own problem proves."


def multipliers_by_player(result: Result) -> Table:
    """Of an equilibrium. Those of a joint policy are ordinary ones."""
    statement, entries = result.statement, result.constraints.entries()
    rows = []
    for name, share in result.extras["players"].items():
        for constraint, multiplier in share["multipliers"].items():
            stated = statement.constraints.get(constraint)
            is_equality = stated is not None and stated.comparisons[0].relation == "=="
            entry = entries[constraint] | {"multiplier": multiplier}
            meaning = words.worth(entry, _game(statement).players[name].goal, is_equality)
            rows.append([constraint, name, words.number(multiplier, 5), meaning])
    if not rows:
        return Table("Multipliers", notes=["There are none: the game has no constraints, and no bound binds."])
    note = "A multiplier is in its player's own cost or profit. A leader's foresees how the followers would reply."
    return Table("Multipliers", ("constraint", "player", "multiplier", "at the equilibrium"), rows, (2,), [note])


def players_table(game: Game) -> Table:
    def moves(player: Player) -> str:
        if game.is_joint or not game.leader:
            return "jointly" if game.is_joint else "at once"
        return "first" if player is game.leader else "second"

    rows = [
        (x.name, f"{'maximises' if x.maximises else 'minimises'} {x.text}", ", ".join(x.chooses), moves(x))
        for x in game.players.values()
    ]
    return Table("Players", ("player", "objective", "chooses", "moves"), rows)
