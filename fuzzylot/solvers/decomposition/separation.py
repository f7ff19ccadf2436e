"""Takes the template of the items apart: into what each item pays and uses, and what is common to all."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import ZERO, Expr, fold, rebuild, symbol
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.solvers.interfaces import NotApplicable
from fuzzylot.solvers.program import EACH, Constraint, ConstraintId, Program, Variable

USE = ConstraintId("use", "hidden")
"""The id of the constraints in an item's program whose bodies are its parts of the coupling constraints."""


@dataclass(frozen=True)
class Separated:
    """The objective is `overhead` plus the items'. A coupling constraint's residual is its constant plus their uses."""

    item: Program
    """Its parameters are the template's, then the `totals`, then the `common` variables. Its uses come last."""
    coupling: tuple[Constraint, ...]
    constants: tuple[Expr, ...]
    overhead: Expr
    common: tuple[Variable, ...]
    """The variables that all items share."""
    totals: Mapping[Hashable, Expr]
    """Sums over the items that hold no decision, each of which may use those before it."""

    @property
    def uses(self) -> list[Expr]:
        return [each.body for each in self.item.constraints if each.id == USE]

    def data(self, template: Program, parameters: Array) -> dict[Any, Array]:
        """For one scenario's parameters and the totals, an array of one number, or of one an item."""
        values = {key: x[0] for key, x in template.by_key(None, parameters).items()}
        count = len(template.items.names) if template.items else 1
        for key, term in self.totals.items():
            values[key] = np.broadcast_to(evaluate([term], values)[0], count).sum(keepdims=True)
        return values

    def whole_uses(self, values: Mapping[Any, Array]) -> list[bool]:
        """Which uses can only be whole numbers, as a count of runs or of pallets is."""
        integers = {variable.key for variable in self.item.integers}

        def visit(node: Expr, args: list[bool]) -> bool:
            if node.op == "symbol":
                return node.data in integers or (node.data in values and not (values[node.data] % 1).any())
            if node.op == "const":
                return bool(node.data.is_integer())
            return node.op in ("ceil", "floor") or (node.op in ("add", "neg", "mul") and all(args))

        return fold(self.uses, visit)


class _Part(NamedTuple):
    """The value `plain` + sum(`summed`)."""

    plain: Expr
    summed: Expr
    differs: bool
    """Whether `plain` differs by item."""
    decides: bool


def separate(template: Program) -> Separated:
    """Raises `NotApplicable` unless the items meet only in sums that enter linearly."""
    assert template.items
    own = [variable for variable in template.variables if variable.item == EACH]
    common = tuple(variable for variable in template.variables if variable.item != EACH)
    if not own:
        raise NotApplicable
    splitter = _Splitter({*template.items.parameters, *(variable.key for variable in own)}, set(template.keys))
    overhead, objective = splitter.whole(template.objective)
    lower_bound = splitter.whole(template.lower_bound)[1] if template.lower_bound else None
    constraints, coupling, constants, uses = [], [], [], []
    for each in template.constraints:
        if each.id.item == EACH:
            body, bound = splitter.of_one_item(each.body), splitter.of_one_item(each.bound)
            constraints.append(Constraint(each.id._replace(item=None), body, each.relation, bound))
        else:
            constant, use = splitter.whole(each.residual)
            coupling.append(each)
            constants.append(constant)
            uses.append(Constraint(USE, use, "<=", ZERO))
    item = replace(
        template,
        variables=tuple(replace(variable, item=None) for variable in own),
        parameters=(*template.parameters, *splitter.totals, *(variable.key for variable in common)),
        objective=objective,
        lower_bound=lower_bound,
        constraints=(*constraints, *uses),
        items=None,
    )
    return Separated(item, tuple(coupling), tuple(constants), overhead, common, splitter.totals)


def table_of(keys: Sequence[Any], values: Mapping[Any, Array], count: int) -> Array:
    """A row an item, and a column a key."""
    table = np.empty((count, len(keys)), order="F")
    for column, key in enumerate(keys):
        table[:, column] = values[key]
    return table


class _Splitter:
    def __init__(self, own: Collection[Hashable], decisions: Collection[Hashable]) -> None:
        self.own, self.decisions = own, decisions
        self.totals: dict[Hashable, Expr] = {}
        self._known: dict[Expr, _Part] = {}

    def whole(self, root: Expr) -> tuple[Expr, Expr]:
        """The common part of a value of the whole problem, and each item's."""
        (part,) = fold([root], self._visit, self._known)
        if part.differs:
            raise NotApplicable
        return part.plain, part.summed

    def of_one_item(self, root: Expr) -> Expr:
        (part,) = fold([root], self._visit, self._known)
        if not part.summed.equals(0):
            raise NotApplicable
        return part.plain

    def _visit(self, node: Expr, parts: list[_Part]) -> _Part:
        if node.op == "symbol":
            return _Part(node, ZERO, node.data in self.own, node.data in self.decisions)
        differs, decides = any(part.differs for part in parts), any(part.decides for part in parts)
        plains, sums = [part.plain for part in parts], [part.summed for part in parts]
        is_free = [term.equals(0) for term in sums]
        if node.op == "sum" and is_free[0]:
            if decides:
                return _Part(ZERO, plains[0], False, True)
            self.totals[key := ("total", len(self.totals))] = plains[0]
            return _Part(symbol(key), ZERO, False, False)
        if all(is_free):
            return _Part(rebuild(node, plains), ZERO, differs, decides)
        if differs:
            raise NotApplicable
        if node.op in ("add", "neg"):
            return _Part(rebuild(node, plains), rebuild(node, sums), False, True)
        if (node.op in ("mul", "div") and is_free[1]) or (node.op == "mul" and is_free[0]):
            factors = [plain if free else term for plain, term, free in zip(plains, sums, is_free, strict=True)]
            return _Part(rebuild(node, plains), rebuild(node, factors), False, True)
        raise NotApplicable
