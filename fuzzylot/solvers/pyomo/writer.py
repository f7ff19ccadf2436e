"""Expression graphs as plain Pyomo expressions.

A graph shares its parts, while Pyomo walks a part anew at each use, and copies and pickles by recursion. So long shared
parts and deep ones become named Expressions, which an NL file states once. Pyomo's `value` and `pprint` still write
those out, so where that would never end, the parts become variables that equations tie to their formulas.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, MutableMapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from fuzzylot.algebra.expression import Expr, fold, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.solvers.pyomo.expressions import Meaning, larger
from fuzzylot.solvers.pyomo.normal import STAND_INS
from fuzzylot.solvers.pyomo.steps import Steps

BLOCK = "auxiliary"
"""The model's block for `parts`, the named Expressions; `steps`, the variables; and `ties`, their equations."""

_LONG = 100
_LONG_WITHOUT_VARIABLES = 2000  # Pyomo takes a named bound for a variable one, so these are named only if they must be
_ENDLESS = 1_000_000
_STEP = 5000
_DEEP = 40
_STAND_IN_LENGTH = 150
_TWICE = ("max", "min", "case_max", "case_min", "free_loss")
"""The operations whose Pyomo form holds each argument twice."""
_FUNCTIONS = SimpleNamespace(**vars(pyo), larger=larger, **STAND_INS)


class _Part(NamedTuple):
    made: Any
    length: int = 1
    """How many nodes Pyomo meets in it."""
    depth: int = 1
    """Down to the nearest named part."""


class Writer:
    """`symbols` gives a Pyomo component or a number for each name, and `forms` other forms of some operations.

    `meanings` receives what the stand-ins and steps stand for, so that they can be read back. Without `may_add_steps`
    the result is fit for an NL file alone.
    """

    def __init__(
        self,
        model: Any,
        symbols: Mapping[Any, Any],
        meanings: MutableMapping[Any, Meaning] | None = None,
        forms: Mapping[str, Callable[..., Any]] | None = None,
        may_add_steps: bool = True,
    ) -> None:
        self.model, self.symbols, self.may_add_steps = model, symbols, may_add_steps
        self.meanings = ComponentMap() if meanings is None else meanings
        self.forms = forms or {}

    def write(self, roots: Sequence[Expr]) -> list[Any]:
        order = walk(roots)
        uses, lengths = Counter(roots), dict[Expr, int]()
        for node in order:
            args = node.args * 2 if node.op in _TWICE else node.args
            uses.update(args)
            lengths[node] = 1 + sum([lengths[arg] for arg in args])
        in_steps = self.may_add_steps and sum(lengths[root] for root in roots) > max(_ENDLESS, 50 * len(order))
        parts: dict[Expr, _Part] = {}
        inputs = _inputs_of(roots) if in_steps else {}
        for node in order:
            part = self._part(node, [parts[arg] for arg in node.args]) if node.args else _Part(self._leaf(node))
            if part.depth > 1 and part.made.is_numeric_type():  # a condition cannot be named
                long = _LONG if part.made.is_potentially_variable() else _LONG_WITHOUT_VARIABLES
                if uses[node] > 1 and part.length > long:
                    part = self._step(part, inputs[node]) if in_steps and part.length > _STEP else self._named(part)
                elif part.depth > _DEEP:
                    part = self._named(part)
            parts[node] = part
        return [parts[root].made for root in roots]

    def _leaf(self, node: Expr) -> Any:
        if node.op == "symbol":
            return self.symbols[node.data]
        return int(node.data) if node.data.is_integer() and abs(node.data) < 1e9 else node.data

    def _part(self, node: Expr, args: list[_Part]) -> _Part:
        if all(type(arg.made) in (int, float) for arg in args):
            with np.errstate(all="ignore"):
                return _Part(float(OPERATIONS[node.op].value(*(float(arg.made) for arg in args))))
        if node.op in STAND_INS:
            z = self._named(args[0])
            stand_in = self._named(_Part(STAND_INS[node.op](z.made), _STAND_IN_LENGTH + 20 * z.length))
            self.meanings[stand_in.made] = Meaning(node.op, z.made)
            return stand_in
        form = self.forms.get(node.op) or partial(OPERATIONS[node.op].pyomo, _FUNCTIONS)
        made = form(*[arg.made for arg in args])
        if type(made) in (int, float, bool):
            return _Part(float(made))
        copies, levels = (2, 5) if node.op in _TWICE else (1, 1)
        length = 1 + copies * sum([arg.length for arg in args])
        return _Part(made, length, levels + max([arg.depth for arg in args]))

    def _named(self, part: _Part) -> _Part:
        parts = self._block().parts
        return _Part(parts.add(len(parts) + 1, part.made), part.length)

    def _step(self, part: _Part, inputs: Collection[Any]) -> _Part:
        block = self._block()
        step, formula = block.steps.add(), self._named(part).made
        components = (self.symbols[name] for name in inputs)
        step.follow(len(block.parts), [each for each in components if hasattr(each, "value")])
        block.ties.add((step - formula, 0))
        self.meanings[step] = Meaning(None, formula)
        return _Part(step)

    def _block(self) -> Any:
        if self.model.component(BLOCK) is None:
            block = pyo.Block()
            self.model.add_component(BLOCK, block)
            block.steps, block.parts = Steps(), pyo.Expression(pyo.PositiveIntegers)
            block.ties = pyo.ConstraintList()
        return self.model.component(BLOCK)


def _inputs_of(roots: Sequence[Expr]) -> dict[Expr, frozenset[Any]]:
    """For each node, the names of the symbols below it."""
    found: dict[Expr, frozenset[Any]] = {}
    fold(roots, lambda node, below: frozenset([node.data] if node.op == "symbol" else []).union(*below), found)
    return found


def ties_of(model: Any) -> list[Any]:
    """A reader passes over these, as it puts each step's formula in the step's place."""
    ties = model.find_component(f"{BLOCK}.ties")
    return [] if ties is None else list(ties.values())


def fill_steps(meanings: Mapping[Any, Meaning]) -> None:
    """Give each step the value of its formula, or none where that has none."""
    for component, meaning in meanings.items():
        if meaning.operation is None:
            component.work_out()
