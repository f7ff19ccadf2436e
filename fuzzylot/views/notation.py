"""An expression as it is printed. The table of operations names the notation of each; the marks have their own."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import get_args

from fuzzylot.algebra.expression import Expr, fold
from fuzzylot.algebra.operation import Notation
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.formulations.calculus.primitives import FAR
from fuzzylot.views import subscripts
from fuzzylot.views import typesetting as ts
from fuzzylot.views.typesetting import Math, at_least, row

Known = Mapping[Expr, Math]
"""Every node below the one in hand, typeset already."""

_CONNECTIVES = {"and": ts.AND, "or": ts.OR}
_MIRRORED = {"≤": "≥", "<": ">", "=": "="}
_PRINTED_AS = {"log": "ln"}


def typeset(root: Expr) -> Math:
    return _typeset_all([root])[root]


def terms(root: Expr) -> list[Math]:
    """The summands with their signs, so that a long formula can break between them."""
    rest: list[Expr] = []
    while root.op == "add":
        root, last = root.args
        rest.insert(0, last)
    known = _typeset_all([root, *rest])
    if not rest:
        return [known[root]]
    # Nothing follows the last summand, so there a brace needs no brackets.
    ranks = [ts.PRODUCT] * (len(rest) - 1) + [ts.OPEN if rest[-1].op == "if" else ts.PRODUCT]
    return [at_least(ts.SUM, known[root]), *(_with_sign(x, known, rank) for x, rank in zip(rest, ranks, strict=True))]


def _typeset_all(roots: list[Expr]) -> Known:
    known: dict[Expr, Math] = {}

    def visit(node: Expr, _: list[Math]) -> Math:
        form = _NOTATIONS[OPERATIONS[node.op].notation] if node.op in OPERATIONS else _MARKS[node.op]
        return form(node, known)

    fold(roots, visit, known)
    return known


def _arguments(node: Expr, known: Known) -> list[Math]:
    return [known[argument] for argument in node.args]


def _flattened(node: Expr) -> list[Expr]:
    """The parser nests the arguments of max, min, and and or in pairs."""
    return [part for arg in node.args for part in (_flattened(arg) if arg.op == node.op else [arg])]


def _with_sign(node: Expr, known: Known, rank: int = ts.PRODUCT) -> Math:
    if node.op == "const" and node.data < 0:
        return ts.signed("−", ts.number(-node.data))
    sign, part = ("−", known[node.args[0]]) if node.op == "neg" else ("+", known[node])
    return ts.signed(sign, at_least(rank, part))


def _product(node: Expr, known: Known) -> Math:
    left, right = _arguments(node, known)
    is_signed = left.rank == ts.SIGNED  # a minus before the first factor serves the whole product
    left, right = left if is_signed else at_least(ts.PRODUCT, left), at_least(ts.PRODUCT, right)
    return row(left, "·" if _needs_dot(left, right) else "", right, rank=ts.SIGNED if is_signed else ts.PRODUCT)


def _needs_dot(left: Math, right: Math) -> bool:
    """Side by side, words would run together or pass for a function, and 2 before ½ would read as two and a half."""
    if right.latex[0].isdigit() or (left.latex[-1].isdigit() and right.latex.startswith(r"\frac")):
        return True
    ends_in_a_word = r"<mi>[^<]{2,}</mi>(<mo[^>]*>~</mo></mover>)?(</mrow>)*$"
    return bool(right.latex.startswith((r"\textrm", r"\widetilde")) or re.search(ends_in_a_word, left.mathml))


def _call(node: Expr, known: Known) -> Math:
    sign = OPERATIONS[node.op].sign
    arguments = _flattened(node) if len(node.args) == 2 else node.args
    return ts.applied(ts.name(_PRINTED_AS.get(sign, sign)), [known[argument] for argument in arguments])


def _infix(node: Expr, known: Known) -> Math:
    sign = OPERATIONS[node.op].sign
    if sign in _CONNECTIVES:
        return _joined(node, known, sign)
    left, right = node.args
    if left.op == "const":  # the parser turns Q >= 400 round
        left, sign, right = right, _MIRRORED[sign], left
    return row(at_least(ts.SUM, known[left]), sign, at_least(ts.SUM, known[right]), rank=ts.RELATION)


def _joined(node: Expr, known: Known, word: str) -> Math:
    tests = _flattened(node)
    if word == "and" and _is_chain(tests):
        links = [part for test in tests for part in (OPERATIONS[test.op].sign, at_least(ts.SUM, known[test.args[1]]))]
        return row(at_least(ts.SUM, known[tests[0].args[0]]), *links, rank=ts.RELATION)
    parts = [part for test in tests for part in (ts.text(f" {word} "), at_least(ts.RELATION, known[test]))]
    return row(*parts[1:], rank=_CONNECTIVES[word])


def _is_chain(tests: list[Expr]) -> bool:
    """As in N <= T < M."""
    if any(test.op not in ("le", "lt") for test in tests):
        return False
    return all(before.args[1] is after.args[0] for before, after in pairwise(tests))


def _cases(node: Expr, known: Known) -> Math:
    arms: list[tuple[Math, Math]] = []
    while node.op == "if":
        test, value, node = node.args
        arms.append((known[value], row(ts.text("else if " if arms else "if "), known[test])))
    return ts.cases([*arms, (known[node], ts.text("otherwise"))])


def _named(node: Expr, known: Known) -> Math:
    return ts.applied(ts.text(node.op), _arguments(node, known))


def _integral(node: Expr, known: Known) -> Math:
    integrand, variable, *limits = node.args
    low, high = (ts.infinity(x.data) if x.op == "const" and abs(x.data) >= FAR else known[x] for x in limits)
    return ts.integral(known[integrand], known[variable], low, high)


def _of_random(sign: str, brackets: str) -> Callable[[Expr, Known], Math]:
    return lambda node, known: row(ts.text(sign), ts.bracketed(known[node.args[0]], brackets), rank=ts.ATOM)


def _cut_end(side: str) -> Callable[[Expr, Known], Math]:
    return lambda node, known: ts.cut_end(known[node.args[0]], side, known[node.args[1]])


_NOTATIONS: dict[Notation, Callable[[Expr, Known], Math]] = {
    "sum": lambda node, known: row(at_least(ts.SUM, known[node.args[0]]), _with_sign(node.args[1], known)),
    "negation": lambda node, known: row("−", at_least(ts.PRODUCT, known[node.args[0]]), rank=ts.SIGNED),
    "product": _product,
    "fraction": lambda node, known: ts.fraction(*_arguments(node, known)),
    "power": lambda node, known: ts.raised(*_arguments(node, known)),
    "root": lambda node, known: ts.root(known[node.args[0]]),
    "call": _call,
    "fence": lambda node, known: ts.bracketed(known[node.args[0]], OPERATIONS[node.op].sign),
    "infix": _infix,
    "cases": _cases,
}
assert set(_NOTATIONS) == set(get_args(Notation)), "every notation of the table of operations needs its form here"

_MARKS: dict[str, Callable[[Expr, Known], Math]] = {
    "const": lambda node, _: ts.number(node.data),
    "symbol": lambda node, _: ts.name(node.data),
    "variable": lambda node, _: ts.name(node.data),
    "call": lambda node, known: ts.applied(ts.name(node.data), _arguments(node, known)),
    "integral": _integral,
    "expected": _of_random("E", "[]"),
    "variance": _of_random("Var", "[]"),
    "probability": _of_random("P", "()"),
    "quantile": _named,
    "sum": lambda node, known: ts.summed(ts.bracketed(known[node.args[0]]), "items"),
    **subscripts.MARKS,
    "lower": _cut_end("−"),
    "upper": _cut_end("+"),
    **dict.fromkeys(("defuzzified", "fuzzy", "middle", "signed_distance", "opposite"), _named),
}
