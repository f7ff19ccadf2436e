"""Expressions and rules: what they mean, what is refused, and that nothing else can happen."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzylot import limits
from fuzzylot.algebra.expression import names_in, walk
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.errors import InputError
from fuzzylot.formulations.language.parser import MODEL_FUNCTIONS, parse_constraint, parse_expression

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
VALUES = {"Q": 4.0, "K": 3.0, "k": 5.0, "lambda": 7.0, "μ": 11.0, "h1": 13.0, "Q[2]": 17.0, "log": 19.0}


def value_of(text, **options):
    return evaluate([parse_expression(text, **options)], VALUES)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + K*Q", 13),
        ("Q - K - 1", 0),
        ("Q/2/K", 2 / 3),
        ("Q/2*K", 6),
        ("-Q^2", -16),
        ("Q**-1*K", 0.75),
        ("2^K^2", 512),
        ("Q - -K", 7),
        ("{[(Q + 1)*2] - 1}*K", 27),
        ("K - k", -2),
        ("lambda*Q[2]", 119),
        ("log*log(Q)", 19 * math.log(4)),
        ("1_000 + .5 + 2. + 1.5E-1", 1002.65),
        ("5%*Q", 0.2),
        ("SQRT(Q) + Exp(1) + LN(K)", 2 + math.e + math.log(3)),
        ("normal_cdf(Q - K)", 0.8413447460685429),
        ("normal_loss(Q - K)", 0.0833154705876863),
        # As pasted from a paper
        ("Q × K − k ÷ 2", 9.5),
        ("Q·K\u00a0–\u200b 1", 11),
        ("Q² + 10⁻³", 16.001),
        ("½*Q", 2),
        ("√Q*K + √(k + Q)", 9),
        ("𝑄*µ*h₁", 572),
    ],
)
def test_meaning(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (" ", "empty"),
        ("2Q", "To multiply"),
        ("1/2 Q", "To multiply"),
        ("(Q)(K)", "To multiply"),
        ("1½", "To multiply"),
        ("10₂", "decimals with a point"),
        ("1,200", "decimals with a point"),
        ("1 200", "without a separator"),
        ("sqrt(0,5)", "one argument"),
        ("Q%2", "right after its number"),
        ("(Q + 1", 'missing "\\)"'),
        ("(Q + 1]", "brackets"),
        ("Q +", "ends too early"),
        ("Q[K]", "vertex"),
        ("√Q^2", "how far the root reaches"),
        ("sqr(Q)", 'Did you mean "sqrt"'),
        ("LOG(Q)", "base 10"),
        ("Q <= 1", "Only a constraint compares"),
        ("Q/(1 - 1)", "divides by zero"),
        ("log(0)", "no finite value"),
        ("(-8)^0.5", "no finite value"),
        ("(-2)^Q", "base above 0"),
        ("1e309", "beyond 1e308"),
        ("1e200*1e200", "beyond 1e308"),
        ("1e-400", "too small"),
        ("9^9^9^9", "exponent"),
        ("__import__('os')", "not one of the functions"),
        ("Q.real", "cannot stand"),
    ],
)
def test_refusal_gives_the_mend(text, advice):
    with pytest.raises(InputError, match=advice):
        parse_expression(text)


def test_a_model_has_more_functions():
    assert value_of("max(Q, K, k) + min(1, 2)", functions=MODEL_FUNCTIONS) == 6


def test_the_form_is_kept_because_interval_arithmetic_follows_it():
    assert [node.op for node in walk([parse_expression("Q - Q")])] == ["symbol", "symbol", "neg", "add"]
    assert names_in(parse_expression("K/K")) == ["K"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Q <= 2*K", [(4, "<=", 6)]),
        ("Q ⩾ K", [(4, ">=", 3)]),
        ("Q =< K", [(4, "<=", 3)]),
        ("Q = K", [(4, "==", 3)]),
        ("1 ≤ Q ≤ k", [(1, "<=", 4), (4, "<=", 5)]),
        ("k >= Q >= 1", [(5, ">=", 4), (4, ">=", 1)]),
    ],
)
def test_rules(text, expected):
    found = [(each.relation, evaluate([each.left, each.right], VALUES)) for each in parse_constraint(text)]
    assert [(left, relation, right) for relation, (left, right) in found] == expected


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Q", "nothing is compared"),
        ("Q < 5", "includes its bound"),
        ("Q != 5", "A constraint has"),
        ("1 <= Q >= 0", "chain"),
        ("1 <= Q <= K <= 9", "chain"),
        ("(Q <= 5)", "not inside brackets"),
        ("Q <= 5 and Q >= 1", "a constraint of its own"),
    ],
)
def test_bad_rules(text, advice):
    with pytest.raises(InputError, match=advice):
        parse_constraint(text)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("sqrt(", ")"), ("√(", ")"), ("-", ""), ("Q^", "")])
def test_depth_up_to_the_limit(before, after):
    depth = limits.EXPRESSION_DEPTH
    assert names_in(parse_expression(before * depth + "Q" + after * depth)) == ["Q"]
    with pytest.raises(InputError, match="nested deeper"):
        parse_expression(before * (depth + 1) + "Q" + after * (depth + 1))


def test_exponents_up_to_the_limit():
    assert value_of(f"Q^-{limits.EXPONENT}") == 4.0**-limits.EXPONENT
    with pytest.raises(InputError, match="beyond the limit"):
        parse_expression(f"Q^-{limits.EXPONENT + 1}")


def test_a_long_sum_is_not_deep():
    assert value_of("+".join(["Q"] * 5000)) == 20000


PIECES = [*"+-*/^()[]{},.%=<>≤√²⁻½₁·∑ Q019e_\\\0\ud800", "**", "<=", "log(", "sum(", "max(", "1e308", "1e-320", "100"]


@SEEDED
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_value_or_an_input_error(text):
    for parse in (lambda: [parse_expression(text)], lambda: [each.right for each in parse_constraint(text)]):
        try:
            roots = parse()
        except InputError as error:
            assert str(error).endswith((".", "?"))
        else:
            assert all(math.isfinite(node.data) for node in walk(roots) if node.op == "const")


ARITHMETIC = st.recursive(
    st.sampled_from(["Q", "K", "k", "2.0", "0.5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "*-", "/K**2*", "/Q**-2/"]), inner).map("".join)
        | inner.map("({})".format)
        | inner.map("-{}".format)
    ),
    max_leaves=8,
)


@SEEDED
@given(ARITHMETIC)
def test_precedence_is_that_of_python(text):
    try:
        expected = eval(text, dict(VALUES))
    except ZeroDivisionError:
        return
    assert value_of(text) == pytest.approx(expected, rel=1e-12)
