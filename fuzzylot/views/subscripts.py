"""Subscripts, sums over sets, and "for all", typeset."""

from collections.abc import Callable, Iterable, Mapping

from fuzzylot.algebra.expression import Expr
from fuzzylot.views import typesetting as ts
from fuzzylot.views.typesetting import Math, at_least, row

Known = Mapping[Expr, Math]

_SUM, _FOR_ALL, _UNEQUAL = (
    Math(f"<mo>{sign}</mo>", latex) for sign, latex in (("∑", r"\sum"), ("∀", r"\forall"), ("≠", r"\neq"))
)


def subscripted(base: Math, subscripts: Iterable[Math]) -> Math:
    """The braces keep a name that has a subscript of its own, as h_v has, from getting two."""
    return ts.lowered(Math(base.mathml, f"{{{base.latex}}}"), ts.listed(subscripts))


def indexed(name: str, indices: Iterable[str]) -> Math:
    """A key such as x[i,t]."""
    subscripts = [ts.name(index) for index in indices]
    return subscripted(ts.name(name), subscripts) if subscripts else ts.name(name)


def for_all(indices: Iterable[str], condition: Math | None = None) -> Math:
    """To stand at the end of a line."""
    names = [ts.name(index) for index in indices]
    parts = [ts.text("   "), _FOR_ALL, ts.listed(names)] if names else []
    return row(*parts, *([ts.text(" with " if names else "   if "), condition] if condition else []))


def _member(node: Expr, known: Known) -> Math:
    name = node.data.family.name
    member = subscripted(ts.name(name), (known[subscript] for subscript in node.args[1:]))
    vertex = str(node.args[0].data).removeprefix(name)
    return row(member, ts.text(vertex), rank=ts.POWER) if vertex else member


def _summand(node: Expr, known: Known) -> Math:
    body = node.args[0]
    return known[body] if body.op in ("sum_over", "sum_range") else at_least(ts.PRODUCT, known[body])


def _sum_over(node: Expr, known: Known) -> Math:
    signs = (ts.lowered(_SUM, known[index]) for index in node.args[1:])
    return row(*signs, _summand(node, known), rank=ts.PRODUCT)


def _sum_over_range(node: Expr, known: Known) -> Math:
    _, counter, start, end = (known[argument] for argument in node.args)
    return row(ts.scripted(_SUM, row(counter, "=", start), end), _summand(node, known), rank=ts.PRODUCT)


def _set_number(node: Expr, _: Known) -> Math:
    return ts.applied(ts.text(node.op), [ts.name(node.data.name)])


MARKS: dict[str, Callable[[Expr, Known], Math]] = {
    "index": lambda node, _: ts.name(node.data.name),
    "counter": lambda node, _: ts.name(node.data),
    "label": lambda node, _: ts.text(node.data),
    "at": _member,
    "sum_over": _sum_over,
    "sum_range": _sum_over_range,
    "ne": lambda node, known: row(known[node.args[0]], _UNEQUAL, known[node.args[1]], rank=ts.RELATION),
    **dict.fromkeys(("first", "last", "count"), _set_number),
}
