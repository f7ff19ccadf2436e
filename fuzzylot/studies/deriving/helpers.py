"""Names for long formulas of the parameters alone, which keep all the others short.

Most are weighted means of vertices, such as (h[1] + 4*h[2] + h[3])/6, which stands where the crisp model has h.
"""

from collections.abc import Collection, Iterable, Mapping, Set

import numpy as np
import sympy

from fuzzylot.studies.deriving.evaluation import Point
from fuzzylot.studies.deriving.integration import integrated
from fuzzylot.studies.deriving.regime import Regime
from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, Total, differs_by_item, layers_of
from fuzzylot.studies.deriving.terms import ONE, separate, size_of

_LONGEST_INLINE = 6
"""A sum of more symbols than this gets a name."""
_LETTERS = "CKGHWUVXY"
_NONE: Set[sympy.Symbol] = frozenset()


def free_letter(names: Collection[str]) -> str:
    """One with which no name or symbol begins, so that C1 is never taken for a vertex of C."""
    used = {name[:1] for name in names}
    if letter := next((letter for letter in _LETTERS if letter not in used), None):
        return letter
    prefix = "C_"
    while any(name.startswith(prefix) for name in names):
        prefix += "_"
    return prefix


class Helpers:
    """Each new helper's value is added to `point`. `wholes` gives for a vertex a symbol for its whole number.

    `given` are those of the `decisions` that are integer or fixed. They stay inside the coefficients of the others.
    """

    def __init__(
        self,
        point: Point,
        decisions: Set[sympy.Symbol],
        given: Set[sympy.Symbol],
        wholes: Mapping[sympy.Symbol, Formula],
        letter: str,
    ) -> None:
        self.point, self.decisions, self.given, self.wholes, self.letter = point, decisions, given, wholes, letter
        self.definitions: dict[sympy.Symbol, Formula] = {}
        self.names_every_mean = True
        """If not, only a long mean gets a new name. The partial sums in multipliers mean nothing by themselves."""
        self._symbols: dict[Formula, sympy.Symbol] = {}

    def shorten(self, formula: Formula, variables: Set[sympy.Symbol] = _NONE) -> Formula:
        """Collected by its terms in the decisions and the further `variables`, with short coefficients."""
        variables = {*self.decisions, *variables}
        terms = separate(formula, variables)
        coefficients: dict[Formula, list[Formula]] = {}
        for term in sorted(terms, key=lambda term: _place(term, variables)):
            inner, outer = self.in_place(term, variables).as_independent(*variables - self.given, as_Add=False)
            coefficients.setdefault(outer, []).append(self.constant(terms[term]) * inner)
        # Terms that share a function or a long divisor go into one bracket.
        groups: dict[Formula, list[Formula]] = {}
        for outer, parts in coefficients.items():
            shared = sympy.Mul(*(x for x in sympy.Mul.make_args(outer) if not x.as_base_exp()[0].is_Symbol))
            groups.setdefault(shared, []).append(_with_common_factors_out(sympy.Add(*parts)) * (outer / shared))
        plain = sympy.Add(*groups.pop(ONE, ()))
        return plain + sympy.Add(*(_with_common_factors_out(sympy.Add(*x)) * shared for shared, x in groups.items()))

    def in_place(self, formula: Formula, variables: Set[sympy.Symbol] = _NONE) -> Formula:
        """With its outer form kept, and the insides of its brackets shortened."""
        variables = {*self.decisions, *variables}
        if formula.is_Atom or isinstance(formula, sympy.Integral):
            return self._part(formula, variables)
        return formula.func(*(self._part(part, variables) for part in formula.args))

    def _part(self, formula: Formula, variables: Set[sympy.Symbol], may_collect: bool = True) -> Formula:
        is_constant = formula.free_symbols.isdisjoint(variables)
        if formula.is_Atom:
            return formula
        if is_constant and (formula.is_Add or isinstance(formula, sympy.Integral)):
            return self.constant(formula)
        if isinstance(formula, sympy.Integral):
            integrand, variable, *limits = layers_of(formula)
            inside = self._part(integrand, {*variables, variable}, may_collect=False)
            return sympy.Integral(inside, (variable, *(self._part(limit, variables) for limit in limits)))
        if not formula.is_Add:
            return formula.func(*(self._part(part, variables, may_collect) for part in formula.args))
        constant, rest = formula.as_independent(*variables, as_Add=True)
        kept = self.constant(constant) + sympy.Add(
            *(self._part(x, variables, may_collect) for x in rest.as_ordered_terms())
        )
        return min(kept, self.shorten(formula, variables), key=size_of) if may_collect else kept

    def constant(self, formula: Formula) -> Formula:
        """A formula without decisions, in terms of means of vertices; or one helper, if it is still long."""
        short = _with_common_factors_out(self._with_means(formula))
        return self._helper(short) if short.has(sympy.Add) and size_of(short) > _LONGEST_INLINE else short

    def _with_means(self, formula: Formula) -> Formula:
        if isinstance(formula, sympy.Integral):
            return self._helper(formula)
        if formula.free_symbols.isdisjoint(self.wholes) and not formula.has(sympy.Integral):
            return formula
        formula = formula.func(*map(self._with_means, formula.args)) if formula.args else formula
        if not formula.is_Add or formula.has(Total):
            return formula
        # Terms belong to one mean if they would be the same but for their weights, were all numbers crisp.
        families: dict[tuple[Formula, Formula], list[tuple[Formula, Formula]]] = {}
        for vertices, coefficient in separate(formula, self.wholes.keys()).items():
            for part in sympy.Add.make_args(coefficient):
                weight, factor = part.as_coeff_Mul()
                families.setdefault((vertices.xreplace(self.wholes), factor), []).append((weight, vertices))
        terms, has_a_mean = [], False
        for (crisp, factor), members in sorted(families.items(), key=lambda family: str(family[0])):
            total, weights = sympy.Add(*(w * x for w, x in members)), sum(weight for weight, _ in members)
            is_mean = len(members) > 1 and weights != 0 and crisp != 1
            is_known = is_mean and total / weights in self._symbols
            if is_known or (is_mean and (self.names_every_mean or size_of(total) > 2 * _LONGEST_INLINE)):
                total, has_a_mean = weights * self._symbol(total / weights), True
            terms.append(factor * total)
        return sympy.Add(*terms) if has_a_mean else formula

    def _helper(self, formula: Formula) -> Formula:
        """A number times a helper that is positive at the data."""
        factor = ONE if formula.has(sympy.Integral) else formula.as_content_primitive()[0]
        factor *= -1 if (self.point(formula) < 0).all() else 1
        return factor * self._symbol(formula / factor)

    def _symbol(self, definition: Formula) -> sympy.Symbol:
        """It has a sign only where that follows from those of the parameters."""
        if definition not in self._symbols:
            name, values = f"{self.letter}{len(self._symbols) + 1}", self.point(definition)
            is_positive = np.all(values > 0) and Regime(self.point, ()).is_evident(definition)
            kind = ItemSymbol if differs_by_item(definition) else sympy.Symbol
            symbol = kind(name, positive=True) if is_positive else kind(name, real=True)
            self.point.values[name], self._symbols[definition] = values, symbol
            integrals = {
                x: integrated(x, self.point) for x in sympy.Mul.make_args(definition) if isinstance(x, sympy.Integral)
            }
            self.definitions[symbol] = definition.xreplace(integrals)
        return self._symbols[definition]

    def used_by(self, symbols: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
        """The helpers among the symbols, and those that they use in turn, in the order of their definition."""
        needed = set(symbols)
        for helper, definition in reversed(self.definitions.items()):
            if helper in needed:
                needed |= definition.free_symbols
        return [helper for helper in self.definitions if helper in needed]


def _with_common_factors_out(formula: Formula) -> Formula:
    return min(formula, sympy.factor_terms(formula), key=_length) if formula.has(sympy.Add) else formula


def _length(formula: Formula) -> tuple[int, int]:
    return size_of(formula), formula.count(sympy.Pow)


def _place(term: Formula, variables: Set[sympy.Symbol]) -> tuple[bool, bool, str]:
    """Ordering costs come first, as in a/Q + b*Q + c."""
    divides = any(power.exp.is_negative and power.base in variables for power in term.atoms(sympy.Pow))
    return term == 1, not divides, str(term)
