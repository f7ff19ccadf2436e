"""From the template of a typical item to a program that spells every item out, and back."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.algebra.expression import ZERO, Expr, call, fold, names_in, substitute, summands, symbol, total
from fuzzylot.algebra.tape import Tape
from fuzzylot.solvers.answer import Answer
from fuzzylot.solvers.interfaces import NotApplicable, Reduction
from fuzzylot.solvers.program import EACH, Constraint, Items, Program
from fuzzylot.solvers.request import Request

_SEVERAL = object()


class WrittenOutItems(Reduction):
    name = ""

    def reduce(self, program: Program) -> Program:
        assert program.items
        whole = program.items.written_out()
        self._columns = _columns_in(whole, program)
        return whole

    def apply(self, request: Request) -> Request:
        variables, parameters, _ = self._columns
        initial = None if request.initial is None else request.initial[:, np.argsort(variables)]
        return replace(request, parameters=request.parameters[:, np.argsort(parameters)], initial=initial)

    def invert(self, answer: Answer, request: Request) -> Answer:
        variables, _, constraints = self._columns
        return answer.selected(variables, constraints)


def _columns_in(whole: Program, template: Program) -> tuple[list[int], list[int], list[int]]:
    """For each column of the template's variables, parameters and constraints, its place in the whole program's."""
    assert template.items
    copies_of = template.items.copies_of

    def places(own: Iterable[Hashable], keys: Sequence[Hashable]) -> list[int]:
        place = {key: i for i, key in enumerate(keys)}
        return [place[copy] for key in own for copy in copies_of(key)]

    by_id = defaultdict(list)
    for i, constraint in reversed(list(enumerate(whole.constraints))):
        by_id[constraint.id].append(i)
    ids = (each.id._replace(item=item) for each in template.constraints for item in template.items_of(each.id))
    return (
        places(template.keys, whole.keys),
        places(template.parameters, whole.parameters),
        [by_id[each].pop() for each in ids],
    )


class RecognisedItems(Reduction):
    """Finds the template again in a written-out program, such as a stage of goals or an edited Pyomo model.

    Without it, the integers of all items would be enumerated together.
    """

    name = ""

    @staticmethod
    def accepts(program: Program) -> bool:
        has_integers_in_several = len({variable.item for variable in program.integers}) > 1
        return has_integers_in_several and all(variable.item is not None for variable in program.variables)

    def reduce(self, program: Program) -> Program:
        self._item_of = {variable.key: variable.item for variable in program.variables}
        self._owners: dict[Expr, Any] = {}
        names = list(dict.fromkeys(str(variable.item) for variable in program.variables))
        own: dict[Any, list[int]] = defaultdict(list)
        for i, item in enumerate(self._items_in(program.residuals)):
            own[item if item in names else _SEVERAL].append(i)
        coupling = own[_SEVERAL]
        sums = [self._by_item(root) for root in (program.objective, *(program.residuals[i] for i in coupling))]
        lower_bounds = self._by_item(program.lower_bound) if program.lower_bound else sums[0]

        # Each item's formulas, which must be the first one's with other symbols.
        variables = {name: [v for v in program.columns if v.item == name] for name in names}
        formulas = {
            name: [lower_bounds[name], *(parts[name] for parts in sums), *(program.residuals[i] for i in own[name])]
            for name in names
        }
        parameters = {name: [key for key in names_in(*formulas[name]) if key not in self._item_of] for name in names}
        outlines = {
            (
                _outline(Tape(formulas[name], [*(v.key for v in variables[name]), *parameters[name]])),
                tuple((v.lower, v.upper, v.integer) for v in variables[name]),
                tuple(program.constraints[i].relation for i in own[name]),
            )
            for name in names
        }
        if len(outlines) > 1:
            raise NotApplicable

        first, place = names[0], {key: i for i, key in enumerate(program.inputs)}
        typical = {key: symbol(("of an item", key)) for key in parameters[first]}
        lower_bound, objective, *uses = substitute(formulas[first][: 1 + len(sums)], typical)
        constraints = []
        for i in own[first]:
            each = program.constraints[i]
            body, bound = substitute([each.body, each.bound], typical)
            constraints.append(Constraint(each.id._replace(item=EACH), body, each.relation, bound))
        for i, use, parts in zip(coupling, uses, sums[1:], strict=True):
            each = program.constraints[i]
            relation: Any = "==" if each.relation == "==" else "<="
            constraints.append(Constraint(each.id._replace(item=None), call("sum", use) + parts[None], relation, ZERO))

        def by_column(of_items: Iterable[Sequence[Any]]) -> list[Any]:
            return [copy for copies in zip(*of_items, strict=True) for copy in copies]

        self._variables = [place[v.key] for v in by_column(variables.values())]
        self._parameters = [
            place[key] - len(program.keys) for key in (*by_column(parameters.values()), *program.parameters)
        ]
        self._constraints = [*by_column(own[name] for name in names), *coupling]
        per_item = [each.data for each in typical.values()]
        return replace(
            program,
            variables=tuple(replace(variable, item=EACH) for variable in variables[first]),
            parameters=(*per_item, *program.parameters),
            objective=call("sum", objective) + sums[0][None],
            constraints=tuple(constraints),
            lower_bound=program.lower_bound and call("sum", lower_bound) + lower_bounds[None],
            items=Items(names, set(per_item), lambda: program, lambda key: []),
        )

    def _items_in(self, roots: list[Expr]) -> list[Any]:
        """For each, the one item whose variables it holds, or None, or `_SEVERAL`."""

        def visit(node: Expr, args: list[Any]) -> Any:
            found = {self._item_of.get(node.data)} if node.op == "symbol" else set(args) - {None}
            return found.pop() if len(found) == 1 else _SEVERAL if found else None

        return fold(roots, visit, self._owners)

    def _by_item(self, root: Expr) -> dict[Any, Expr]:
        """A sum as a term for each item, and under None the rest."""
        self._items_in([root])
        terms = defaultdict(list)
        for weight, node in summands(root):
            terms[self._owners[node]].append(node * weight)
        if _SEVERAL in terms:
            raise NotApplicable
        return defaultdict(lambda: ZERO, {item: total(parts) for item, parts in terms.items()})

    def apply(self, request: Request) -> Request:
        return request.about(request.parameters[:, self._parameters])

    def invert(self, answer: Answer, request: Request) -> Answer:
        return answer.selected(np.argsort(self._variables), np.argsort(self._constraints))


def _outline(tape: Tape) -> Hashable:
    steps = tuple((op, arguments.tobytes()) for op, _, arguments in tape.steps)
    return steps, tape.inputs, tape.constants.tobytes(), tape.roots.tobytes()
