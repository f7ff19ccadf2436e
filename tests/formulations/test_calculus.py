"""Integrals and differential equations as they are written out, against SciPy's adaptive methods."""

import math
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from fuzzylot.algebra.derivative import derivative
from fuzzylot.algebra.expression import symbol, walk
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.errors import InputError
from fuzzylot.formulations.calculus.closures import closed
from fuzzylot.formulations.calculus.expansion import Expansion
from fuzzylot.formulations.calculus.fineness import Fineness
from fuzzylot.formulations.calculus.numerical import Evaluator, crisp
from fuzzylot.formulations.language.inspector import Inspector
from fuzzylot.formulations.language.parser import PROBLEM_FUNCTIONS
from fuzzylot.formulations.language.scope import Scope

VALUES = {"T": 0.7, "m": 0.3, "a": 0.08, "b": 1.5, "r": 2.0, "z": 0.0}


def read(text, **functions):
    faults = []
    scope = Scope({name: symbol(name) for name in VALUES}, PROBLEM_FUNCTIONS, str, Inspector((), (), False), faults)
    for name, body in functions.items():
        scope.define(name, f"{name}(t)", body)
    root = scope.expression("cost", text)
    assert not faults
    return root


def written_out(root, level=0):
    """As a solve writes it out, once it has met these values."""
    return Expansion(Fineness((tuple(VALUES.items()),), level), "function", ())(root)


def both_ways(root):
    """By the formula that the solver gets, and by the adaptive methods that check it."""
    symbols = {name: crisp(np.float64(value)) for name, value in VALUES.items()}
    return [float(evaluate([written_out(root)], VALUES)[0]), float(Evaluator().ends(closed([root]), symbols)[0][0])]


def integrate(function, start, end, points=(0.3,)):
    inside = [point for point in points if min(start, end) < point < max(start, end)]
    return quad(function, start, end, points=inside or None, epsabs=1e-13, epsrel=1e-13)[0]


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("integral(t^3 - r*t, t, m, T)", (0.7**4 - 0.3**4) / 4 - 0.4),
        ("integral(exp(30*t), t, 0, T)", math.expm1(21) / 30),
        ("integral(sin(t), t, pi, 0)", -2),
        ("integral(t^b, t, 0, T)", 0.7**2.5 / 2.5),
        ("integral(m*t^(m - 1), t, 0, T)", 0.7**0.3),
        ("integral((T - t)^(m - 1), t, 0, T)", 0.7**0.3 / 0.3),
        ("integral(1/sqrt(t*(T - t)), t, 0, T)", math.pi),
        ("integral(log(t), t, 0, 1)", -1),
        ("integral(integral(integral(v, v, 0, u), u, 0, t), t, 0, T)", 0.7**4 / 24),
        ("integral(abs(t - m), t, 0, T)", 0.045 + 0.08),
        ("integral(if(t > m, (t - m)^(-0.5), 0), t, 0, T)", 2 * 0.4**0.5),
        ("integral(if(t > 1, (t - 1)^(-0.5), 1), t, 0, T)", 0.7),
        ("integral(min(z*t, m), t, 0, T) + integral(max(z*t, m), t, 0, T)", 0.21),
        ("integral(min(exp(r*t), 2), t, 0, T)", 0.5 + 2 * (0.7 - math.log(2) / 2)),
        ("integral(max(exp(r*t), -2), t, 0, T)", math.expm1(1.4) / 2),
        ("integral(if(t^b <= m, 1, 0), t, 0, T)", 0.3 ** (1 / 1.5)),
        ("integral(1 + exp(-((t - 731)/0.01)^2), t, 0, 1000)", 1000 + 0.01 * math.sqrt(math.pi)),
        ("integral(t + 1e4/(1 + ((t - 31)/1e-3)^4), t, 0, 50)", 1250 + 10 * math.pi / math.sqrt(2)),
        ("integral(tanh(90*(t - 40)) - tanh(90*(t - 40.1)), t, 0, 99)", 0.2),
        ("integral(t^2*exp(-r*t), t, 0, 1e12)", 0.25),
        ("integral(t^2.5*exp(-r*t), t, 0, 1e12)", math.gamma(3.5) / 2**3.5),
        ("integral(t^(-0.5)*exp(-r*t), t, 0, 1e12)", math.sqrt(math.pi / 2)),
        (
            "integral((exp(t/999) - 1 - t/999)*999^2/(1 + z*t), t, 0, 9)",
            999**3 * sum((9 / 999) ** k / math.factorial(k) for k in range(3, 9)),
        ),
        ("integral(1/(1 + t)^3, t, 0, 1e20)", 0.5),
        ("integral(t*exp(-t)*cos(40*t), t, 0, 60)", -1599 / 1601**2),
        ("integral(t^3*exp(-(t - 500)^2/2), t, 0, 1e5)", math.sqrt(2 * math.pi) * (500**3 + 1500)),
    ],
)
def test_known_integrals(text, exact):
    assert both_ways(read(text)) == pytest.approx([exact, exact], rel=1e-8)


