"""A formula as a sum of terms in chosen variables, each with a coefficient that is free of them."""

from collections.abc import Callable, Iterable, Set

import sympy

from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, Total, layers_of

Terms = dict[Formula, Formula]
"""The coefficient of each term. That of the term 1 is the part without the variables."""

ONE = sympy.S.One
_MOST_TERMS = 400
_HIGHEST_POWER = 6
_SMALL, _FEW_SYMBOLS = 120, 9
"""Simplifying more operations, or factoring in more symbols, takes long and seldom shortens anything."""


def separate(formula: Formula, variables: Set[sympy.Symbol]) -> Terms:
    """Only what holds a variable is multiplied out, so that coefficients keep the form in which they were typed."""
    if formula.free_symbols.isdisjoint(variables):
        return {ONE: formula} if formula != 0 else {}
    if formula.is_Add:
        return _added(pair for part in formula.args for pair in separate(part, variables).items())
    if formula.is_Mul:
        return _multiplied(formula, [separate(factor, variables) for factor in formula.args])
    if formula.is_Pow and formula.exp.is_Integer and 1 < formula.exp <= _HIGHEST_POWER:
        return _multiplied(formula, [separate(formula.base, variables)] * int(formula.exp))
    if isinstance(formula, sympy.exp) and not any(x.base.is_Add for x in formula.atoms(sympy.Pow)):
        exponent = separate(formula.args[0], variables)
        constant = exponent.pop(ONE, 0)
        return {sympy.exp(joined(exponent)): sympy.exp(constant)}
    if isinstance(formula, sympy.Integral):
        integrand, variable, start, end = layers_of(formula)
        return _through(lambda x: sympy.Integral(x, (variable, start, end)), integrand, {variable}, variables)
    if isinstance(formula, Total):
        return _through(Total, formula.args[0], formula.atoms(ItemSymbol), variables)
    return {formula: ONE}


def joined(terms: Terms) -> Formula:
    return sympy.Add(*(coefficient * term for term, coefficient in terms.items()))


def _added(pairs: Iterable[tuple[Formula, Formula]]) -> Terms:
    parts: dict[Formula, list[Formula]] = {}
    for term, coefficient in pairs:
        parts.setdefault(term, []).append(coefficient)
    return {term: total for term, some in parts.items() if (total := sympy.Add(*some)) != 0}


def _multiplied(whole: Formula, factors: list[Terms]) -> Terms:
    """It stays one term if there would be too many."""
    product: Terms = {ONE: ONE}
    for factor in factors:
        if len(product) * len(factor) > _MOST_TERMS:
            return {whole: ONE}
        product = _added(_times(s, t, a * b) for s, a in product.items() for t, b in factor.items())
    return product


def _times(first: Formula, second: Formula, coefficient: Formula) -> tuple[Formula, Formula]:
    term = with_powers_joined(first * second)
    number, term = term.as_coeff_Mul()
    return term, number * coefficient


def with_powers_joined(product: Formula) -> Formula:
    """SymPy leaves Q*Q^m and exp(a)*exp(b) as two factors."""
    powers: dict[Formula, Formula] = {}
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp() if not factor.is_Rational else (factor, ONE)
        powers[base] = powers.get(base, 0) + power
    return sympy.Mul(*(base**power for base, power in powers.items()))


def _through(
    operator: Callable[[Formula], Formula], body: Formula, bound: Set[sympy.Symbol], variables: Set[sympy.Symbol]
) -> Terms:
    """For an integral or a sum, which is linear: each factor without the `bound` symbols moves out in front."""
    inside: dict[tuple[Formula, bool], list[Formula]] = {}
    for term, coefficient in separate(body, variables).items():
        front, rest = term.as_independent(*bound, as_Add=False) if bound else (term, ONE)
        inside.setdefault((front, rest == 1), []).append(coefficient * rest)
    pairs = []
    for (front, _), parts in inside.items():
        summand = sympy.Add(*parts)
        constant, summand = summand.as_independent(*bound, *variables, as_Add=False)
        whole = operator(summand)
        is_coefficient = whole.free_symbols.isdisjoint(variables)
        pairs.append((front, constant * whole) if is_coefficient else (front * whole, constant))
    return _added(pairs)


def tidy(formula: Formula) -> Formula:
    """The shortest of the formula, its form over one denominator, and its factored form."""
    if formula.is_Atom or sympy.count_ops(formula) > _SMALL:
        return formula
    # SymPy would multiply out the insides of functions, integrals and powers.
    parts = formula.atoms(sympy.Function, sympy.Integral) | {x for x in formula.atoms(sympy.Pow) if not x.exp.is_number}
    wholes = {part: sympy.Dummy(positive=part.is_positive) for part in sympy.ordered(parts)}
    plain = formula.xreplace(wholes)
    forms = [plain, sympy.factor_terms(sympy.together(plain))]
    if len(plain.free_symbols) <= _FEW_SYMBOLS and sympy.count_ops(plain) <= _SMALL / 2:
        forms.append(sympy.factor(plain))
    return min(forms, key=_length).xreplace({dummy: part for part, dummy in wholes.items()})


def _length(formula: Formula) -> int:
    """A fraction inside a fraction counts as longer than it is."""
    nested = sum(
        any(power.exp.is_negative for power in part.atoms(sympy.Pow)) for part in formula.atoms(sympy.Add) - {formula}
    )
    return int(sympy.count_ops(formula)) + 2 * nested


def size_of(formula: Formula) -> int:
    """How many symbols it takes to write."""
    return 1 if formula.is_Symbol else sum(map(size_of, formula.args))
