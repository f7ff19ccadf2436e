"""A formula of arrays as an expression for each of its entries. It serves the members of sets, and items alike.

Items are a set whose index is left unwritten: a symbol that differs by item has an entry for each, and a `sum` without
an `Incidence` adds them all up.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise, repeat

import numpy as np

from fuzzylot.algebra.expression import Expr, const, fold, total
from fuzzylot.formulations.sets.grounding import Incidence


class Entries:
    """`of_symbol` gives a symbol's entries, and `apply` an operation on those of its arguments.

    `items` is their number, or None to leave a sum over them standing.
    """

    def __init__(
        self,
        of_symbol: Callable[[Expr], list[Expr]],
        apply: Callable[[Expr, tuple[Expr, ...]], Expr],
        items: int | None = None,
    ) -> None:
        self.of_symbol, self.apply, self.items = of_symbol, apply, items
        self._known: dict[Expr, list[Expr]] = {}

    def __call__(self, root: Expr) -> list[Expr]:
        """A single entry stands for all, so the parts that all share are not copied."""
        return self._known.get(root) or fold([root], self._visit, self._known)[0]

    def at(self, position: int, root: Expr) -> Expr:
        entries = self(root)
        return entries[position if len(entries) > 1 else 0]

    def _visit(self, node: Expr, args: list[list[Expr]]) -> list[Expr]:
        if node.op == "symbol":
            return self.of_symbol(node)
        if not args:
            return list(map(const, node.data.tolist())) if node.op == "numbers" else [node]
        if isinstance(node.data, Incidence):
            return _added(args[0], node.data)
        if node.op == "sum" and self.items:
            return [total(args[0] if len(args[0]) > 1 else args[0] * self.items)]
        count = max(map(len, args))
        columns = [arg if len(arg) == count else repeat(arg[0], count) for arg in args]
        return [self.apply(node, own) for own in zip(*columns, strict=True)]


def _added(terms: Sequence[Expr], incidence: Incidence) -> list[Expr]:
    sources = incidence.sources.tolist()
    picked = [terms[source] for source in sources] if len(terms) > 1 else [terms[0]] * len(sources)
    starts = np.searchsorted(incidence.targets, np.arange(incidence.count + 1)).tolist()
    return [picked[start] if end == start + 1 else total(picked[start:end]) for start, end in pairwise(starts)]
