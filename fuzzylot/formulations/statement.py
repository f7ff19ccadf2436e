"""A problem once it has been read and checked: plain data from which everything else is derived.

Its expressions are written out in full, down to these symbols: a parameter's name, a decision's
name, and `Q[1]` to `Q[4]`. Beside the operators of `Expr` they hold these marks:

    sum(x)              x added up over the items
    defuzzified(x)      what the name `objective` stands for, with x the cost or profit
    middle(p)           the middle of the core of the parameter p, as entered
    signed_distance(p)  the signed distance of the parameter p, as entered
    opposite(x)         x with the ends of its cuts swapped
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fuzzylot.algebra.expression import Expr
from fuzzylot.algebra.functions import Array
from fuzzylot.formulations.model import Decision, Model
from fuzzylot.fuzzy.number import FuzzyNumber

ARITHMETICS = ("function", "alpha-cut", "extension", "defuzzify-first")
VERTEX_COUNTS = {"crisp": 1, "triangular": 3, "trapezoidal": 4}
QUANTITY = "Q"


@dataclass(frozen=True)
class Choice:
    """A decision as one problem has it."""

    decision: Decision
    min: float
    max: float
    """The bounds in force: the problem's, else the model's, else infinite."""
    start: float | None = None
    fixed: tuple[float, ...] | None = None
    """The given value: one number, or one for each vertex of a fuzzy Q."""


@dataclass(frozen=True)
class Comparison:
    left: Expr
    relation: Literal["<=", ">=", "=="]
    right: Expr


@dataclass(frozen=True)
class Rule:
    name: str
    text: str
    comparisons: tuple[Comparison, ...]
    """One, or two for `a <= x <= b`."""
    meaning: Literal["necessity", "possibility", "defuzzified"] = "necessity"
    level: float = 1.0
    shared: bool = False
    """Whether it holds once, through `sum`, and not for each item."""


@dataclass(frozen=True)
class Items:
    names: tuple[str, ...]
    columns: Mapping[str, Array]
    """For each parameter that differs by item, its vertices: an array of shape (4, items)."""


@dataclass(frozen=True)
class Requirement:
    """One of the model's `Exceeds`, written out."""

    larger: Expr
    smaller: Expr
    labels: tuple[str, str]
    reason: str


@dataclass(frozen=True)
class Domain:
    """A part of an expression that is made of parameters alone, and what its place there demands of it."""

    value: Expr
    need: Literal["non-zero", "positive", "non-negative", "finite"]
    role: str
    """Such as "a divisor"."""
    where: str
    """The key whose expression holds it."""


@dataclass(frozen=True)
class Statement:
    model: Model
    """The variant that the options select. A custom model is made from the problem's own keys."""
    options: Mapping[str, object]
    """With the defaults filled in."""
    arithmetic: str
    defuzzifier: str
    quantity: str
    parameters: Mapping[str, FuzzyNumber]
    """All but the items' columns: the model's, with defaults filled in, and the user's own."""
    choices: Mapping[str, Choice]
    objective: Expr
    """The fuzzy cost or profit of one item, `extra_cost` included."""
    has_extra_cost: bool
    outputs: Mapping[str, Expr]
    """The model's outputs, then the user's definitions. One that holds a `sum` belongs to no single item."""
    rules: Mapping[str, Rule]
    items: Items | None = None
    warnings: tuple[str, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    domains: tuple[Domain, ...] = ()
    switches: frozenset[str] = frozenset()
    """The parameters for which the model has another formula when they are exactly zero."""
    sources: tuple[Path, ...] = ()
    """The file that the items came from."""

    def vertex_count(self, decision: str) -> int:
        return VERTEX_COUNTS[self.quantity] if decision == QUANTITY else 1
