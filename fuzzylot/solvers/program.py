"""A crisp program as the solvers see it. It knows nothing fuzzy and no inventory."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, const, holding, symbol

Relation = Literal["<=", ">=", "=="]
Kind = Literal["stated", "order", "bound", "case", "step", "hidden"]
"""Stated by the user; the order of a fuzzy decision's vertices; a decision's min or max; the boundary of a case, or of
a step of `ceil` or `floor`; or added by a method for its own use, and never reported."""

EACH = "\0each"
"""In a program with `items`, the item of a variable or a constraint of which every item has a copy."""


class ConstraintId(NamedTuple):
    """Says which constraint is meant. Its text is for display, and is never parsed."""

    name: str
    kind: Kind = "stated"
    index: tuple[Hashable, ...] = ()  # type: ignore[assignment]
    """Its members of sets, or the vertex of an order constraint."""
    item: str | None = None

    def __str__(self) -> str:
        index = f"[{','.join(map(str, self.index))}]" if self.index else ""
        return self.name + index + ("" if self.item in (None, EACH) else f"[{self.item}]")

    @property
    def family(self) -> ConstraintId:
        """What its copies for all items and all members have in common."""
        return ConstraintId(self.name, self.kind, self.index if self.kind == "order" else ())


@dataclass(frozen=True)
class Variable:
    key: Hashable
    """The name of its symbol."""
    name: str
    """What users call it. The vertices of Q, and a decision's copies for all items or members, share one name."""
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False
    start: float | None = None
    item: str | None = None
    breakpoints: tuple[float, ...] = ()
    natural: tuple[float, float] = (-math.inf, math.inf)
    """The bounds without which it makes no sense. Only tighter ones can be part of a conflict."""
    hidden: bool = False
    index: tuple[Hashable, ...] = ()
    """Its members of sets."""

    @property
    def label(self) -> str:
        return str(ConstraintId(self.name, "bound", self.index, self.item))

    def bound_id(self, side: str) -> ConstraintId:
        return ConstraintId(f"{self.name}.{side}", "bound", self.index, self.item)

    def bound_name(self, side: str) -> str:
        return str(self.bound_id(side))


@dataclass(frozen=True)
class Constraint:
    """One comparison. The two sides of `a <= x <= b`, and the parts of a fuzzy constraint, share one id."""

    id: ConstraintId
    body: Expr
    relation: Relation
    bound: Expr
    is_strict: bool = False
    """Whether the two sides may not be equal."""

    @cached_property
    def residual(self) -> Expr:
        """At most 0, or exactly 0, where the constraint holds."""
        return self.bound - self.body if self.relation == ">=" else self.body - self.bound


def hidden(name: str, body: Expr, relation: Relation, bound: Expr, is_strict: bool = False) -> Constraint:
    """A constraint that a method adds for its own use."""
    return Constraint(ConstraintId(name, "hidden"), body, relation, bound, is_strict)


@dataclass(frozen=True)
class Goal:
    """A further objective. Its expressions are negated if it is maximised, so that less is always better."""

    name: str
    sign: int
    weight: float
    value: Expr
    best: Expr | None
    worst: Expr | None
    lower_side: tuple[Expr, Expr] | None = None
    """For a goal with two sides, the best and the worst below its target. `best` and `worst` are those above."""
    role: Literal["stated", "soft", "objective"] = "stated"
    """A soft constraint's worst may equal its best. The objective's limits are those of Werners' method."""


