"""From a statement to a crisp program.

Formulas are lifted once, for a typical item, and then copied for each.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO, Expr, call, fold, largest, symbol, walk
from fuzzylot.errors import InputError
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.lift.constraints import lifted_constraints
from fuzzylot.formulations.lift.lifter import Lifter
from fuzzylot.formulations.lift.structure import require_same_structure
from fuzzylot.formulations.lift.values import Key, Values, decision_keys, parameter_values, ranges_of, stated_values
from fuzzylot.formulations.sets.entries import Entries
from fuzzylot.formulations.statement import QUANTITY, Choice, Statement
from fuzzylot.fuzzy import quadrature
from fuzzylot.fuzzy.lifting.cuts import require_within_limit
from fuzzylot.fuzzy.lifting.layered import Layered
from fuzzylot.fuzzy.lifting.signs import Signs
from fuzzylot.solvers.program import Constraint, ConstraintId, Program, Variable
from fuzzylot.text import shown

__all__ = ["Formulation", "Key", "Values", "decision_keys", "parameter_values", "stated_values"]


class Formulation:
    """Holds for all values with the same keys for which `signs` hold.

    `edges` refine the integrals over α, and `turns` the search for turns and steps inside the cuts.
    """

    def __init__(
        self, statement: Statement, values: Values, edges: Sequence[float] = quadrature.WHOLE, turns: int = 0
    ) -> None:
        require_same_structure(statement, values)
        self.statement, self.edges, self.turns = statement, tuple(edges), turns
        self.items: Sequence[str | None] = statement.items.names if statement.items else [None]
        self.per_item = {name for name, choice in statement.choices.items() if not choice.shared}
        self.per_item |= set(statement.items.columns if statement.items else ())
        self.parameters = [key for key in values if key.name not in statement.choices]
        self._given = tuple(values)
        self.decisions = [key for name in statement.choices for key in decision_keys(statement, name)]
        self.signs = Signs(ranges_of(statement, values), len(self.items))
        self.lifter = Lifter(statement, values, self.per_item, self.signs, edges, turns)
        self.goal = self.lift(statement.objective)
        """The fuzzy cost or profit."""
        self.checked: list[tuple[str, Layered]] = [(f"the {goal_of(statement.model)}", self.goal)]
        """The numbers that the program relies on, with what messages call them."""
        if statement.criterion:
            self.checked.append(("the criterion", self.criterion))
        self._rows: dict[str, list[Constraint]] = {}
        for name, constraint in statement.constraints.items():
            self._rows[name], sides = lifted_constraints(self.lifter, constraint)
            self.checked += [(f"the constraint {shown(name)}", side) for side in sides]
        self._aims = {name: self.lift(goal.expression) for name, goal in statement.goals.items()}
        self.checked += [(f"the goal {shown(name)}", aim) for name, aim in self._aims.items()]

    def lift(self, root: Expr) -> Layered:
        return self.lifter.lift(root)

    @cached_property
    def criterion(self) -> Layered:
        """The crisp number that is optimised."""
        return self.lift(self.statement.criterion or call("defuzzified", self.statement.objective))

    @property
    def objective(self) -> Expr:
        """What is optimised: for one item, or for all if the statement is `summed`."""
        return (self.criterion if self.statement.criterion else self.goal).value

    @cached_property
    def outputs(self) -> dict[str, Layered | InputError]:
        """Each output, or why the arithmetic cannot give it. That spoils no solve."""
        found: dict[str, Layered | InputError] = {}
        for name, root in self.statement.outputs.items():
            try:
                found[name] = self.lift(root)
            except InputError as error:
                found[name] = error
        return found

    @cached_property
    def aims(self) -> dict[str, Expr]:
        """The defuzzified value of each goal, for the whole problem."""
        return {name: self._whole(aim.value, self.varies(aim.value)) for name, aim in self._aims.items()}

    @cached_property
    def aim_limits(self) -> dict[str, tuple[Expr | None, ...]]:
        """The best and the worst value of each goal, where the problem states them; then those of its lower side."""

        def limit(root: Expr | None) -> Expr | None:
            return root and self._whole(self.lift(root).value, added_up=False)

        goals = self.statement.goals.values()
        return {goal.name: tuple(map(limit, (goal.best, goal.worst, *(goal.lower_side or ())))) for goal in goals}

    @cached_property
    def signature(self) -> tuple[Hashable, ...]:
        """Formulations of one statement with equal signatures have the same formulas."""
        # All of these ask for signs.
        _ = self.typical, self.outputs, self.aim_limits, [aim.value for aim in self._aims.values()]
        _ = [layer.piece_cuts for layer in self.goal.layers]
        return (*self._given, *self.lifter.shapes.values(), self.edges, self.turns, *self.signs.answers)

    @cached_property
    def typical(self) -> Program:
        """The program of the typical item, with each `sum` left standing. Fixed decisions are variables too."""
        statement, maximises = self.statement, self.statement.model.maximises
        loss, lower_bound = -self.objective if maximises else self.objective, self._lower_bound()
        rows = [row for name in statement.choices for row in self._order_constraints_of(name, None)]
        rows += [row for own in self._rows.values() for row in own]
        variables = [v for name, choice in statement.choices.items() for v in self._variables(name, choice)]
        narrow = statement.arithmetic == "extension" and len(self.decisions) > len(statement.choices)
        narrow &= not self.goal.is_crisp
        return Program(tuple(variables), tuple(self.parameters), loss, tuple(rows), maximises, lower_bound, narrow)

    def _lower_bound(self) -> Expr | None:
        """Of the loss. Of two bounds, the cheap proofs read the first, and the global search both."""
        statement, goal = self.statement, self.goal
        if statement.criterion or not (first := goal.simple_bounds()):
            return None
        second = goal.layers[0].second_bounds() if len(goal.layers) == 1 and not statement.items else None
        return largest(*(-high if statement.model.maximises else low for low, high in filter(None, (first, second))))

    @cached_property
    def program(self) -> Program:
        typical, statement = self.typical, self.statement
        sides = [side for row in typical.constraints for side in (row.body, row.bound)]
        require_within_limit(len(walk([typical.objective, *sides])) * len(self.items))
        if statement.items is None:
            return typical

        def whole(loss: Expr) -> Expr:
            return (
                -self._whole(-loss, not statement.summed)
                if typical.maximises
                else self._whole(loss, not statement.summed)
            )

        rows = [row for name in statement.choices for row in self.order_constraints(name)]
        rows += [row for name in self._rows for row in self.rows_of(name)]
        return replace(
            typical,
            variables=tuple(
                replace(v, key=k, item=k.item)
                for v, key in zip(typical.variables, self.decisions, strict=True)
                for k in self.copies_of(key)
            ),
            parameters=tuple(copy for key in self.parameters for copy in self.copies_of(key)),
            objective=whole(typical.objective),
            lower_bound=typical.lower_bound and whole(typical.lower_bound),
            constraints=tuple(rows),
        )

    def copies_of(self, key: Key) -> list[Key]:
        return [Key(key.name, key.vertex, item) for item in self.items] if key.name in self.per_item else [key]

    def table(self, keys: Collection[Key], values: Values, count: int) -> Array:
        """A column for each copy of each key, and a row for each scenario."""
        widths = [(key, len(self.items) if key.name in self.per_item else 1) for key in keys]
        return np.hstack([np.empty((count, 0)), *(np.broadcast_to(values[key], (count, n)) for key, n in widths)])

    def rows_of(self, name: str) -> list[Constraint]:
        """The crisp constraints that a stated one becomes, for one item after the other."""
        if self.statement.items is None:
            return self._rows[name]
        entries, items = self._entries(), [None] if self.statement.constraints[name].shared else self.items
        return [
            Constraint(row.id._replace(item=item), entries.at(at, row.body), row.relation, entries.at(at, row.bound))
            for row in self._rows[name]
            for at, item in enumerate(items)
        ]

    def order_constraints(self, decision: str) -> list[Constraint]:
        """The constraints that keep a fuzzy decision's vertices ascending, for one item after the other."""
        items = self.items if decision in self.per_item else [None]
        return [row for item in items for row in self._order_constraints_of(decision, item)]

    def _order_constraints_of(self, name: str, item: str | None) -> Iterator[Constraint]:
        vertices = [symbol(key._replace(item=item)) for key in decision_keys(self.statement, name)]
        for i, (before, after) in enumerate(pairwise(vertices), 1):
            yield Constraint(ConstraintId(order_name(name), "order", (i,), item), after - before, ">=", ZERO)

    def _variables(self, name: str, choice: Choice) -> Iterator[Variable]:
        decision, keys = choice.decision, decision_keys(self.statement, name)
        own = (-math.inf if decision.min is None else decision.min, math.inf if decision.max is None else decision.max)
        member = self.statement.member(name)
        name, index = (member.family.name, member.labels) if member else (name, ())
        for key in keys:
            # The order rows carry a bound to the other vertices. Repeating it would make the multipliers ambiguous.
            lower = choice.min if key == keys[0] else 0.0 if choice.min >= 0 else -math.inf
            upper = choice.max if key == keys[-1] else math.inf
            breakpoints = tuple(decision.breakpoints)
            yield Variable(key, name, lower, upper, decision.integer, choice.start, None, breakpoints, own, index=index)

    def varies(self, root: Expr) -> bool:
        """Whether a lifted formula differs by item."""

        def visit(node: Expr, args: list[bool]) -> bool:
            return node.data.name in self.per_item if node.op == "symbol" else node.op != "sum" and any(args)

        return fold([root], visit)[0]

    def _whole(self, root: Expr, added_up: bool) -> Expr:
        if self.statement.items is None:
            return root
        return self._entries()(call("sum", root) if added_up else root)[0]

    def _entries(self) -> Entries:
        """What copies a lifted formula for each item."""

        def of_symbol(node: Expr) -> list[Expr]:
            return list(map(symbol, self.copies_of(node.data))) if node.data.name in self.per_item else [node]

        def apply(node: Expr, args: tuple[Expr, ...]) -> Expr:
            return node if args == node.args else Expr(node.op, args, node.data)

        return Entries(of_symbol, apply, len(self.items))


def order_name(decision: str) -> str:
    return "order" if decision == QUANTITY else f"{decision}.order"
