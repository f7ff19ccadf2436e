"""An expectation taken apart, as far as linearity and the independence of the variables allow.

What is left are nodes mean(term, X, Y, ...), whose term can be taken apart no further. They keep the mark's text.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

from fuzzylot import limits
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, either, fold, rebuild, summands, total, walk
from fuzzylot.errors import InputError
from fuzzylot.formulations.calculus.dependence import as_line, at
from fuzzylot.formulations.random.distributions import (
    DISTRIBUTIONS,
    MARKS,
    Declaration,
    arguments_of,
    name_of,
    variables_in,
)

T = TypeVar("T")

_NORMAL = DISTRIBUTIONS["normal"]


def factors_of(term: Expr, is_whole: Callable[[Expr], bool]) -> list[tuple[Expr, bool]]:
    """Each with whether it divides. Those for which `is_whole` holds are not taken apart."""
    found, pending = [], [(term, False)]
    while pending:
        node, divides = pending.pop()
        if node.op in ("mul", "div") and not is_whole(node):
            pending += [(node.args[1], divides != (node.op == "div")), (node.args[0], divides)]
        else:
            found.append((node, divides))
    return found


def product_of(factors: Sequence[tuple[Expr, bool]]) -> Expr:
    return reduce(lambda product, factor: product / factor[0] if factor[1] else product * factor[0], factors, ONE)


@dataclass
class Separation:
    """A product of intervals is linear in a factor only if the other is crisp, or keeps its sign."""

    is_crisp: Callable[[Expr], bool] = lambda _: True
    keeps_its_sign: Callable[[Expr], bool] = lambda _: False
    _variables: dict[Expr, Mapping[str, Expr]] = field(default_factory=dict)

    def variables(self, root: Expr) -> Mapping[str, Expr]:
        return variables_in(root, self._variables)

    def __call__(self, node: Expr) -> Expr:
        """For a mark other than `quantile`, whose argument holds no such mark."""
        (subject,), text = node.args, node.data
        if node.op == "variance":
            return self._variance(subject, text)
        return self.mean(either(subject, ONE, ZERO) if node.op == "probability" else subject, text)

    def _summands(self, root: Expr) -> list[tuple[float, Expr]]:
        """Parts that are not random stay as they are. Nothing cancels in a fuzzy sum."""
        if self.is_crisp(root):
            return summands(root, [node for node in walk([root]) if node.args and not self.variables(node)])
        found, pending = [], [(1.0, root)]
        while pending:
            sign, node = pending.pop()
            if node.op in ("add", "neg") and self.variables(node):
                pending += [(-sign if node.op == "neg" else sign, arg) for arg in node.args[::-1]]
            else:
                found.append((sign, node))
        return found

    def mean(self, subject: Expr, text: str) -> Expr:
        terms = ((weight, self._of_product(term, text)) for weight, term in self._summands(subject) if weight)
        return total(-mean if weight == -1 else weight * mean for weight, mean in terms)

    def _of_product(self, term: Expr, text: str) -> Expr:
        if not self.variables(term):
            return term
        if term.op == "sum":
            return rebuild(term, [self.mean(term.args[0], text)])
        factors = factors_of(term, lambda node: not self.variables(node))
        fixed = product_of([factor for factor in factors if not self.variables(factor[0])])
        groups = [product_of(group) for group in self._groups([(x[0], x) for x in factors])]
        is_linear = self.is_crisp(term) or (len(groups) == 1 and self.is_crisp(fixed))
        if (not fixed.equals(1) or len(groups) > 1) and (is_linear or all(map(self.keeps_its_sign, groups))):
            return reduce(Expr.__mul__, (self.mean(group, text) for group in groups), fixed)
        return self._whole(term, text)

    def _groups(self, parts: Sequence[tuple[Expr, T]]) -> list[list[T]]:
        """The random parts, gathered so that no two groups share a variable. Each part is a formula and its entry."""
        groups: list[tuple[set[str], list[T]]] = []
        for formula, entry in parts:
            if names := set(self.variables(formula)):
                linked = [group for group in groups if not names.isdisjoint(group[0])]
                groups = [group for group in groups if names.isdisjoint(group[0])]
                groups.append((names.union(*(x[0] for x in linked)), [*(y for x in linked for y in x[1]), entry]))
        return [entries for _, entries in groups]

    def _variance(self, subject: Expr, text: str) -> Expr:
        """About the mean, so that no digits cancel. Those of independent terms add up."""
        parts = []
        for group in self._groups([(term, (weight, term)) for weight, term in self._summands(subject) if weight]):
            part = total(weight * term for weight, term in group)
            if len(group) == 1 and (term := group[0][1]).op == "sum":
                parts.append(group[0][0] ** 2 * rebuild(term, [self._variance(term.args[0], text)]))
            else:
                parts.append(self._whole((part - self.mean(part, text)) ** 2, text))
        return total(parts)

    def _whole(self, term: Expr, text: str) -> Expr:
        if any(node.op == "sum" and self.variables(node) for node in walk([term])):
            raise InputError(
                "each item has random variables of its own, and only the mean and the variance of their sum can be "
                "taken. Move the sum outside, or use [sets] in place of items."
            )
        term = self._with_normals_added(term)
        variables = self.variables(term)
        continuous = [name for name, variable in variables.items() if not variable.data.is_discrete]
        if len(continuous) > limits.RANDOM_VARIABLES:
            raise InputError(
                f"one term of it holds {len(continuous)} continuous random variables, {', '.join(continuous[:6])}, and "
                f"the limit is {limits.RANDOM_VARIABLES}. State their sum or product as one variable."
            )
        return Expr("mean", (term, *variables.values()), text)

    def _with_normals_added(self, term: Expr) -> Expr:
        """A weighted sum of normal variables that stand nowhere else in the term is one normal variable."""
        for node in reversed(walk([term])):
            own = self.variables(node)
            if node.op != "add" or len(own) < 2 or any(x.data.distribution is not _NORMAL for x in own.values()):
                continue
            if not own.keys().isdisjoint(self.variables(at(term, {node: ZERO}))) or not self.is_crisp(node):
                continue
            line = with_variables_replaced(node, own)
            slopes = [as_line(line, variable) for variable in own.values()]
            if all(slope and not self.variables(slope.slope) for slope in slopes):
                mean = at(line, {variable: arguments_of(variable)[0] for variable in own.values()})
                spreads = (x.slope * arguments_of(y)[1] for x, y in zip(slopes, own.values(), strict=True) if x)
                deviation = at(call("sqrt", total(spread**2 for spread in spreads) + 1e-100), {})
                added = Expr("random", (mean, deviation, ZERO), Declaration([" + ".join(own)], _NORMAL))
                return self._with_normals_added(at(term, {node: added}))
        return term


def with_variables_replaced(
    root: Expr, replacements: Mapping[str, Expr], known: Mapping[Expr, Expr] | None = None
) -> Expr:
    """By name, for a variable may have several nodes. Inside a mark it is another draw, and stays."""
    marks = {node: node for node in walk([root]) if node.op in (*MARKS, "mean")}

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return replacements.get(name_of(node), node) if node.op == "random" else rebuild(node, args)

    return fold([root], visit, {**marks, **(known or {})})[0]
