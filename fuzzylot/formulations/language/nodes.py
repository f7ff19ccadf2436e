"""The nodes that a formula is made of. Constants are worked out at once, and refused if they have no value.

Beside the operations of the algebra and the marks of a `Statement`, a formula may hold these:

    variable                          a function's argument, or what is integrated over; told apart by identity
    integral(f, t, a, b)              f integrated over the variable t from a to b
    ode(slope, y, t, t0, y0, at)      the value at `at` of the y with dy/dt = slope and y = y0 at t0
    random(arguments, position)       a variable of [random]; see `random/distributions.py`
    expected(x), variance(x), probability(test), quantile(X, level)
    call(arguments)                   only as typed: the user's function whose name is in `data`

Integrals, equations and marks of random terms keep their text in `data`, for messages.
The nodes for indices are in `indices.py`.
"""

import math
from dataclasses import dataclass

from fuzzylot import limits
from fuzzylot.algebra.expression import Expr, balanced, call, fold, walk
from fuzzylot.algebra.numeric import worked_out
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError

CONSTANTS = {"e": math.e, "pi": math.pi, "π": math.pi}
INFINITY = ("inf", "∞")
"""Only as a limit of an integral."""


def variable(name: str) -> Expr:
    return Expr("variable", (), name)


def finite(value: Expr) -> Expr:
    if value.op == "const" and not math.isfinite(value.data):
        raise InputError("it holds a number beyond 1e308. Change the units.")
    return value


def applied(op: str, *arguments: Expr) -> Expr:
    node = worked_out(call(op, *arguments), arguments)
    if node.op == "const" and not math.isfinite(node.data):
        numbers = [f"{argument.data:g}" for argument in arguments]
        form = {"div": "{}/{}", "pow": "({})^{}"}.get(op, op + "({})")
        raise InputError(f"{form.format(*numbers)} has no finite value. Check the numbers.")
    return node


def applied_in_pairs(op: str, arguments: list[Expr]) -> Expr:
    if len(OPERATIONS[op].directions) == 1:
        return applied(op, *arguments)
    return balanced(lambda a, b: a if a is b else applied(op, a, b), arguments)


def quotient(top: Expr, bottom: Expr) -> Expr:
    if bottom.equals(0):
        raise InputError("it divides by zero. Check the divisor.")
    return applied("div", top, bottom) if top.op == bottom.op == "const" else top / bottom


def power(base: Expr, exponent: Expr) -> Expr:
    if base.equals(math.e):
        return applied("exp", exponent)
    if exponent.op == "const" and abs(exponent.data) > limits.EXPONENT:
        raise InputError(f"the exponent {exponent.data:g} is beyond the limit of ±{limits.EXPONENT}. Check it.")
    if base.op != "const":
        return base**exponent
    if base.data <= 0 and exponent.op != "const":
        raise InputError(f"{base.data:g} has no power with a varying exponent. Use a base above 0.")
    return applied("pow", base, exponent)


def comparison(left: Expr, relation: str, right: Expr) -> Expr:
    if relation == "!=":
        return Expr("ne", (left, right))
    sides = (right, left) if relation.startswith(">") else (left, right)
    return applied({"<=": "le", ">=": "le", "<": "lt", ">": "lt", "==": "eq"}[relation], *sides)


@dataclass(frozen=True)
class Function:
    """A definition with arguments. A call writes it out."""

    name: str
    variables: tuple[Expr, ...]
    body: Expr

    @property
    def head(self) -> str:
        return f"{self.name}({', '.join(each.data for each in self.variables)})"

    def __call__(self, *arguments: Expr) -> Expr:
        if (count := len(self.variables)) != len(arguments):
            raise InputError(f"{self.name} takes {count} argument{'s' * (count > 1)}, as in {self.head}.")
        (value,) = fold([self.body], worked_out, dict(zip(self.variables, arguments, strict=True)))
        nodes = walk([value])
        if len(nodes) > limits.TERMS:
            raise InputError(f"written out, it has more than the limit of {limits.TERMS:,} terms. Simplify it.")
        if any(node.op == "const" and not math.isfinite(node.data) for node in nodes):
            raise InputError(f"{self.head} has no finite value for these arguments. Check them.")
        return value
