"""The first-order conditions solved by elimination.

Each binding constraint removes one unknown, or else enters the Lagrangean with a multiplier as a further unknown. Then
one unknown after another is solved for from its own condition and put into the objective, which by the envelope theorem
leaves the other conditions as they are. What cannot be solved is left as equations.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy

from fuzzylot.studies.deriving.crisp import Constraint, CrispProblem
from fuzzylot.studies.deriving.helpers import Helpers
from fuzzylot.studies.deriving.isolation import isolate, reduced
from fuzzylot.studies.deriving.regime import Regime, Relation
from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, Total, slope
from fuzzylot.studies.deriving.terms import ONE, joined, separate, size_of, tidy

_LONGEST_OBJECTIVE = 40
"""A longer optimal objective is written in terms of the optimal decisions, if that is shorter."""


@dataclass(frozen=True)
class Stage:
    objective: Formula
    unknowns: tuple[sympy.Symbol, ...]
    steps: tuple[tuple[sympy.Symbol, Formula], ...] = ()
    """Each eliminated unknown, in terms of those that were left then."""


@dataclass
class Solved:
    closed_form: dict[sympy.Symbol, Formula] = field(default_factory=dict)
    """A formula may use earlier ones."""
    objective: Formula | None = None
    """At the optimum, without any continuous decision."""
    equations: dict[sympy.Symbol, Relation] = field(default_factory=dict)
    multipliers: dict[sympy.Symbol, Constraint] = field(default_factory=dict)
    """Those that stand in the equations as unknowns."""
    conditions: list[Relation] = field(default_factory=list)
    """The signs that were chosen where the root of a square was taken."""

    @property
    def explicit(self) -> dict[sympy.Symbol, Formula]:
        """The closed form, with no formula that uses another."""
        found: dict[sympy.Symbol, Formula] = {}
        for x, formula in self.closed_form.items():
            found[x] = formula.xreplace(found)
        return found


class Elimination:
    """`merged` gives the one symbol for vertices that meet."""

    def __init__(self, problem: CrispProblem, helpers: Helpers, merged: Mapping[sympy.Symbol, sympy.Symbol]) -> None:
        self.problem, self.helpers, self.merged, self.point = problem, helpers, merged, problem.point
        self.multipliers: dict[sympy.Symbol, Constraint] = {}
        self.regime = Regime(problem.point, ())

    def solve(self, objective: Formula, binding: Sequence[Constraint]) -> Solved:
        unknowns = tuple(dict.fromkeys(self.merged.get(x.symbol, x.symbol) for x in self.problem.unknowns))
        objective = objective.xreplace(self.merged)
        is_separable = (
            isinstance(objective, Total)
            and all(isinstance(x, ItemSymbol) for x in unknowns)
            and all(constraint.by_item for constraint in binding)
        )
        start = Stage(self._short(objective.args[0] if is_separable else objective), unknowns)
        stage = self._stationary(self._constrained(start, binding))
        solved = self._in_order(stage)
        solved.conditions = [x for x in self.regime.conditions if x.free_symbols.isdisjoint(self.multipliers)]
        if not solved.equations:
            best = self.helpers.in_place(stage.objective)
            solved.objective = Total(best) if is_separable else best
        return solved

    def _short(self, formula: Formula) -> Formula:
        return self.helpers.shorten(formula, self.multipliers.keys())

    def _constrained(self, stage: Stage, binding: Sequence[Constraint]) -> Stage:
        # Bounds first: a decision that is a number simplifies every other constraint.
        for constraint in sorted(binding, key=lambda each: len(each.relation.free_symbols)):
            residual = constraint.residual.xreplace(self.merged)
            for x, value in stage.steps:
                residual = residual.xreplace({x: value})
            if residual.free_symbols.isdisjoint(stage.unknowns):
                continue
            residual = self._short(residual)
            roots = {x: isolate(residual, x, self.point) for x in stage.unknowns[::-1]}
            if options := [(x, root) for x, root in roots.items() if root is not None]:
                stage = self._without(stage, *min(options, key=lambda option: self._difficulty(stage, *option)))
            else:
                stage = self._priced(stage, constraint, residual)
        return stage

    def _priced(self, stage: Stage, constraint: Constraint, residual: Formula) -> Stage:
        """The constraint enters the Lagrangean. The solver's multiplier guides the choice of roots."""
        problem = self.problem
        name = f"lambda{len(self.multipliers) + 1}"
        while name in problem.names:
            name += "_"
        price = (ItemSymbol if constraint.by_item else sympy.Symbol)(name, real=True)
        self.point.values[name] = problem.result.constraints.multipliers(problem.result_names(constraint)).T
        self.multipliers[price] = constraint
        term = problem.sense * price * residual
        is_summed = constraint.by_item and stage.objective.has(Total)
        objective = stage.objective + (Total(term) if is_summed else term)
        return replace(stage, objective=objective, unknowns=(*stage.unknowns, price))

    def _stationary(self, stage: Stage) -> Stage:
        """If the conditions cannot all be solved, roots that hold other unknowns are not put into the objective."""
        fallback = None
        while stage.unknowns:
            roots = {x: isolate(slope(stage.objective, x), x, self.point) for x in stage.unknowns}
            options = [(x, root) for x, root in roots.items() if root is not None]
            if not options:
                return fallback or stage
            x, root = min(options, key=lambda option: self._difficulty(stage, *option))
            if fallback is None and self._difficulty(stage, x, root)[0]:
                fallback = stage
            stage = self._without(stage, x, root, is_stationary=True)
        return stage

    def _difficulty(self, stage: Stage, x: sympy.Symbol, root: Formula) -> tuple[bool, bool, int]:
        others = root.free_symbols & {*stage.unknowns}
        return bool(others) and not root.is_rational_function(*others), bool(others), size_of(root)

    def _without(self, stage: Stage, x: sympy.Symbol, root: Formula, is_stationary: bool = False) -> Stage:
        objective = self._at_balance(stage.objective, x) if is_stationary else None
        if objective is None:
            objective = _collected(stage.objective.xreplace({x: root}), {*stage.unknowns})
        objective = objective.replace(sympy.Abs, lambda part: self.regime.sign(part) * part)
        return Stage(objective, tuple(y for y in stage.unknowns if y != x), (*stage.steps, (x, root)))

    def _at_balance(self, objective: Formula, x: sympy.Symbol) -> Formula | None:
        """Where a/x + b*x + c is stationary, its first two terms are equal, and it is 2*sqrt(a*b) + c."""
        terms = separate(objective, {x})
        constant = terms.pop(ONE, 0)
        if len(terms) != 2 or sympy.Mul(*terms) != 1:
            return None
        a, b = terms.values()
        sign = 1 if self.point.first(joined(terms)) > 0 else -1
        return 2 * sign * sympy.sqrt(tidy(a) * tidy(b)) + constant

    def _in_order(self, stage: Stage) -> Solved:
        """By back-substitution. An unknown whose formula needs an unsolved one is an equation too."""
        solved, left = Solved(), {*stage.unknowns}
        for x in stage.unknowns:
            zero = slope(stage.objective, x)
            root = isolate(zero, x, self.point)
            equation = reduced(zero, x, left, self.point) if root is None else Relation.of(x, "==", root)
            solved.equations[x] = equation.mapped(self._named)
        unlisted: dict[sympy.Symbol, Formula] = {}
        for x, formula in reversed(stage.steps):
            if formula.free_symbols & unlisted.keys():
                formula = tidy(formula.xreplace(unlisted))
            if formula.free_symbols & solved.equations.keys():
                solved.equations[x] = Relation.of(x, "==", self._named(formula))
                continue
            # Later entries do not refer to a vertex or a multiplier.
            if x in self.multipliers or (x.name not in self.problem.vertices):
                unlisted[x] = formula
            if x not in self.multipliers:
                solved.closed_form[x] = self._named(formula)
        solved.multipliers = {price: each for price, each in self.multipliers.items() if price in solved.equations}
        return solved

    def _named(self, formula: Formula) -> Formula:
        return self.helpers.in_place(formula, self.multipliers.keys())


def _collected(formula: Formula, unknowns: set[sympy.Symbol]) -> Formula:
    return sympy.Add(*(tidy(coefficient) * term for term, coefficient in separate(formula, unknowns).items()))


def optimal_objective(solved: Solved, objective: Formula, whole_decisions: bool) -> Formula:
    """The shorter way to write it: by the data alone, or through the entries of the closed form."""
    is_long = size_of(solved.objective) > max(_LONGEST_OBJECTIVE, 2 * size_of(objective))
    return objective if is_long and whole_decisions else solved.objective
