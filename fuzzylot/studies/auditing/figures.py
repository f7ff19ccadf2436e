"""Printed figures: the digits with which each was typed, and the part of a result that it stands for."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from enum import Enum, auto
from typing import Any

from fuzzylot.algebra.expression import Expr
from fuzzylot.errors import InputError
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.game import Game
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.shapes import DECISION_SHAPES, Profile, usual
from fuzzylot.studies.comparing.standing import varies_by_item
from fuzzylot.text import did_you_mean, shown

_USUAL = Profile()
_MOST_VERTICES = max(DECISION_SHAPES.values())
_MULTIPLIER = "multiplier_"
_ITEM = re.compile(r"(?P<name>[^\[\]]+)\[(?P<item>.+)\]")
_VERTEX = re.compile(r"(?P<name>.+?)(?:_(?P<plain>[1-9])|\[(?P<bracketed>[1-9])\])")


class Kind(Enum):
    DECISION = auto()
    OBJECTIVE = auto()
    DEFUZZIFIED = auto()
    """The defuzzified cost or profit, where a criterion is the objective."""
    FUZZY_OBJECTIVE = auto()
    OUTPUT = auto()
    MULTIPLIER = auto()
    SATISFACTION = auto()
    JOINT = auto()
    """A figure of the joint policy beside the equilibrium of a game."""
    GAIN = auto()


_FUZZY_RESULTS = (Kind.FUZZY_OBJECTIVE, Kind.OUTPUT)
_WHOLE_RESULTS = (Kind.OBJECTIVE, Kind.DEFUZZIFIED)
_WITHOUT_VERTICES = (Kind.SATISFACTION, Kind.JOINT, Kind.GAIN)


@dataclass(frozen=True)
class Target:
    kind: Kind
    name: str = ""
    vertices: tuple[int, ...] = ()
    """Counted from 1. The figure stands for each of them; without any, for a crisp or defuzzified value."""
    item: int | None = None
    profile: Profile = _USUAL
    """The levels at which the vertices of a fuzzy result are taken."""
    expression: Expr | None = None
    """Of an output that is not among the statement's: a player's cost or profit."""
    path: tuple[str, ...] = ()
    """To a figure of the joint policy, within the key `joint` of the result."""


@dataclass(frozen=True)
class Figure:
    name: str
    digits: Decimal
    target: Target
    is_exact: bool = False
    """True of a decision that is declared integer."""

    @property
    def value(self) -> float:
        return float(self.digits)

    @property
    def decimals(self) -> int:
        """Negative for a figure such as 1.2e3, whose last place is the hundreds."""
        return -int(self.digits.as_tuple().exponent)

    @property
    def unit(self) -> float:
        """Authors both round and cut, so a figure stands for anything within one unit of its last place."""
        return 0.0 if self.is_exact else float(Decimal(1).scaleb(-self.decimals))

    @property
    def tolerance(self) -> float:
        """Digits past the solver's own accuracy are not held against a paper."""
        accuracy = 1e-8 if self.target.kind is Kind.OBJECTIVE else 1e-7
        return 0.0 if self.is_exact else max(self.unit * (1 + 1e-9), accuracy * abs(self.value))

    def covers(self, value: float | None) -> bool:
        return value is not None and abs(value - self.value) <= self.tolerance


def as_digits(cell: Any) -> Decimal | None:
    """The number in a cell, with its trailing zeros; None if there is none."""
    try:
        digits = Decimal(cell.strip().replace("\u2212", "-")) if isinstance(cell, str) else None
    except InvalidOperation:
        return None
    if digits is None or not digits.is_finite() or abs(int(digits.as_tuple().exponent)) > 300:
        return None
    return digits if math.isfinite(float(digits)) else None


