"""What the formula language refuses, and what its names mean."""

import math

import pytest
from support import custom

import fuzzylot as fl
from fuzzylot import limits

LOT = {"Q": {"min": 1, "max": 50}}


def nested(depth):
    text = "Q"
    for level in range(depth):
        text = f"integral({text}, t{level}, 0, 1)"
    return text


@pytest.mark.parametrize(
    ("term", "definitions", "words"),
    [
        ("if(Q > 5, 1)", {}, '"otherwise"'),
        ("if(Q > 5, 1, Q > 3, 2)", {}, '"otherwise"'),
        ("if(Q, 1, 2)", {}, "begins with a condition"),
        ("if(Q > 5, 1, 2, 3)", {}, "take turns"),
        ("if(Q != 5, 1, 2)", {}, '"!=" compares only indices'),
        ("if(Q == 5, 1, 2)", {}, "Q is continuous"),
        ("if(Q > 2*M, 1, 2)", {}, r"M is fuzzy. Write defuzzified\(M\)"),
        ("f(M)", {"f(x)": "if(Q > x, 1, 2)"}, r"defuzzified\(M\)"),
        ("integral(t, t, 0, M)", {}, r"limits of an integral must be crisp.*defuzzified\(M\)"),
        ("integral(M, M, 0, Q)", {}, "M is in use"),
        ("integral(1, Q, 0, 1)", {}, "Q is in use"),
        ("integral(integral(t, t, 0, t), t, 0, Q)", {}, "t is in use"),
        ("f(1)", {"f(t)": "integral(t, t, 0, Q)"}, "t is in use"),
        ("integral(t, t, 0, t)", {}, '"t" is not defined'),
        ("integral(t, t, 0)", {}, "two limits"),
        (nested(limits.INTEGRAL_DEPTH + 1), {}, "nested deeper than the limit"),
        ("f(Q)", {"f(t)": "f(t - 1)"}, "f calls itself"),
        ("f(Q)", {"f(t)": "g(t)", "g(t)": "f(t)"}, "g is not defined yet"),
        ("f(Q, 1)", {"f(t)": "t"}, r"f takes 1 argument, as in f\(t\)"),
        ("f*Q", {"f(t)": "t"}, "f is a function"),
        ("f(0)", {"f(t)": "Q + 1/t"}, "no finite value"),
        ("ode(-1, t, 0, 0)", {}, "whole of a definition"),
        ("I(0)", {"I(t)": "ode(-I, t, Q, 1) + 1"}, "whole of its definition"),
        ("I(0)", {"I(t)": "ode(-I, u, Q, 1)"}, "the variable t"),
        ("I(0)", {"I(t)": "ode(-I(t - 1), t, Q, 1)"}, "no other time is known"),
        ("x", {"x": "e", "e": "2"}, "e is not defined yet"),
        ("upper(M, 2)", {}, "from 0 to 1"),
        ("if(k < 1, 1/k, 0)", {}, "divisor"),
    ],
)
def test_a_refusal_names_the_place_and_the_mend(term, definitions, words):
    with pytest.raises(fl.InputError, match=words):
        custom(f"M/Q + k*Q + {term}", LOT, parameters={"M": [1, 2, 4], "k": 0}, definitions=definitions)


def cost_at_two(cost, **keys):
    return custom(f"Q - 2 + {cost}", {"Q": {"min": 2}}, **keys).solve().objective


def test_constants_and_functions():
    assert cost_at_two("log10(50*Q) - e^Q*cos(pi)") == pytest.approx(2 + math.e**2)


def test_a_users_own_name_wins():
    parameters = {"e": 3, "min": 5, "integral": 7, "pi": 1}
    assert cost_at_two("e*min(min, integral) + pi", parameters=parameters) == pytest.approx(16)
    assert cost_at_two("max(1, 9)", definitions={"max(a, b)": "a + b"}) == pytest.approx(10)


def test_an_argument_hides_a_name_and_no_variable_is_captured():
    definitions = {"f(Q)": "integral(u*Q, u, 0, Q)"}  # Q^3/2
    assert cost_at_two("integral(f(u), u, 0, 2) + f(f(2))", definitions=definitions) == pytest.approx(2 + 32)


def test_an_arm_needs_its_domain_only_where_it_is_chosen():
    assert cost_at_two("if(k > 0, (exp(k) - 1)/k, 1)", parameters={"k": 0}) == pytest.approx(1)
    assert cost_at_two("if(Q > 5, log(Q - 4), Q/4)") == pytest.approx(0.5)
