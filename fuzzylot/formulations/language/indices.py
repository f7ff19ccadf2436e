"""The nodes of a formula with indices, and the checks of their use. `sets/grounding.py` gives them their values.

index                       an index of the set in `data`; each sum and each key binds nodes of its own
counter                     the k of sum(f, k, a, b)
label                       quoted text, as a subscript or beside == and !=
first, last, count          numbers of the set in `data`
at(x, subscripts...)        one member of x; `data` is a `Reference`
each(body, indices...)      a formula for each member of the `Family` in `data`
sum_over(f, indices...)     f added up over sets
sum_range(f, k, a, b)       f added up for the whole numbers k from a to b; `data` is its `Place`
ne(a, b)                    the condition a != b
"""

from collections.abc import Sequence
from typing import NamedTuple

from fuzzylot.algebra.expression import Expr, summands, walk
from fuzzylot.errors import InputError
from fuzzylot.formulations.sets.members import Family, IndexSet
from fuzzylot.text import shown

SET_NUMBERS = ("first", "last", "count")
INDEXED = ("index", "counter", "label", *SET_NUMBERS, "at", "each", "sum_over", "sum_range", "ne")


class Place(NamedTuple):
    """For messages: a part of a formula as it was typed, and the key that holds it."""

    text: str
    where: str


class Reference(NamedTuple):
    family: Family
    place: Place


def free_indices(node: Expr, of_arguments: Sequence[frozenset[Expr]]) -> frozenset[Expr]:
    """The indices on which a node depends, from those of its arguments."""
    if node.op in ("index", "counter"):
        return frozenset([node])
    if node.op in ("each", "sum_over"):
        return of_arguments[0].difference(node.args[1:])
    if node.op == "sum_range":
        body, counter, start, end = of_arguments
        return (body - counter) | start | end
    return frozenset().union(*of_arguments)


def anchor_of(subscript: Expr, own: IndexSet) -> Expr | None:
    """The t in t - 1, or the last(t) in last(t) - 1: a member of the subscript's own set, from which it steps."""
    parts = summands(subscript)
    anchors = [(weight, part) for weight, part in parts if _is_member(part) and part.data.origin == own.origin]
    return anchors[0][1] if len(anchors) == 1 and anchors[0][0] == 1 else None


def _is_member(node: Expr) -> bool:
    return node.op in ("index", "first", "last")


def check_indices(node: Expr) -> None:
    """Refuse a subscript of another set, and a label that is unknown or out of place."""
    if node.op == "at":
        for subscript, own in zip(node.args[1:], node.data.family.sets, strict=True):
            _check_subscript(node.data, subscript, own)
    elif node.op in ("eq", "ne"):
        for one, other in (node.args, node.args[::-1]):
            if one.op == "label":
                _check_label(one, other.data if _is_member(other) else None)
    else:
        for label in (arg for arg in node.args if arg.op == "label"):
            _check_label(label, None)


def _check_subscript(reference: Reference, subscript: Expr, own: IndexSet) -> None:
    if subscript.op == "label":
        _check_label(subscript, own)
        return
    origins = {part.data.origin: part.data for weight, part in summands(subscript) if _is_member(part) and weight == 1}
    if len(origins) == 1 and own.origin not in origins and not _holds_index_of(subscript, own):
        (other,) = origins.values()
        raise InputError(
            f"{reference.place.text} has {other.name} where an index of {own.name} belongs. "
            f"Follow the order in its key, {reference.family.key}."
        )


def _holds_index_of(subscript: Expr, own: IndexSet) -> bool:
    inner = dict.fromkeys(node for node in walk([subscript]) if node.op == "at")
    return any(_is_member(node) and node.data.origin == own.origin for node in walk([subscript], inner))


def _check_label(label: Expr, own: IndexSet | None) -> None:
    if own is None:
        raise misplaced_label(label)
    if own.place_of(label.data) is None:
        raise InputError(own.lacks(label.data))


def misplaced_label(label: Expr) -> InputError:
    return InputError(
        f"the label {shown(label.data)} is no number. Use it as a subscript, as in x['bolt'], "
        "or compare an index with it, as in i == 'bolt'."
    )
