"""Fuzzy factors taken out of integrals, so that the sum which is left is crisp, and is not copied for each level α.

For intervals, the integral of c f is c times the integral of f only if f keeps its sign between the limits.
"""

from collections.abc import Callable

from fuzzylot.algebra.expression import ONE, Expr, rebuild
from fuzzylot.formulations.calculus.dependence import degrees, tidy_at
from fuzzylot.formulations.random.independence import factors_of, product_of
from fuzzylot.formulations.random.ranges import Ranges


class Factoring:
    def __init__(self, is_crisp: Callable[[Expr], bool], on_intervals: bool, ranges: Ranges) -> None:
        self.is_crisp, self.on_intervals, self.ranges = is_crisp, on_intervals, ranges

    def __call__(self, integral: Expr) -> tuple[Expr, Expr]:
        """A factor, and the integral that it multiplies."""
        if self.is_crisp(integral):
            return ONE, integral
        integrand, variable, start, end = integral.args
        limits = [self.ranges.of(limit) for limit in (start, end)]
        self.ranges.widen(variable, min(low for low, _ in limits), max(high for _, high in limits))
        moving = degrees(integrand, variable)
        factors = []
        for factor, divides in factors_of(integrand, lambda node: node not in moving):
            if factor.op == "integral" and factor in moving:
                outer, inner = self(factor)
                factors += [(part, divides != below) for part, below in factors_of(outer, lambda _: False)]
                factor = inner
            factors.append((factor, divides))
        moves = {factor: bool(degrees(factor, variable)) for factor, _ in factors}
        outside = [each for each in factors if not moves[each[0]]]
        inside = [each for each in factors if moves[each[0]]]
        is_worthwhile = not all(self.is_crisp(factor) for factor, _ in outside)
        if is_worthwhile and (not self.on_intervals or all(self._keeps_its_sign(x, integral) for x, _ in inside)):
            return product_of(outside), rebuild(integral, [product_of(inside), variable, start, end])
        return ONE, integral

    def _keeps_its_sign(self, factor: Expr, integral: Expr) -> bool:
        _, variable, start, end = integral.args
        if factor.op == "integral":
            inner = factors_of(factor.args[0], lambda _: False)
            length = factor.args[3] - factor.args[2]
            return all(self.ranges.sign(part) for part, _ in inner) and self._keeps_its_sign(length, integral)
        degree = degrees(factor, variable).get(factor, 0)
        if degree <= 1 and self.is_crisp(factor):
            first, last = (tidy_at(factor, {variable: limit}) for limit in (start, end))
            if not degree or first.equals(0) or last.equals(0):
                return True
        return bool(self.ranges.sign(factor))