@dataclass(frozen=True)
class Items:
    """Makes a program the template of a typical item, in which `sum(x)` adds x up over all of them."""

    names: Sequence[str]
    parameters: Collection[Hashable]
    """Those that differ by item."""
    written_out: Callable[[], Program]
    """Gives the same program with every item's variables and constraints spelled out."""
    copies_of: Callable[[Any], Sequence[Hashable]]
    """For a symbol of the template, its names in that program."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `objective` subject to `constraints`.

    Arrays for it have a row a scenario, and a column for each of `columns`, `parameters` or `constraints`. With
    `items`, whatever differs by item has a column for each, side by side.
    """

    variables: tuple[Variable, ...]
    parameters: tuple[Hashable, ...]
    """The other symbols."""
    objective: Expr
    """A profit stands here negated, and `maximises` says so."""
    constraints: tuple[Constraint, ...]
    maximises: bool = False
    lower_bound: Expr | None = None
    """A simpler expression that never exceeds the objective. It may be the max of two, with the tighter one first."""
    prefers_narrow: bool = False
    """Whether optima may tie along the order constraints, so that the narrowest fuzzy decision is to be chosen."""
    goals: tuple[Goal, ...] = ()
    aggregation: str = ""
    """With goals, their satisfaction is maximised, combined in this way. The objective then only breaks ties."""
    frontier: Hashable | None = None
    """In place of that: a parameter that runs from 0 at the first goal's optimum to 1 at the second's."""
    items: Items | None = None
    gamma: Expr | None = None
    """Under Torabi and Hassini's aggregation, the weight of the least satisfaction."""

    @cached_property
    def continuous(self) -> list[Variable]:
        return [variable for variable in self.variables if not variable.integer]

    @cached_property
    def integers(self) -> list[Variable]:
        return [variable for variable in self.variables if variable.integer]

    @cached_property
    def columns(self) -> list[Variable]:
        """The variables in the order in which points have them: the continuous ones first."""
        return [*self.continuous, *self.integers]

    @cached_property
    def keys(self) -> list[Hashable]:
        return [variable.key for variable in self.columns]

    @cached_property
    def inputs(self) -> list[Hashable]:
        return [*self.keys, *self.parameters]

    @cached_property
    def residuals(self) -> list[Expr]:
        return [constraint.residual for constraint in self.constraints]

    @cached_property
    def equalities(self) -> Array:
        return np.array([constraint.relation == "==" for constraint in self.constraints], bool)

    @cached_property
    def roots(self) -> list[Expr]:
        """The objective, and then the body and the bound of each constraint."""
        return [self.objective, *(side for each in self.constraints for side in (each.body, each.bound))]

    @cached_property
    def varying(self) -> set[Expr]:
        """The nodes under `roots` that depend on a variable."""
        return holding(self.roots, set(self.keys))

    def with_roots(self, roots: Sequence[Expr]) -> Program:
        sides = zip(self.constraints, roots[1::2], roots[2::2], strict=True)
        constraints = tuple(replace(each, body=body, bound=bound) for each, body, bound in sides)
        return replace(self, objective=roots[0], constraints=constraints)

    def given(self, keys: Collection[Hashable]) -> Program:
        """The program with these variables turned into further parameters."""
        free = tuple(variable for variable in self.variables if variable.key not in keys)
        return replace(self, variables=free, parameters=(*self.parameters, *keys))

    def bounds_as_constraints(self) -> Program:
        """The same program with each bound that a user has set as a constraint, so that it can be dropped."""
        constraints, variables = list(self.constraints), []
        for v in self.variables:
            if v.lower > v.natural[0]:
                constraints.append(Constraint(v.bound_id("min"), symbol(v.key), ">=", const(v.lower)))
            if v.upper < v.natural[1]:
                constraints.append(Constraint(v.bound_id("max"), symbol(v.key), "<=", const(v.upper)))
            variables.append(replace(v, lower=min(v.lower, v.natural[0]), upper=max(v.upper, v.natural[1])))
        return replace(self, variables=tuple(variables), constraints=tuple(constraints))

    def shadow_price(self, multiplier: Any, is_lower: Any) -> Any:
        """The user's objective's derivative in a bound. Raising a lower bound tightens it; raising any other gains."""
        return np.where(is_lower != self.maximises, multiplier, -multiplier) + 0.0

    def with_goal_limits(self) -> Program:
        """The program without its goals, and with the worst value that each one states as a constraint."""
        limits = [Constraint(ConstraintId(g.name), g.value, "<=", g.worst) for g in self.goals if g.worst]
        limits += [Constraint(ConstraintId(g.name), g.value, ">=", g.lower_side[1]) for g in self.goals if g.lower_side]
        return replace(self, constraints=(*self.constraints, *limits), goals=()) if self.goals else self

    def items_of(self, part: Variable | ConstraintId) -> Sequence[str | None]:
        """The item of each of its columns."""
        return self.items.names if self.items and part.item == EACH else [part.item]

    def copies(self, part: Variable | ConstraintId) -> int:
        """How many columns a variable or a constraint has."""
        return len(self.items_of(part))

    def by_key(self, values: Array | None, parameters: Array) -> dict[Hashable, Array]:
        """The columns of each symbol, with the axes scenario and item."""
        count = len(self.items.names) if self.items else 1
        widths = [count if self.items and key in self.items.parameters else 1 for key in self.parameters]
        found = _split(self.parameters, widths, parameters)
        return found if values is None else found | _split(self.keys, map(self.copies, self.columns), values)


def _split(keys: Sequence[Hashable], widths: Any, table: Array) -> dict[Hashable, Array]:
    found, first = {}, 0
    for key, width in zip(keys, widths, strict=True):
        found[key], first = table[:, first : first + width], first + width
    return found


def bounds_of(variables: Collection[Variable]) -> tuple[Array, Array]:
    return np.array([v.lower for v in variables], float), np.array([v.upper for v in variables], float)