@pytest.mark.parametrize(
    "text", ["integral(1/t, t, 0, T)", "integral(t^(-b), t, 0, T)", "integral(1/(t - m)^2, t, 0, T)"]
)
def test_an_integral_that_diverges_has_no_value(text):
    assert math.isnan(both_ways(read(text))[1])


def test_cases_in_the_variable_for_any_order_of_limits_and_breaks():
    root = read("integral(integral(d(u), u, t, T), t, a, b)", d="if(t < m, r*t, m <= t < z or t > 2, 1, exp(-t))")
    written = written_out(root, level=1)
    for T, m, z, a, b in np.random.default_rng(0).uniform(0, 2.5, (12, 5)):

        def demand(t, m=m, z=z):
            return 2 * t if t < m else 1 if t < z or t > 2 else math.exp(-t)

        exact = integrate(lambda t, T=T, m=m, z=z: integrate(demand, t, T, (m, z, 2)), a, b, (m, z, 2))
        (value,) = evaluate([written], {"T": T, "m": m, "z": z, "a": a, "b": b, "r": 2.0})
        assert value == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("slope", "function", "value"),
    [
        ("-a*I - (5 + r*I(t))", lambda t, y: -0.08 * y - 5 - 2 * y, 0),
        ("-a*b*t^(b - 1)*I - 5*exp(t)", lambda t, y: -0.12 * t**0.5 * y - 5 * math.exp(t), 0),
        ("-I/(1 + r - t) - 5", lambda t, y: -y / (3 - t) - 5, 1),
        ("-if(t < m, 0, r)*I - 5*min(t, 0.5)", lambda t, y: -2 * y * (t >= 0.3) - 5 * min(t, 0.5), 0),
        ("-a*I - r*I^m", lambda t, y: -0.08 * y - 2 * y**0.3, 4),
        ("-a*I^2 - 5*exp(-t*I/9)", lambda t, y: -0.08 * y**2 - 5 * np.exp(-t * y / 9), 0),
    ],
)
def test_equations_backwards_and_forwards_and_their_integrals(slope, function, value):
    def path(end):
        state = [value, 0]
        stops = [0.7, 0.5, 0.3, end] if end < 0.3 else [0.7, end]
        for span in pairwise(stops):
            both = solve_ivp(lambda t, y: [function(t, y[0]), y[0]], span, state, "DOP853", rtol=1e-12, atol=1e-13)
            state = both.y[:, -1]
        return state

    stock = f"ode({slope}, t, T, {value})"
    for text, exact in {"I(0)": path(0)[0], "I(1)": path(1)[0], "integral(I(t), t, T, 0)": path(0)[1]}.items():
        assert both_ways(read(text, I=stock)) == pytest.approx([exact, exact], rel=1e-8)


def test_stock_dependent_demand_leaves_zero_as_the_papers_mean_it():
    root = read("integral(I(t), t, 0, T)", I="ode(-r*I^m, t, T, 0)")
    exact = integrate(lambda t: (1.4 * (0.7 - t)) ** (1 / 0.7), 0, 0.7)
    assert both_ways(root) == pytest.approx([exact, exact], rel=1e-8)


def test_a_stock_that_blows_up_has_no_value():
    assert np.isnan(both_ways(read("I(T + 1)", I="ode(I^2, t, 0, 1)"))).all()


def test_a_stiff_equation_and_its_integral():
    exact = 0.7 - math.log(2) / 5000
    assert both_ways(read("integral(I(t), t, 0, T)", I="ode(5000*(1 - I^2), t, 0, 0)")) == pytest.approx([exact] * 2)


def test_the_derivatives_of_a_solution_are_those_of_its_closed_form():
    written, exact = written_out(read("I(T)", I="ode(r*(1 - I^2), t, m, 0)")), read("tanh(r*(T - m))")
    for names in (["T"], ["r"], ["T", "r"], ["m", "m"]):
        found = evaluate([reduce(derivative, names, root) for root in (written, exact)], VALUES)
        assert found[0] == pytest.approx(found[1], rel=1e-8)


def test_a_polynomial_takes_the_fewest_nodes():
    assert len(walk([written_out(read("integral(r*(T - t), t, 0, T)"), level=3)])) < 10


@pytest.mark.parametrize(
    ("text", "functions", "fuzzy", "words"),
    [
        ("integral(ceil(t), t, 0, T)", {}, (), "Make that time a decision"),
        ("integral(max(t*exp(t), 1), t, 0, T)", {}, (), "Make that time a decision"),
        ("I(0)", {"I": "ode(-max(I, 2), t, T, 0)"}, (), "Make that time a decision"),
        ("I(0)", {"I": "ode(-a*I - r, t, T, 0)"}, "a", '"vertex-wise", "extension" or "defuzzify-first"'),
        ("integral(min(t, m), t, 0, T)", {}, "m", r"defuzzified\(m\)"),
    ],
)
def test_refusals_quote_the_integral_and_give_the_mend(text, functions, fuzzy, words):
    with pytest.raises(InputError, match=rf'^"(integral|ode)\(.*{words}'):
        Expansion(Fineness(), "function", fuzzy)(read(text, **functions))
