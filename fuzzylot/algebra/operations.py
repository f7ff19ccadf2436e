"""The table of operations: all that the parser, the solvers, the proofs and the reports know of each.

To add a function, add its entry here. `tests/algebra/test_operations.py` checks its parts against one another.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzylot.algebra import ranges, special
from fuzzylot.algebra.expression import ONE, ZERO, Expr, call, either
from fuzzylot.algebra.operation import Operation
from fuzzylot.algebra.special import ROOT_TWO_PI

_NUDGE = 1e-90  # too little to change a digit, and it keeps the slope of a root finite at zero


def _function(
    name: str, value: Callable[[Any], Any], slope: Callable[[Expr], Expr], direction: int, curvature: int, **more: Any
) -> dict[str, Operation]:
    """A function of one argument. Unless `more` says otherwise, files and libraries all call it by its name."""

    def by_name(library: Any, x: Any) -> Any:
        return getattr(library, name)(x)

    parts: dict[str, Any] = {**_everywhere(by_name), "notation": "call", "sign": name, "spelling": name, **more}
    return {
        name: Operation(
            value=value, derivative=lambda x, dx: slope(x) * dx, directions=(direction,), curvature=curvature, **parts
        )
    }


def _everywhere(form: Callable[..., Any]) -> dict[str, Any]:
    """One form for CasADi, Pyomo and SymPy."""
    return {"casadi": form, "pyomo": form, "sympy": form}


def _test(sign: str, value: Callable[..., Any], directions: tuple[int, int], **more: Any) -> Operation:
    """A condition, whose value is 1 where it holds and 0 elsewhere."""
    return Operation(
        value=value,
        derivative=lambda *_: ZERO,
        directions=directions,
        curvature=0,
        notation="infix",
        sign=sign,
        continuity="jump",
        **more,
    )


def _casadi_cdf(ca: Any, z: Any) -> Any:
    return (1 + ca.erf(z / math.sqrt(2))) / 2


def _casadi_quantile(ca: Any, p: Any) -> Any:
    """CasADi's erfinv has only five digits in places, so two steps of Newton's method follow it."""
    z = math.sqrt(2) * ca.erfinv(2 * p - 1)
    for _ in range(2):
        z = z - (_casadi_cdf(ca, z) - p) * ROOT_TWO_PI * ca.exp(z**2 / 2)
    return z


_ARITHMETIC = {
    "add": Operation(
        value=np.add,
        derivative=lambda a, b, da, db: da + db,
        directions=(1, 1),
        curvature=0,
        **_everywhere(lambda _, a, b: a + b),
        notation="sum",
        interval=ranges.add,
        implies=lambda result, a, b: [ranges.add(result, ranges.negate(other)) for other in (b, a)],
    ),
    "neg": Operation(
        value=np.negative,
        derivative=lambda a, da: -da,
        directions=(-1,),
        curvature=0,
        **_everywhere(lambda _, a: -a),
        notation="negation",
        interval=ranges.negate,
        implies=lambda result, a: [ranges.negate(result)],
    ),
    "mul": Operation(
        value=np.multiply,
        derivative=lambda a, b, da, db: da * b + a * db,
        directions=(0, 0),
        curvature=0,
        **_everywhere(lambda _, a, b: a * b),
        notation="product",
        interval=ranges.multiply,
        implies=lambda result, a, b: [ranges.other_factor(result, other) for other in (b, a)],
    ),
    "div": Operation(
        value=np.divide,
        derivative=lambda a, b, da, db: da / b - a * db / b**2,
        directions=(0, 0),
        curvature=0,
        **_everywhere(lambda _, a, b: a / b),
        notation="fraction",
        interval=ranges.divide,
        implies=lambda result, a, b: [ranges.multiply(result, b), ranges.other_factor(a, result)],
    ),
    "pow": Operation(
        value=np.power,
        derivative=lambda a, b, da, db: b * a ** (b - 1) * da + a**b * call("log", a) * db,
        directions=(0, 0),
        curvature=0,
        casadi=lambda _, a, b: (a + _NUDGE) ** b,
        pyomo=lambda _, a, b: a**b,
        sympy=lambda _, a, b: a**b,
        notation="power",
        interval=ranges.power,
        implies=lambda result, a, b: [ranges.base_of(result, a, b)],
    ),
}

_FUNCTIONS = {
    **_function(
        "sqrt",
        np.sqrt,
        lambda x: 0.5 / call("sqrt", x),
        direction=1,
        curvature=-1,
        domain="non-negative",
        casadi=lambda ca, x: ca.sqrt(x + _NUDGE),
        notation="root",
        implies=lambda result, x: [np.square(ranges.not_negative(result))],
    ),
    **_function(
        "exp",
        np.exp,
        lambda x: call("exp", x),
        direction=1,
        curvature=1,
        implies=lambda result, x: [np.log(ranges.not_negative(result))],
    ),
    **_function(
        "log",
        np.log,
        lambda x: 1 / x,
        direction=1,
        curvature=-1,
        domain="positive",
        implies=lambda result, x: [np.exp(result)],
    ),
    **_function(
        "log10",
        np.log10,
        lambda x: 1 / (x * math.log(10)),
        direction=1,
        curvature=-1,
        domain="positive",
        sympy=lambda sp, x: sp.log(x) / sp.log(10),
        implies=lambda result, x: [np.power(10.0, result)],
    ),
    **_function(
        "normal_cdf",
        special.normal_cdf,
        lambda z: call("exp", -0.5 * z**2) / ROOT_TWO_PI,
        direction=1,
        curvature=0,
        casadi=_casadi_cdf,
        sign="Φ",
    ),
    **_function(
        "normal_loss",
        special.normal_loss,
        lambda z: -call("normal_cdf", -z),
        direction=-1,
        curvature=1,
        casadi=lambda ca, z: ca.exp(-(z**2) / 2) / ROOT_TWO_PI - z * _casadi_cdf(ca, -z),
        sign="ψ",
    ),
    **_function(
        "free_loss",
        special.free_loss,
        lambda z: -call("free_loss", z) / call("sqrt", 1 + z**2),
        direction=-1,
        curvature=1,
        **_everywhere(lambda library, z: (library.sqrt(1 + z**2) - z) / 2),
    ),
    **_function(
        "normal_quantile",
        special.normal_quantile,
        lambda p: ROOT_TWO_PI * call("exp", 0.5 * call("normal_quantile", p) ** 2),
        direction=1,
        curvature=0,
        domain="positive",
        casadi=_casadi_quantile,
        sympy=lambda sp, p: sp.sqrt(2) * sp.erfinv(2 * p - 1),
        interval=lambda p: tuple(special.normal_quantile(np.clip(end, 0, 1)) for end in p),
    ),
    **_function(
        "gamma",
        special.gamma,
        lambda x: call("gamma", x) * special.digamma(lambda y: call("log", y), x),
        direction=0,
        curvature=1,
        domain="positive",
        casadi=lambda ca, x: ca.exp(special.log_gamma(ca, x)),
        interval=ranges.gamma,
        sign="Γ",
    ),
    # It changes no value. It says that its argument is convex in the decisions, as the mean of a convex term is.
    **_function(
        "convex",
        lambda x: x,
        lambda _: ONE,
        direction=1,
        curvature=1,
        casadi=lambda _, x: x,
        sympy=lambda _, x: x,
        spelling="",
        implies=lambda result, x: [result],
    ),
    **_function("tanh", np.tanh, lambda x: 1 - call("tanh", x) ** 2, direction=1, curvature=0),
    **_function("atan", np.arctan, lambda x: 1 / (1 + x**2), direction=1, curvature=0),
    **_function(
        "sin", np.sin, lambda x: call("cos", x), direction=0, curvature=0, interval=ranges.wave(np.sin, np.pi / 2)
    ),
    **_function("cos", np.cos, lambda x: -call("sin", x), direction=0, curvature=0, interval=ranges.wave(np.cos, 0.0)),
}

_MAX = Operation(
    value=np.maximum,
    derivative=lambda a, b, da, db: call("choose", a - b, da, db),
    directions=(1, 1),
    curvature=1,
    casadi=lambda ca, a, b: ca.fmax(a, b),
    pyomo=lambda pyo, a, b: pyo.larger(a, b),
    sympy=lambda sp, a, b: sp.Max(a, b),
    notation="call",
    sign="max",
    implies=lambda result, a, b: [(-np.inf, result[1])] * 2,
    continuity="kink",
)
_MIN = replace(
    _MAX,
    value=np.minimum,
    derivative=lambda a, b, da, db: call("choose", b - a, da, db),
    curvature=-1,
    casadi=lambda ca, a, b: ca.fmin(a, b),
    pyomo=lambda pyo, a, b: -pyo.larger(-a, -b),
    sympy=lambda sp, a, b: sp.Min(a, b),
    sign="min",
    implies=lambda result, a, b: [(result[0], np.inf)] * 2,
)

_KINKS = {
    # Interval arithmetic makes these by the hundred, so they stay inside one program.
    "max": _MAX,
    "min": _MIN,
    # A user's own are few, and each side is a case with its own best point.
    "case_max": replace(
        _MAX,
        spelling="max",
        pyomo=lambda pyo, a, b: pyo.Expr_if(b <= a, a, b),
        as_cases=lambda a, b: either(call("le", b, a), a, b),
    ),
    "case_min": replace(
        _MIN,
        spelling="min",
        pyomo=lambda pyo, a, b: pyo.Expr_if(a <= b, a, b),
        as_cases=lambda a, b: either(call("le", a, b), a, b),
    ),
    **_function(
        "abs",
        np.abs,
        lambda x: call("choose", x, 1, -1),
        direction=0,
        curvature=1,
        casadi=lambda ca, x: ca.fabs(x),
        pyomo=lambda _, x: abs(x),
        sympy=lambda _, x: abs(x),
        notation="fence",
        sign="||",
        interval=ranges.size,
        implies=lambda result, x: [(-result[1], result[1])],
        continuity="kink",
        as_cases=lambda x: either(call("le", 0, x), x, -x),
    ),
}

_STEP: dict[str, Any] = {"direction": 1, "curvature": 0, "notation": "fence", "continuity": "jump"}

_JUMPS = {
    **_function("ceil", special.ceil, lambda _: ZERO, sign="⌈⌉", sympy=lambda sp, x: sp.ceiling(x), **_STEP),
    **_function("floor", special.floor, lambda _: ZERO, sign="⌊⌋", **_STEP),
    "le": _test("≤", special.at_most, (-1, 1), **_everywhere(lambda _, a, b: a <= b)),
    "lt": _test("<", special.below, (-1, 1), **_everywhere(lambda _, a, b: a < b)),
    "eq": _test("=", special.equal, (0, 0), **_everywhere(lambda _, a, b: a == b), interval=ranges.equal),
    "and": _test(
        "and",
        lambda p, q: special.either(p, q, 0.0),
        (1, 1),
        casadi=lambda ca, p, q: ca.logic_and(p, q),
        pyomo=lambda pyo, p, q: pyo.Expr_if(p, pyo.Expr_if(q, 1, 0), 0) >= 1,  # NL writers take no logical operators
        interval=lambda p, q: (np.fmin(p[0], q[0]), np.fmin(p[1], q[1])),
    ),
    "or": _test(
        "or",
        lambda p, q: special.either(p, 1.0, q),
        (1, 1),
        casadi=lambda ca, p, q: ca.logic_or(p, q),
        pyomo=lambda pyo, p, q: pyo.Expr_if(p, 1, pyo.Expr_if(q, 1, 0)) >= 1,
        interval=lambda p, q: (np.fmax(p[0], q[0]), np.fmax(p[1], q[1])),
    ),
    "if": Operation(
        value=special.either,
        derivative=lambda test, a, b, _, da, db: either(test, da, db),
        directions=(0, 1, 1),
        curvature=0,
        casadi=lambda ca, test, a, b: ca.if_else(test, a, b),
        pyomo=lambda pyo, test, a, b: pyo.Expr_if(test, a, b),
        notation="cases",
        interval=ranges.either,
        continuity="jump",
    ),
    # choose(x, a, b) is a where x >= 0 and b elsewhere: the derivative of a kink, where either side will do.
    "choose": Operation(
        value=lambda x, a, b: np.where(x >= 0, a, b),
        derivative=lambda x, a, b, _, da, db: call("choose", x, da, db),
        directions=(0, 1, 1),
        curvature=0,
        casadi=lambda ca, x, a, b: ca.if_else(x >= 0, a, b),
        pyomo=lambda pyo, x, a, b: pyo.Expr_if(x >= 0, a, b),
        notation="call",
        sign="choose",
        interval=ranges.choose,
        continuity="jump",
    ),
}


def _has_no_value(*_: Any) -> Any:
    raise TypeError("A hull stands for any value between its arguments, so only intervals can be worked out for it.")


_HULL = Operation(
    value=_has_no_value,
    derivative=lambda a, b, da, db: call("hull", da, db),
    directions=(1, 1),
    curvature=0,
    **_everywhere(_has_no_value),
    notation="call",
    sign="hull",
    interval=ranges.hull,
)

OPERATIONS: dict[str, Operation] = _ARITHMETIC | _FUNCTIONS | _KINKS | _JUMPS | {"hull": _HULL}
VALUES: dict[str, Callable[..., Any]] = {name: each.value for name, each in OPERATIONS.items()}
RANGES: dict[str, Callable[..., ranges.Interval]] = {name: each.over for name, each in OPERATIONS.items()}


def add_operation(name: str, operation: Operation) -> None:
    """For one that a problem defines, as the solution of its differential equation. The name must tell it apart."""
    OPERATIONS[name], VALUES[name], RANGES[name] = operation, operation.value, operation.over
