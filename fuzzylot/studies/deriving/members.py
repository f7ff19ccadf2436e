"""A problem over one set, restated with its members as items, so that the formulas are those of a typical member."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fuzzylot.algebra.expression import Expr, fold, symbol, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.formulations.sets.members import IndexSet, indexed_name
from fuzzylot.formulations.statement import Items, Statement
from fuzzylot.studies.deriving.symbolic import NotDerivable

_ALIKE_FOR_ALL = {"symbol", "variable", "integral", "ode", "fuzzy", "defuzzified", "lower", "upper"}
"""Beside the operations, the nodes that treat every member in the same way."""
_ADVICE = "so that no member is typical of the others"


@dataclass(frozen=True)
class Members:
    """How the formulas of a typical item are written for a typical member."""

    index: IndexSet
    names: dict[str, str]
    """Such as D[i][1] for D[1]."""

    def name(self, name: str) -> str:
        return self.names.get(name, name)

    def written(self, graph: Expr) -> Expr:
        def visit(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "sum":
                return Expr("sum_over", (*args, symbol(self.index.name)))
            return symbol(self.name(node.data)) if node.op == "symbol" else Expr(node.op, tuple(args), node.data)

        return fold([graph], visit)[0]


def only_set(statement: Statement) -> IndexSet:
    """Raises `NotDerivable` unless every member of it has the same formulas."""
    compact, indexing = statement.compact or statement, statement.indexing
    assert indexing is not None
    indices = {family.sets for family in indexing.families.values()}
    if statement.items or len(indices) > 1 or len(next(iter(indices))) > 1:
        raise NotDerivable("it has several sets or indices, and formulas are derived for the members of one")
    ((index,),) = indices
    expressions = replace(compact, outputs={}).expressions()
    for node in walk(expressions):
        if not _treats_all_alike(node, len(index)):
            raise NotDerivable(f"a formula tells the members of {index.name} apart or links them, {_ADVICE}")
    for name, bounds in indexing.bounds.items():
        if not all(
            np.array_equal(x, np.broadcast_to(x[..., :1], x.shape), equal_nan=True)
            for x in (bounds.min, bounds.max, bounds.fixed)
        ):
            raise NotDerivable(f"the members of {name} have different bounds or fixed values, {_ADVICE}")
    for constraint in compact.constraints.values():
        if constraint.each and (constraint.each.family.sets != (index,) or len(constraint.each.kept) < len(index)):
            raise NotDerivable(
                f"the constraint {constraint.name} does not hold for every member of {index.name}, {_ADVICE}"
            )
    return index


def _treats_all_alike(node: Expr, count: int) -> bool:
    if node.op == "sum":  # its incidence may also shift or pick members
        return bool(node.data.count == 1 and np.array_equal(np.sort(node.data.sources), np.arange(count)))
    return not np.ndim(node.data) if node.op == "const" else node.op in _ALIKE_FOR_ALL or node.op in OPERATIONS


def as_items(statement: Statement) -> Statement:
    compact, indexing, index = statement.compact or statement, statement.indexing, only_set(statement)
    assert indexing is not None
    choices = {}
    for name, choice in compact.choices.items():
        first = statement.choices.get(statement.members_of(name)[0], choice)
        choices[name] = replace(first, decision=choice.decision, shared=name not in indexing.families)
    return replace(
        compact,
        items=Items(tuple(index.labels), indexing.numbers),
        choices=choices,
        constraints={
            name: replace(constraint, shared=constraint.each is None, each=None)
            for name, constraint in compact.constraints.items()
        },
        summed=True,
        outputs={},
        domains=(),
        closed_form=None,
        indexing=None,
        compact=None,
    )


def member_name(name: str, vertex: int, index: IndexSet) -> str:
    return indexed_name(name, [index.name]) + f"[{vertex}]" * bool(vertex)
