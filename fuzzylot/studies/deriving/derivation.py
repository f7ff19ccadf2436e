"""The steps of a derivation. Each is done within its share of the time, and is kept only once it is confirmed."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from fuzzylot.engine.options import Options
from fuzzylot.errors import InputError
from fuzzylot.studies.deriving.active_set import ActiveSet, active_set, multipliers, names_of
from fuzzylot.studies.deriving.checks import Checks
from fuzzylot.studies.deriving.convexity import Convexity, Judge
from fuzzylot.studies.deriving.crisp import CrispProblem, Decision, holds
from fuzzylot.studies.deriving.deadline import Deadline, OutOfTime, within
from fuzzylot.studies.deriving.elimination import Elimination, Solved, optimal_objective
from fuzzylot.studies.deriving.evaluation import Point
from fuzzylot.studies.deriving.helpers import Helpers
from fuzzylot.studies.deriving.integers import best_integer
from fuzzylot.studies.deriving.positivity import is_positive
from fuzzylot.studies.deriving.regime import Regime, Relation
from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, NotDerivable, Total, exact, slope
from fuzzylot.studies.deriving.terms import size_of, tidy

PARTS = ("objective", "gradient", "hessian", "closed_form", "multipliers", "integers", "holds_if", "convexity")
_TAKEN_AS_CRISP = (
    "The vertices of {name} meet at the optimum, where this method leaves the objective without ordinary derivatives "
    "in them. So the formulas are those of the best crisp {name}, and its order has no multipliers."
)
_SHARE = 0.6
"""Of the time that is left, what one step may take. So a step without end leaves time for those after it."""


@dataclass
class Findings:
    """All by the names that results use."""

    definitions: dict[str, Formula] = field(default_factory=dict)
    objective: Formula | None = None
    gradient: dict[str, Formula] = field(default_factory=dict)
    hessian: dict[str, dict[str, Formula]] = field(default_factory=dict)
    closed_form: dict[str, Formula] = field(default_factory=dict)
    multipliers: dict[str, Formula] = field(default_factory=dict)
    integers: dict[str, Relation] = field(default_factory=dict)
    equations: dict[str, Relation] = field(default_factory=dict)
    holds_if: list[Relation] = field(default_factory=list)
    holds_at_optimum: list[Relation] = field(default_factory=list)
    """The same conditions, shorter, with the optimal decisions by their names."""
    convexity: Convexity | None = None
    binding: list[tuple[str, Relation]] = field(default_factory=list)
    """The edge of a case or a kink may have no name."""
    prices: dict[str, str] = field(default_factory=dict)
    """For each multiplier that is an unknown of the equations, its constraint."""
    suffices: bool = False
    """Whether data that meet the conditions, and keep the problem convex, have this optimum."""
    checked: int = 0
    failed: list[str] = field(default_factory=list)
    not_derived: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    decisions: frozenset[str] = frozenset()
    """The names of all symbols that stand for a decision or a vertex."""
    continuous: list[str] = field(default_factory=list)
    integer_names: list[str] = field(default_factory=list)
    meeting: list[str] = field(default_factory=list)
    """The decisions that are free and continuous; the integers; and the fuzzy decisions whose vertices meet."""

    def mapped(self, change: Callable[[Formula], Formula]) -> Findings:
        """With the change made to every formula."""

        def each(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: each(entry) for key, entry in value.items()}
            if isinstance(value, Relation):
                return value.mapped(change)
            if isinstance(value, Convexity):
                return replace(value, minors=[x._replace(formula=change(x.formula)) for x in value.minors])
            if isinstance(value, list | tuple):
                return type(value)(map(each, value))
            return change(value) if isinstance(value, sympy.Basic) else value

        return Findings(**each(vars(self)))


def out_of_time(deadline: Deadline) -> str:
    return f"it was not done within the time limit of {deadline.seconds:g} s"


def sympy_fault(error: Exception) -> str:
    """SymPy gives up on some formulas with errors of many kinds. One from anywhere else is raised again."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    if frame.f_globals["__name__"].partition(".")[0] not in ("sympy", "mpmath"):
        raise error
    return f"SymPy gave up with {type(error).__name__}"