def read_figures(statement: Statement, cells: Mapping[str, Any], other_columns: list[str]) -> list[Figure]:
    """The figures of one row, a list of vertices giving one for each. `other_columns` serves only for advice."""
    figures: list[Figure] = []
    listed: list[Figure] = []
    faults = []
    for column, cell in cells.items():
        try:
            found = list(_figures_of(statement, column, cell, _target(statement, column, other_columns)))
            figures, listed = figures + found, listed + found * (len(found) > 1)
        except InputError as error:
            faults += error.faults
    figures = _with_whole_numbers(figures, listed)
    seen: dict[tuple[Any, ...], str] = {}
    for figure in figures:
        target = figure.target
        for vertex in target.vertices or (0,):
            if (first := seen.setdefault((target.kind, target.name, vertex, target.item), figure.name)) != figure.name:
                faults.append(f"{shown(first)} and {shown(figure.name)} are the same figure. Keep one.")
    if faults:
        raise InputError(dict.fromkeys(faults))
    return figures


def _figures_of(statement: Statement, column: str, cell: Any, target: Target) -> Iterator[Figure]:
    is_list = isinstance(cell, list | tuple)
    numbers = [digits for part in (cell if is_list else [cell]) if (digits := as_digits(part)) is not None]
    if not numbers or (is_list and len(numbers) != len(cell)):
        raise InputError(f"{column} = {shown(cell)}: give the number as it is printed, such as 206.24.")
    is_decision = target.kind is Kind.DECISION or target.path[:1] == ("decisions",)
    is_exact = is_decision and statement.choices[target.name].decision.integer
    if len(numbers) == 1:
        yield Figure(column, numbers[0], target, is_exact)
        return
    if target.kind in _WHOLE_RESULTS:
        target = replace(target, kind=Kind.FUZZY_OBJECTIVE)
    figures = [Figure(f"{column}_{i}", digits, target) for i, digits in enumerate(numbers, 1)]
    count = len(figures)
    if target.kind in _FUZZY_RESULTS and len(target.vertices) != 1 and count <= _MOST_VERTICES:
        yield from _as_one_number(sorted(figures, key=lambda figure: figure.digits))
    elif target.kind is Kind.DECISION and count == len(target.vertices):
        yield from (replace(x, target=replace(target, vertices=(i,))) for i, x in enumerate(figures, 1))
    elif target.kind is Kind.DECISION and count < len(target.vertices) == usual(count).width:
        yield from _as_one_number(figures)
    else:
        most = _MOST_VERTICES if target.kind in _FUZZY_RESULTS and len(target.vertices) != 1 else len(target.vertices)
        raise InputError(f"{column} has {count} vertices. Give {f'at most {most}' if most > 1 else 'one number'}.")


def _as_one_number(figures: list[Figure]) -> Iterator[Figure]:
    """These are all the vertices of a number. A triangle's peak stands for both ends of the core, and so on."""
    profile = usual(len(figures))
    sources = profile.spread(len(figures))
    for place, figure in enumerate(figures):
        vertices = tuple(i for i, source in enumerate(sources, 1) if source == place)
        yield replace(figure, target=replace(figure.target, vertices=vertices, profile=profile))


def _with_whole_numbers(figures: list[Figure], listed: list[Figure]) -> list[Figure]:
    """The columns NAME_1 to NAME_n of a result are one number with n vertices, and not some of the usual four.

    Worked out vertex by vertex, a paper's number need not ascend. A result always does, so the printed one is sorted.
    """
    families: dict[Target, dict[int, Figure]] = {}
    for figure in figures:
        if figure.target.kind in _FUZZY_RESULTS and len(figure.target.vertices) == 1 and figure not in listed:
            families.setdefault(replace(figure.target, vertices=()), {})[figure.target.vertices[0]] = figure
    moved: dict[Figure, Figure] = {}
    for family in families.values():
        is_whole = len(family) == max(family) > 2 and not (len(family) == 3 and family[2].digits == family[3].digits)
        if is_whole:
            ascending = sorted((family[i] for i in sorted(family)), key=lambda figure: figure.digits)
            moved |= zip(ascending, _as_one_number(ascending), strict=True)
        elif max(family) > _USUAL.width:
            raise InputError(f"{shown(family[max(family)].name)}: give all the vertices before it too.")
    return [moved.get(figure, figure) for figure in figures]


def figure_names(statement: Statement) -> list[str]:
    return list(_targets(statement))


