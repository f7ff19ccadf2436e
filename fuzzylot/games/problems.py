"""The ordinary problems that a game is made of: each player's own, and the joint one."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fuzzylot.algebra.expression import Expr, call, names_in, symbol
from fuzzylot.formulations.game import Game, Player
from fuzzylot.formulations.statement import Rule, Statement, without_vertex
from fuzzylot.fuzzy.number import FuzzyNumber

TIE_WEIGHT = "weight of the leader"
"""The name of a parameter. No user's name has a space."""


def game_of(statement: Statement) -> Game:
    assert statement.game is not None
    return statement.game


def decisions_in(statement: Statement, *roots: Expr) -> set[str]:
    return {without_vertex(name, statement.choices) for name in names_in(*roots)} & statement.choices.keys()


def decisions_of_constraint(statement: Statement, constraint: Rule) -> set[str]:
    return decisions_in(statement, *(side for each in constraint.comparisons for side in (each.left, each.right)))


def free_decisions(statement: Statement, player: Player) -> list[str]:
    return [name for name, choice in statement.choices.items() if name in player.chooses and choice.fixed is None]


def constraints_of(statement: Statement, player: Player) -> dict[str, Rule]:
    """A constraint restricts the player whom it names, or else those of its decisions' owners who move last."""
    game = game_of(statement)

    def restricts(name: str, constraint: Rule) -> bool:
        if name in game.restricted:
            return game.restricted[name] == player.name
        used = decisions_of_constraint(statement, constraint)
        owners = [each for each in game.last_stage if used.intersection(free_decisions(statement, each))]
        return player in (owners or ([game.leader] if game.leader else game.last_stage))

    return {name: constraint for name, constraint in statement.rules.items() if restricts(name, constraint)}


def joint_constraints(statement: Statement) -> dict[str, Rule]:
    return {name: rule for name, rule in statement.rules.items() if name not in game_of(statement).restricted}


def own_problem(statement: Statement, player: Player) -> Statement:
    """The other players' decisions are still free in it. They are fixed in each solve."""
    texts = {"cost": None, "profit": None, player.goal: player.text}
    return replace(
        statement,
        model=replace(statement.model, **texts),  # type: ignore[arg-type]
        objective=player.expression,
        criterion=None,
        rules=constraints_of(statement, player),
        outputs={},
        game=None,
        warnings=(),
    )


def tilted_problem(statement: Statement, follower: Player, leader: Player) -> Statement:
    """The follower's problem, with a little of the leader's objective added. `TIE_WEIGHT` says how much."""
    own, weight = own_problem(statement, follower), symbol(TIE_WEIGHT)
    weight = weight if leader.maximises == follower.maximises else -weight
    criterion = call("defuzzified", follower.expression) + weight * call("defuzzified", leader.expression)
    return replace(own, criterion=criterion, parameters={**own.parameters, TIE_WEIGHT: FuzzyNumber(1)})


def total_problem(statement: Statement, constraints: Mapping[str, Rule]) -> Statement:
    return replace(statement, rules=constraints, game=None, warnings=())


def with_fixed(statement: Statement, values: Mapping[str, Collection[float]]) -> Statement:
    """`values` has the vertices of each decision to fix."""
    fixed = {name: replace(statement.choices[name], fixed=tuple(map(float, x))) for name, x in values.items()}
    return replace(statement, choices={**statement.choices, **fixed})