class Steps:
    """`conditions` are further ones of the regime, from the model of which a series was taken."""

    def __init__(
        self, problem: CrispProblem, letter: str, options: Options, deadline: Deadline, conditions: Sequence[Relation]
    ) -> None:
        self.problem, self.deadline = problem, deadline
        self.conditions = [
            each.replaced({x: problem.symbols[x.name] for x in each.free_symbols}) for each in conditions
        ]
        self.unknowns = [each.symbol for each in problem.unknowns]
        self.merged = self._merged_vertices()
        parameters = {name: x for name, x in problem.vertices.items() if name not in problem.statement.choices}
        wholes = {x: sympy.Symbol(name) for name, own in parameters.items() for x in own if len(own) > 1}
        decisions, given = (
            {*problem.decision_symbols, *self.merged.values()},
            problem.decision_symbols - {*self.unknowns},
        )
        self.helpers = Helpers(problem.point, decisions, given, wholes, letter)
        self.checks = Checks(problem, self.helpers, options)
        for vertex, whole in self.merged.items():
            problem.point.values[whole.name] = problem.point(vertex)
            self.checks.add_unknown(whole, self.checks.optima(vertex))
        self.found = Findings(
            decisions=frozenset(x.name for x in self.helpers.decisions),
            continuous=list(dict.fromkeys(each.name for each in problem.unknowns)),
            integer_names=[each.name for each in problem.decisions if each.is_integer],
            meeting=list(dict.fromkeys(x.name for x in self.merged.values())),
            notes=[_TAKEN_AS_CRISP.format(name=name) for name in problem.taken_as_crisp],
        )
        self._active: ActiveSet | None = None
        self._solved: Solved | None = None
        self._prices: list[Relation] | None = None

    def _merged_vertices(self) -> dict[sympy.Symbol, sympy.Symbol]:
        """Where all the vertices of a fuzzy decision meet, the decision's own name stands for them."""
        problem = self.problem
        fuzzy = [each for each in problem.unknowns if len(problem.vertices[each.name]) > 1]
        meeting = [each for each in fuzzy if problem.vertices_meet(each.name)]
        return {x.symbol: type(x.symbol)(x.name, **problem.vertices[x.name][0].assumptions0) for x in meeting}

    def run(self) -> Findings:
        found = self.found
        for part in PARTS:
            try:
                within(self.deadline.left * (1 if part == PARTS[-1] else _SHARE), getattr(self, f"_{part}"))
            except OutOfTime:
                found.not_derived[part] = out_of_time(self.deadline)
            except NotDerivable as obstacle:
                found.not_derived[part] = str(obstacle)
            except (InputError, RecursionError):
                found.not_derived[part] = "it is beyond the limits of the formula language"
            except Exception as error:
                found.not_derived[part] = sympy_fault(error)
        found.checked = len(self.checks.rows) - 1 if found.objective is not None else 0
        return self._with_definitions()

    def _keep(self, name: str, is_confirmed: bool) -> bool:
        if not is_confirmed:
            self.found.failed.append(name)
        return is_confirmed

    def _needs(self, part: str, value: Any) -> Any:
        if value is None:
            raise NotDerivable(f"it needs the {part}")
        return value

    def _short(self, formula: Formula) -> Formula:
        return self.helpers.shorten(formula.xreplace(self.merged))

    def _objective(self) -> None:
        formula = self.problem.worked_out(self.problem.objective)
        is_sum = isinstance(formula, Total)
        formula = Total(self.helpers.shorten(formula.args[0])) if is_sum else self.helpers.shorten(formula)
        is_confirmed = self.checks.confirms_objective(formula)
        if not is_confirmed and self.problem.objective.has(sympy.oo, -sympy.oo):
            raise NotDerivable("an integral to infinity could not be followed at the scale of these data")
        if self._keep("objective", is_confirmed):
            self.found.objective = formula

    def _slope(self, formula: Formula, x: sympy.Symbol) -> Formula:
        found = slope(formula, x)
        return min(self.helpers.in_place(found), self.helpers.shorten(found), key=size_of)

    def _gradient(self) -> None:
        objective = self._needs("objective", self.found.objective)
        for x in self.unknowns:
            entry = self._slope(objective, x)
            if self._keep(f"gradient.{x}", self.checks.confirms_slope(entry, objective, x)):
                self.found.gradient[x.name] = entry

    def _whole_gradient(self) -> dict[sympy.Symbol, Formula]:
        self._needs("objective", self.found.objective)
        return {x: self._needs("gradient", self.found.gradient.get(x.name)) for x in self.unknowns}

    def _hessian(self) -> None:
        gradient, entries = self._whole_gradient(), {}
        for i, x in enumerate(self.unknowns):
            for y in self.unknowns[i:]:
                # With items, the derivative by an item's own decision is taken last.
                first, second = sorted((x, y), key=lambda z: type(z) is not sympy.Symbol)
                entry = self._slope(gradient[first], second)
                if self._keep(f"hessian.{x}.{y}", self.checks.confirms_slope(entry, gradient[first], second)):
                    entries[x, y] = entries[y, x] = entry
        for x in self.unknowns:
            self.found.hessian[x.name] = {y.name: entries[x, y] for y in self.unknowns if (x, y) in entries}

    def _active_set(self) -> ActiveSet:
        if self._active is None:
            active = active_set(self.problem)
            self.checks.require(self.problem.regime.conditions)
            binding = [(each.name, each.relation.mapped(self.helpers.in_place)) for each in active.binding]
            self.found.binding = [(name, x) for name, x in binding if self.checks.confirms(x._replace(signs=("==",)))]
            self._active = active
        return self._active

    def _closed_form(self) -> None:
        found, checks, objective = self.found, self.checks, self._needs("objective", self.found.objective)
        solved = Elimination(self.problem, self.helpers, self.merged).solve(objective, self._active_set().binding)
        for price, constraint in solved.multipliers.items():
            checks.add_unknown(price, checks.multiplier(self.problem.result_names(constraint)))
            found.prices[price.name] = constraint.name
        self.conditions += solved.conditions
        checks.require(solved.conditions)
        failures = len(found.failed)
        kept: dict[str, Formula] = {}
        for x, formula in solved.closed_form.items():
            if self._keep(f"closed_form.{x}", checks.confirms_decision(x, formula)):
                kept[x.name] = formula
        if solved.objective is not None:
            whole_decisions = all(x.name in self.problem.vertices for x in solved.closed_form)
            best = optimal_objective(solved, objective.xreplace(self.merged), whole_decisions)
            if self._keep("closed_form.objective", checks.confirms_objective(best, at_optima_only=True)):
                kept["objective"] = best
        equations = {
            x.name: each for x, each in solved.equations.items() if self._keep(f"equations.{x}", checks.confirms(each))
        }
        found.closed_form, found.equations = kept, equations
        self._solved = solved if len(found.failed) == failures else None

    def _multipliers(self) -> None:
        problem, active = self.problem, self._active_set()
        self.helpers.names_every_mean = False
        formulas = [self._short(x) for x in multipliers(problem, active, self._whole_gradient())]
        prices = []
        for constraint, name, formula in zip(
            active.binding, names_of(problem, active, formulas), formulas, strict=True
        ):
            names = problem.result_names(replace(constraint, name=name))
            if name and self._keep(f"multipliers.{name}", self.checks.confirms_multiplier(names, formula)):
                self.found.multipliers[name] = formula
            if constraint.relation.signs != ("==",):
                prices.append(Relation.of(formula, ">="))
        self._prices = prices

    def _integers(self) -> None:
        for decision in (each for each in self.problem.decisions if each.is_free and each.is_integer):
            try:
                self._integer(decision)
            except NotDerivable as obstacle:
                self.found.not_derived[f"integers.{decision.name}"] = str(obstacle)

    def _integer(self, decision: Decision) -> None:
        n, point = decision.symbol, self.checks.at_optima()
        objective, conditions = self._for_given_integers(n)
        chain, divisor = best_integer(self.problem.sense * objective, n, self.problem.point)
        chain = chain.mapped(self.helpers.in_place)
        is_positive_divisor = holds(Relation.of(divisor, ">"), point, 0.0)
        kept = []
        for side, step in enumerate((-1, 1)):
            # A neighbour is a rival only where it is feasible, and the same formulas describe it.
            beside = point.moved({n.name: point(n) + step})
            is_rival = np.ones(len(self.checks.rows), bool) & is_positive_divisor
            is_inside = (beside(n) >= decision.min) & (beside(n) <= decision.max)
            for condition in conditions:
                is_rival &= holds(condition, beside.moved({n.name: np.where(is_inside, beside(n), point(n))}))
            link = Relation(chain.sides[side : side + 2], ("<=",))
            if is_rival[0] and not self._keep(
                f"integers.{n}", self.checks.confirms(link, is_rival[:, None] & is_inside)
            ):
                return
            # At n = 1 the first comparison, 0 <= R, rules out nothing. It is kept if it is true.
            kept.append(bool(is_rival[0]) and (is_inside[0].all() or (side == 0 and self.checks.confirms(link))))
        if not any(kept):
            raise NotDerivable(f"both neighbours of {n} are infeasible, or lie in another regime")
        sides = chain.sides[0 if kept[0] else 1 : 3 if kept[1] else 2]
        self.found.integers[n.name] = Relation(sides, ("<=",) * (len(sides) - 1))
        self.conditions.append(Relation.of(divisor.as_content_primitive()[1], ">"))

    def _for_given_integers(self, n: sympy.Symbol) -> tuple[Formula, list[Relation]]:
        """The objective and its conditions: with the closed form put in, or else with the other decisions held."""
        objective, solved = self._needs("objective", self.found.objective), self._solved
        conditions = [x.replaced(self.merged) for x in self._regime_conditions()]
        is_coupled = isinstance(n, ItemSymbol) and not (solved and isinstance(solved.objective, Total))
        if solved and solved.objective is not None and not is_coupled:
            return solved.objective, [x.replaced(solved.explicit) for x in conditions]
        binding = [each.relation.replaced(self.merged) for each in self._active_set().binding]
        return objective.xreplace(self.merged), conditions + binding

    def _regime_conditions(self) -> list[Relation]:
        """The cases and signs, and the constraints that do not bind."""
        active = self._active_set()
        edges = [each.relation for each in active.binding]
        own = [x.mapped(self.problem.worked_out) for x in self.problem.regime.conditions]
        return [x for x in own if x not in edges] + [each.relation for each in (*active.slack, *active.redundant)]

    def _holds_if(self) -> None:
        found, problem = self.found, self.problem
        self._needs("objective", found.objective)
        explicit = self._solved.explicit if self._solved else {}
        self.checks.require(self.conditions)
        stated = [*self._regime_conditions(), *self.conditions, *(self._prices or ()), *_domains(explicit.values())]
        stated = [x.replaced(self.merged) for x in stated if not self._is_within_bounds(x)]
        evidence, at_optimum, on_data = Regime(problem.point, ()), [], []
        for condition in Regime(problem.point, ()).essential(stated):
            short = condition if condition in (self._prices or ()) else condition.mapped(self.helpers.in_place)
            whole = short.replaced(explicit).mapped(tidy) if short.free_symbols & explicit.keys() else short
            if whole.margin.is_number or evidence.is_implied(whole):
                continue
            if self._keep("holds_if", self.checks.confirms(short) and self.checks.confirms(whole)):
                at_optimum.append(short)
                on_data.append(whole)
        signs = list(self._signs_of_parameters())
        found.holds_if, found.holds_at_optimum = signs + on_data, signs + at_optimum
        is_on_an_edge = any(not each.name for each in self._active_set().binding)
        is_whole = problem.regime.is_exact and self._prices is not None and not problem.taken_as_crisp
        found.suffices = is_whole and not is_on_an_edge

    def _is_within_bounds(self, condition: Relation) -> bool:
        """Whether it holds for all the values that its integers and fixed decisions can take."""
        given = [x for x in self.problem.decisions if x.is_integer or not x.is_free]
        box = {each.symbol: (each.min, each.max) for each in given}
        if not condition.free_symbols <= box.keys() or condition.signs == ("==",):
            return False
        # Bounds are the same for all items.
        return is_positive(
            condition.margin,
            box,
            Point({x.name: self.problem.point(x)[:, :1] for x in box}),
            strictly=condition.signs[0] in ("<", ">"),
        )

    def _convexity(self) -> None:
        if not self.unknowns:
            raise NotDerivable("no continuous decision is free")
        rows = [self._needs("Hessian", self.found.hessian.get(x.name)) for x in self.unknowns]
        hessian = {
            x: {y: self._needs("Hessian", row.get(y.name)) for y in self.unknowns}
            for x, row in zip(self.unknowns, rows, strict=True)
        }
        judged = Judge(self.problem, hessian).verdict()
        judged.minors = [x._replace(formula=self.helpers.in_place(x.formula)) for x in judged.minors]
        tables = ([[hessian[x][y] for y in minor.decisions] for x in minor.decisions] for minor in judged.minors)
        pairs = zip(judged.minors, tables, strict=True)
        if self._keep("convexity", all(self.checks.confirms_minor(minor.formula, table) for minor, table in pairs)):
            self.found.convexity = judged

    def _with_definitions(self) -> Findings:
        """The helpers that are used, numbered without gaps."""
        used: set[sympy.Symbol] = set()
        self.found.mapped(lambda formula: used.update(formula.free_symbols))
        helpers, letter = self.helpers.used_by(used), self.helpers.letter
        renamed = {x: type(x)(f"{letter}{i}", **x.assumptions0) for i, x in enumerate(helpers, 1)}
        self.found.definitions = {renamed[x].name: self.helpers.definitions[x] for x in helpers}
        return self.found.mapped(lambda formula: formula.xreplace(renamed))

    def _signs_of_parameters(self) -> Iterator[Relation]:
        """Vertices ascend, so the one nearest 0 speaks for the others."""
        for name, vertices in self.problem.vertices.items():
            if name in self.problem.structural:
                if isinstance(vertices[0], ItemSymbol):
                    raise NotDerivable(
                        f"the values of {name} went into bounds or sums, where no symbol stands for them"
                    )
                yield from (Relation.of(x, "==", exact(self.problem.point.first(x))) for x in vertices)
            elif name not in self.problem.statement.choices:
                yield from [Relation.of(x, "<") for x in vertices if x.is_negative][-1:]
                yield from [Relation.of(x, ">") for x in vertices if x.is_positive][:1]


def _domains(formulas: Any) -> Iterator[Relation]:
    """What the roots and logarithms of a closed form need."""
    for formula in formulas:
        roots = [power.base for power in formula.atoms(sympy.Pow) if not power.exp.is_Integer]
        for part in sympy.ordered([*roots, *(log.args[0] for log in formula.atoms(sympy.log))]):
            factors = [x.base if x.is_Pow and x.exp == -1 else x for x in sympy.Mul.make_args(part)]
            if part.free_symbols <= formula.free_symbols:  # it holds no variable of integration
                yield Relation.of(sympy.Mul(*(x for x in factors if not x.is_positive)), ">")