def _targets(statement: Statement) -> dict[str, Target]:
    """A user's own names come last, so that they win."""
    targets = dict.fromkeys(("objective", goal_of(statement.model)), Target(Kind.OBJECTIVE))
    if statement.game:
        targets |= _of_game(statement, statement.game)
    elif statement.criterion:
        targets[goal_of(statement.model)] = Target(Kind.DEFUZZIFIED)
    targets["fuzzy_objective"] = Target(Kind.FUZZY_OBJECTIVE, vertices=(1, 2, 3, 4))
    if statement.goals:
        targets["satisfaction"] = Target(Kind.SATISFACTION)
    targets |= {name: Target(Kind.OUTPUT, name) for name in statement.outputs}
    for name in statement.choices:
        count = statement.vertex_count(name)
        targets[name] = Target(Kind.DECISION, name, tuple(range(1, count + 1)) if count > 1 else ())
    return targets


def _of_game(statement: Statement, game: Game) -> dict[str, Target]:
    """Under the names of a sweep's columns, and shorter ones: maker.objective, maker.profit or maker."""
    targets = {"gain": Target(Kind.GAIN)}
    for word in ("objective", goal_of(statement.model)):
        targets[f"joint.{word}"] = Target(Kind.JOINT, "objective", path=("objective",))
    for name, player in game.players.items():
        own = f"{name}.objective"
        for column in (name, own, f"{name}.{player.goal}"):
            targets[column] = Target(Kind.OUTPUT, own, expression=player.expression)
            targets[f"joint.{column}"] = Target(Kind.JOINT, own, path=("players", name, "objective"))
    for name in (name for name, choice in statement.choices.items() if not choice.vertex_names):
        targets[f"joint.{name}"] = Target(Kind.JOINT, name, path=("decisions", name))
    return targets


def _target(statement: Statement, column: str, other_columns: list[str]) -> Target:
    targets = _targets(statement)
    name, item = column, None
    names = statement.items.names if statement.items else ()
    if (parts := _ITEM.fullmatch(column)) and parts["item"] in names:
        name, item = parts["name"], names.index(parts["item"])
    target = targets.get(name) or _vertex_of(targets, name)
    if target is None and column.startswith(_MULTIPLIER):
        return Target(Kind.MULTIPLIER, column.removeprefix(_MULTIPLIER))
    if target is None:
        if parts and statement.items and parts["name"] in targets:
            if statement.items.idle and parts["item"] in statement.items.idle.names:
                raise InputError(
                    f"{shown(column)}: this item has no demand, so it has no figures. Leave the column out."
                )
            raise InputError(f"{shown(column)}: there is no such item.{did_you_mean(parts['item'], names[:200])}")
        advice = did_you_mean(column, [*targets, *other_columns]) or f" The figures are {', '.join(targets)}."
        raise InputError(f"the column {shown(column)} is no figure and no setting of this problem.{advice}")
    _check_item(statement, column, target, item)
    return replace(target, item=item)


def _vertex_of(targets: Mapping[str, Target], column: str) -> Target | None:
    parts = _VERTEX.fullmatch(column)
    whole = targets.get(parts["name"]) if parts else None
    if parts is None or whole is None or whole.kind in _WITHOUT_VERTICES:
        return None
    vertex = int(parts["plain"] or parts["bracketed"])
    count = len(whole.vertices) if whole.kind is Kind.DECISION else _MOST_VERTICES
    if vertex > count:
        has = f"has the vertices 1 to {count}" if count else "is crisp, and has no vertices"
        raise InputError(f"{shown(column)}: {parts['name']} {has}.")
    return replace(whole, kind=Kind.FUZZY_OBJECTIVE if whole.kind in _WHOLE_RESULTS else whole.kind, vertices=(vertex,))


def _check_item(statement: Statement, column: str, target: Target, item: int | None) -> None:
    if statement.items is None:
        return
    if target.kind is Kind.DECISION:
        differs = not statement.choices[target.name].shared
    elif target.kind is Kind.OUTPUT:
        differs = varies_by_item(statement, statement.outputs[target.name])
    else:
        differs = False
    if differs and item is None:
        raise InputError(f'{shown(column)} differs by item. Name one, as in "{column}[{statement.items.names[0]}]".')
    if item is not None and target.kind not in (Kind.DECISION, Kind.OUTPUT):
        raise InputError(f"{shown(column)}: only a decision or a definition is audited by item. Give the total.")
