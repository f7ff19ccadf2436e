"""The condition for the best value of an integer: neither of its neighbours does better.

For a*n + b/n it is n(n - 1) <= b/a <= n(n + 1).
"""

import sympy

from fuzzylot.studies.deriving.evaluation import Point
from fuzzylot.studies.deriving.regime import Relation
from fuzzylot.studies.deriving.symbolic import Formula, ItemSymbol, NotDerivable, Total
from fuzzylot.studies.deriving.terms import ONE, separate, tidy


def best_integer(minimised: Formula, n: sympy.Symbol, point: Point) -> tuple[Relation, Formula]:
    """A chain of three, whose first comparison rules out n - 1 and whose second rules out n + 1.

    With it comes what it was divided by, which must be positive. `minimised` is the optimal objective for a given n.
    """
    if isinstance(n, ItemSymbol):
        minimised = _own_share(minimised, n)
    terms = _varying(minimised, n)
    if len(terms) == 1 and not all(term.is_rational_function(n) for term in terms):
        ((root, coefficient),) = terms.items()  # a root is least where its square is
        terms = _varying(root**2 * (1 if point.first(coefficient * root) > 0 else -1), n)
    if n in terms and (point(terms[n]) > 0).all() and terms.keys() == {n, 1 / n}:
        return Relation((n * (n - 1), tidy(terms[1 / n] / terms[n]), n * (n + 1)), ("<=", "<=")), terms[n]
    if n**2 in terms and (point(terms[n**2]) > 0).all() and terms.keys() == {n**2, n}:
        return Relation((2 * n - 1, tidy(-terms[n] / terms[n**2]), 2 * n + 1), ("<=", "<=")), terms[n**2]
    if not terms:
        raise NotDerivable(f"in this regime the objective does not change with {n}")
    if not all(term.as_coeff_exponent(n)[0] == 1 for term in terms):
        raise NotDerivable(f"there is no simpler condition than to compare the objective at {n} - 1, {n} and {n} + 1")

    def rise(start: Formula) -> Formula:
        return sympy.Add(*(c * tidy(t.subs(n, start + 1) - t.subs(n, start)) for t, c in terms.items()))

    return Relation((rise(n - 1), sympy.S.Zero, rise(n)), ("<=", "<=")), ONE


def _own_share(objective: Formula, n: sympy.Symbol) -> Formula:
    """The part that changes with one item's n, if the objective is linear in the sums that hold it."""
    sums = {total: sympy.Dummy() for total in objective.atoms(Total) if total.has(n)}
    if not separate(objective.xreplace(sums), {*sums.values()}).keys() <= {ONE, *sums.values()}:
        raise NotDerivable("the items' integers depend on one another")
    return objective.xreplace({total: total.args[0] for total in sums})


def _varying(formula: Formula, n: sympy.Symbol) -> dict[Formula, Formula]:
    return {term: coefficient for term, coefficient in separate(formula, {n}).items() if term != ONE}
