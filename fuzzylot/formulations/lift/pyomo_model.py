"""A formulation as a plain Pyomo model."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from fuzzylot.algebra.expression import Expr
from fuzzylot.formulations.goals import GoalComponents
from fuzzylot.formulations.lift.formulation import Formulation, Key, Values, order_name
from fuzzylot.formulations.sets.members import Family, Member
from fuzzylot.formulations.statement import Statement
from fuzzylot.solvers.program import Constraint, Goal, Variable
from fuzzylot.solvers.pyomo.reading import Labels, Reading
from fuzzylot.solvers.pyomo.writer import BLOCK, Writer, fill_steps

LINK = "_fuzzylot"
"""The attribute in which a model remembers its problem."""
_RESERVED = {"objective", "defuzzified", "order", "dual", BLOCK, LINK, *dir(pyo.Block())}


class Builder:
    """Keeps, as `labels`, what each component stands for."""

    def __init__(self, model: Any) -> None:
        self.model, self.labels = model, Labels()
        self.components: dict[Key, Any] = {}
        self.sets: dict[str, Any] = {}
        self.goal: Any = None
        """The defuzzified cost or profit as it was built."""
        self.goals: GoalComponents | None = None

    def build(self, formulation: Formulation, values: Values) -> None:
        model, program, statement = self.model, formulation.program, formulation.statement
        for name, own in statement.indexing.sets.items() if statement.indexing else ():
            self.sets[name] = self._add_component(name, pyo.Set(initialize=list(own.members)))
        variables: dict[Any, Variable] = {variable.key: variable for variable in program.variables}
        for name, places in _places_by_name(statement, variables).items():
            choice = statement.choices[next(iter(places)).name]
            domain = pyo.Binary if choice.binary else pyo.Integers if choice.decision.integer else pyo.Reals
            self._add(name, pyo.Var(*self._index(places.values(), statement.families.get(name)), domain=domain), places)
        for key, variable in variables.items():
            component = self.components[key]
            component.bounds = [end if math.isfinite(end) else None for end in (variable.lower, variable.upper)]
            component.set_value(variable.start, skip_validation=True)
            self.labels.variables[component] = variable
        for typical in (key for key in values if key.name in statement.choices):
            for key in formulation.copies_of(typical):
                value = values[typical].item()
                self.components[key].fix(int(value) if variables[key].integer else value)
        self.add_parameters(formulation, values)
        (self.goal,) = self._write([-program.objective if program.maximises else program.objective])
        model.defuzzified = pyo.Expression(expr=self.goal)
        self.goal = model.defuzzified.expr
        model.objective = pyo.Objective(
            expr=model.defuzzified, sense=pyo.maximize if program.maximises else pyo.minimize
        )
        self._add_orders(formulation)
        self.add_constraints(formulation, statement.constraints)
        if formulation.statement.goals:
            self.goals = GoalComponents(model, formulation, self._add_component, self._write)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def read(self) -> tuple[Reading, list[Goal]]:
        """The model as it now stands. Its goals, if any, come apart from its program."""
        return self.goals.read(self.labels) if self.goals else (Reading(self.model, self.labels), [])

    def add_parameters(self, formulation: Formulation, values: Values) -> None:
        numbers = formulation.table(formulation.parameters, values, 1)[0].tolist()
        missing = {
            k: x for k, x in zip(formulation.program.parameters, numbers, strict=True) if k not in self.components
        }
        for name, places in _places_by_name(formulation.statement, missing).items():
            given = {place: missing[key] for key, place in places.items()}
            index = self._index(given, formulation.statement.families.get(name))
            self._add(name, pyo.Param(*index, initialize=given, mutable=True, domain=pyo.Reals), places)
            for key in places:
                self.labels.parameters[self.components[key]] = key

    def add_constraints(self, formulation: Formulation, names: Iterable[str]) -> list[Any]:
        """One component for each constraint, or for all members of an indexed one."""
        groups: dict[str | Family, dict[Any, Constraint]] = defaultdict(dict)
        for name in names:
            constraint, rows = formulation.statement.constraints[name], formulation.rows_of(name)
            items = [None] if constraint.shared else formulation.items
            sides = range(1, len(rows) // len(items) + 1) if len(rows) > len(items) else [0]
            places = [_place(Key(name, side, item), constraint.member) for side in sides for item in items]
            groups[constraint.member.family if constraint.member else name] |= zip(places, rows, strict=True)
        return [self._add_constraints(group, rows) for group, rows in groups.items()]

    def _add_orders(self, formulation: Formulation) -> None:
        statement = formulation.statement
        groups: dict[str | Family, dict[Any, Constraint]] = defaultdict(dict)
        for decision in statement.choices:
            member = statement.member(decision)
            name = order_name(member.family.name if member else decision).replace(".", "_")
            for row in formulation.order_constraints(decision):
                place = _place(Key(decision, row.id.index[0], row.id.item), member)  # type: ignore[arg-type]
                groups[Family(name, member.family.sets) if member else name][place] = row
        for group, rows in groups.items():
            self._add_constraints(group, rows, is_order=True)

    def fill_steps(self) -> None:
        """Once the decisions have values, give the auxiliary variables theirs."""
        fill_steps(self.labels.meanings)

    def _write(self, roots: Sequence[Expr]) -> list[Any]:
        return Writer(self.model, self.components, self.labels.meanings).write(roots)

    def _add_constraints(self, group: str | Family, rows: Mapping[Any, Constraint], is_order: bool = False) -> Any:
        name, family = (group, None) if isinstance(group, str) else (group.name, group)
        sides = iter(self._write([side for row in rows.values() for side in (row.body, row.bound)]))
        stated = {place: _compared(next(sides), row.relation, next(sides)) for place, row in rows.items()}
        index = self._index(rows, family)
        component = pyo.Constraint(*index, rule=stated) if index else pyo.Constraint(expr=stated[None])
        self.model.add_component(name if is_order and name == "order" else self._free_name(name), component)
        for place, row in rows.items():
            self.labels.constraints[component[place]] = row.id
        return component

    def _index(self, places: Collection[Any], family: Family | None) -> list[Any]:
        """The sets of a component: the model's own, if its places are just the members of those."""
        lengths = {len(place) if isinstance(place, tuple) else 1 for place in places}
        if list(places) == [None]:
            return []
        if family and lengths == {len(family.sets)}:
            return [self.sets[own.name] for own in family.sets]
        return [list(places) if len(lengths) == 1 else pyo.Set(initialize=list(places), dimen=None)]

    def _add(self, name: str, component: Any, places: Mapping[Key, Any]) -> None:
        self._add_component(name, component)
        self.components |= {key: component[place] for key, place in places.items()}

    def _add_component(self, name: str, component: Any) -> Any:
        self.model.add_component(self._free_name(name), component)
        return component

    def _free_name(self, name: str) -> str:
        while name in _RESERVED or hasattr(self.model, name):
            name += "_"
        return name


def _compared(body: Any, relation: str, bound: Any) -> tuple[Any, Any, Any]:
    if pyo.expr.numvalue.is_potentially_variable(bound):  # Pyomo would choose the sides, and so the dual's sign
        body, bound = body - bound, 0
    return None if relation == "<=" else bound, body, None if relation == ">=" else bound


def _places_by_name(statement: Statement, keys: Iterable[Any]) -> dict[str, dict[Key, Any]]:
    """For each component, the place in it of each of its keys."""
    groups: dict[str, dict[Key, Any]] = defaultdict(dict)
    for key in keys:
        member = statement.member(key.name)
        groups[member.family.name if member else key.name][key] = _place(key, member)
    return groups


def _place(key: Key, member: Member | None) -> Any:
    """The item, the members of sets, and the vertex or side: as many of them as there are."""
    parts = (*[key.item] * (key.item is not None), *(member.labels if member else ()), *[key.vertex] * bool(key.vertex))
    return parts if len(parts) > 1 else parts[0] if parts else None
