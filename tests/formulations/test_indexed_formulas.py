"""Formulas with indices: what they come to, against plain Python loops, and how they are refused."""

import random
import re

import pytest

import fuzzylot as fl

ITEMS, YEARS, PERIODS = ["bolt", "nut", "cog"], [2020, 2025, 2040], range(1, 5)
A = {"bolt": 2.0, "nut": 3.0, "cog": 5.0}
LAG = {"bolt": 0, "nut": 1, "cog": 2}
D = {(i, t): 10.0 * place + t * t for place, i in enumerate(ITEMS, 1) for t in PERIODS}
X = {(i, t): 1.0 + place / 2 + t / 8 for place, i in enumerate(ITEMS) for t in PERIODS}
KEYS = {
    "sets": {"i": ITEMS, "j": "i", "t": 4, "year": YEARS},
    "parameters": {
        "a[i]": A,
        "lag[i]": LAG,
        "d[i,t]": [[D[i, t] for t in PERIODS] for i in ITEMS],
        "p[year]": [7, 11, 13],
    },
    "decisions": {
        "z": {"min": 0, "max": 1},
        "x[i,t]": {"value": [[X[i, t] for t in PERIODS] for i in ITEMS], "initial": "-a[i]"},
    },
}


def problem(definitions=None, **changes):
    uses_all = {"rest": "sum(a[i]*lag[i]*d[i,t]*x[i,t], i, t) + sum(p[year], year)"}
    tables = {name: {**KEYS.get(name, {}), **table} for name, table in changes.items() if isinstance(table, dict)}
    keys = {"cost": "(z - 0.5)^2", **KEYS, **changes, **tables}
    return fl.Problem("custom", definitions={**uses_all, **(definitions or {})}, **keys)


def x(i, t):
    return X[i, t] if t >= 1 else -A[i]


MEANINGS = {
    "sum(a[i]*d[i,t], i, t)": sum(A[i] * D[i, t] for i, t in D),
    "sum(t*i, i, t)": 60,
    "sum(year, year) + first(year) - last(year) + count(year)": 6085 - 20 + 3,
    "sum(if(year > first(year), year*p[year - 1], 0), year)": 2025 * 7 + 2040 * 11,
    "p[2025] + 100*p[last(year) - 2]": 711,
    "a[2] + d['cog', 3] + d[\"nut\", last(t)]": 3 + 39 + 36,
    "sum(x[i, t - lag[i]], i, t)": sum(x(i, t - LAG[i]) for i, t in X),
    "x['nut', 0]": -3,
    "sum(t*sum(d['bolt', k], k, t, last(t)), t)": sum(t * D["bolt", k] for t in PERIODS for k in range(t, 5)),
    "sum(k, k, 3, 2) + sum(k^2, k, -1, 2.5)": 6,
    "sum(if(i != j, a[i]/(a[i] - a[j])*j, 0), i, j)": sum(
        A[i] / (A[i] - A[j]) * place for i in ITEMS for place, j in enumerate(ITEMS, 1) if i != j
    ),
    "sum(if(i == 'nut', 1, 'cog' == i, 10, 100)*a[i], i)": 253,
    "sum(if(t < last(t) and d['nut', t + 1] > 25, t, 0), t)": 5,
    "sum(d['cog', t]/sum(d['cog', t], t), t)": 1,
    "sum(d['bolt', last(t) - t + 1]*t, t)": sum(D["bolt", 5 - t] * t for t in PERIODS),
    "sum(scaled(t), i, t)": 100,
    "sum(total_over_items(a[i]), i)": 100,
    "load[2] + sum(integral(a[i]*u, u, 0, 2), i)": sum(A[i] * X[i, 2] for i in ITEMS) + 20,
    "∑(if(i ≠ ‘nut’, a[i], 0), i)": 7,
}


def test_each_form_comes_to_what_a_loop_gives():
    helpers = {"scaled(u)": "a[i]*u", "total_over_items(u)": "sum(u*a[i], i)", "load[t]": "sum(a[i]*x[i,t], i)"}
    formulas = {f"f{number}": text for number, text in enumerate(MEANINGS)}
    outputs = problem(helpers | formulas).solve().outputs
    assert {text: outputs[name] for name, text in formulas.items()} == pytest.approx(MEANINGS, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum(x[t,i], i, t)", "x[t,i] has t where an index of i belongs. Follow the order in its key, x[i,t]"),
        ("sum(x[i], i)", "does not have a subscript for each index of x[i,t]"),
        ("2*a", "a has indices. Give them in square brackets, as in a[i]"),
        ("sum(z[t], t)", "z has no indices"),
        ("a['nit']", '"nit" is no member of i, whose members are "bolt", "nut", "cog". Did you mean "nut"?'),
        ("a[i]", 'the index i is left free. Add up over it, as in sum(..., i), or put it in the key: "f[i]"'),
        ("sum(x[i,t+1], i, t)", "x[i,t+1] steps out of t, whose members are 1 to 4, for i = bolt and t = 4"),
        ("sum(d[i,t-1], i, t)", "d[i,t-1] steps before the first member of t"),
        ("p[2030]", "p[2030] steps out of year"),
        ("sum(x[i-1,1], i)", "decisions.x.initial: it holds i"),
        ("sum(d['nut', t/2], t)", "is 0.5 for t = 1. It must be a whole number"),
        ("d['nut', z]", "may hold only indices and crisp parameters"),
        ("sum(a[i], k)", "k is no set"),
        ("sum(a[i], i, i)", "names one set twice"),
        ("sum(t, t, 1, 3)", "sum takes what is added and then sets"),
        ("sum(z, z, 1, 3)", "the name z is in use"),
        ("sum(k, k, 1, z)", "may hold only indices, crisp parameters and integer decisions"),
        ("sum(k, k, 1, 1e12)", "the limit is 30,000,000"),
        ("sum(1/(t - 2), t)", "no finite value for t = 2"),
        ("sum(1/lag[i], i)", "a divisor, made of lag[bolt], contains zero"),
        ("'nut' + 1", 'the label "nut" is no number'),
        ("count(z)", "count takes the name of a set"),
    ],
)
def test_a_refusal_names_the_place_and_the_mend(formula, words):
    with pytest.raises(fl.InputError, match=re.escape(words)) as refusal:
        problem({"f": formula})
    assert len(refusal.value.faults) == 1 and re.match(r"definitions\.f|decisions\.x", refusal.value.faults[0])


def test_a_constraint_has_its_indices_in_the_order_of_its_text_or_its_key():
    constraints = {
        "text": "t*z <= a[i]",
        "key[i,t]": "t*z <= a[i]",
        "some": {"rule": "z <= d[i,t-1]", "where": "t > 3 and i != 'nut'"},
        "cap[2]": "z <= 2",
    }
    names = list(problem(constraints=constraints).solve().constraints.index)
    assert names[:2] == ["text[1,bolt]", "text[1,nut]"] and names[12:14] == ["key[bolt,1]", "key[bolt,2]"]
    assert names[24:] == ["some[bolt,4]", "some[cog,4]", "cap[2]"]


def test_a_where_needs_no_sets():
    keys = {"parameters": {"a": 0}, "decisions": {"x": {}}, "constraints": {"c": {"rule": "x <= 1", "where": "a > 0"}}}
    table = fl.sweep(fl.Problem("custom", cost="(x - 3)^2", **keys), vary={"a": [0, 1]})
    assert table.x.tolist() == pytest.approx([3, 1])


def test_a_sum_may_run_between_integer_decisions():
    def cost(m, n):
        return sum((k - 3.4) ** 2 - 5 for k in range(m, n + 1)) + 0.1 * m + 0.2 * n

    whole = {"min": 0, "max": 7, "integer": True}
    text = "sum((k - 3.4)^2 - 5, k, m, n) + 0.1*m + 0.2*n"
    solution = fl.Problem("custom", cost=text, decisions={"m": whole, "n": whole}).solve()
    best = min((cost(m, n), m, n) for m in range(8) for n in range(8))
    assert (solution.objective, *solution.decisions.values()) == pytest.approx(best)
    with pytest.raises(fl.InputError, match="Give n a min and a max"):
        fl.Problem("custom", cost=text, decisions={"m": whole, "n": {"min": 1, "integer": True}})


def test_a_users_own_names_win_over_the_new_functions():
    keys = {"cost": "(Q - count - first(last))^2", "parameters": {"count": 2, "last": 3}}
    solution = fl.Problem("custom", **keys, definitions={"first(u)": "2*u"}, decisions={"Q": {"min": 0}}).solve()
    assert solution.decisions["Q"] == pytest.approx(8)


def random_formula(rng, bound, depth):
    """Its text, and a function from the members of the bound indices to its value."""
    if depth == 0 or rng.random() < 0.1:
        leaves = [("2", lambda at: 2), ("last(t)", lambda at: 4)]
        leaves += [("a[i]", lambda at: A[at["i"]])] * ("i" in bound) + [("t", lambda at: at["t"])] * ("t" in bound)
        if {"i", "t"} <= bound:
            leaves += [("d[i,t]", lambda at: D[at["i"], at["t"]]), ("x[i,t-1]", lambda at: x(at["i"], at["t"] - 1))] * 2
        return rng.choice(leaves)
    form = rng.choice(["+", "-", "*", "sum", "sum", "if", "range"])
    if form == "sum":
        index, members = rng.choice([("i", ITEMS), ("t", PERIODS)])
        text, value = random_formula(rng, bound | {index}, depth - 1)
        return f"sum({text}, {index})", lambda at: sum(value({**at, index: member}) for member in members)
    (one, first), (other, second) = (random_formula(rng, bound, depth - 1) for _ in range(2))
    if form == "range" and "t" in bound:
        return f"sum(k{depth}*({one}), k{depth}, 2, t)", lambda at: sum(k * first(at) for k in range(2, at["t"] + 1))
    if form == "if" and "t" in bound:
        return f"if(t > 2, {one}, {other})", lambda at: first(at) if at["t"] > 2 else second(at)
    if form == "*":
        return f"({one})*({other})", lambda at: first(at) * second(at)
    sign = -1 if form == "-" else 1
    return f"{one} {'-' if sign < 0 else '+'} ({other})", lambda at: first(at) + sign * second(at)


def test_random_formulas_come_to_what_loops_give():
    rng = random.Random(22)
    made = {f"f{number}[t,i]": random_formula(rng, {"i", "t"}, 4) for number in range(25)}
    outputs = problem({key: text for key, (text, _) in made.items()}).solve().outputs
    for key, (text, value) in made.items():
        found = [outputs[key.replace("t,i", f"{t},{i}")] for i, t in X]
        assert found == pytest.approx([value({"i": i, "t": t}) for i, t in X], rel=1e-10, abs=1e-9), text


def test_damaged_formulas_are_read_or_refused_and_never_crash():
    rng = random.Random(7)
    pieces = [
        *"[](),'\"+-*/^",
        "i",
        "t",
        "k",
        "z",
        "x",
        "sum",
        "if",
        "last",
        "!=",
        "==",
        "<",
        "'nut'",
        "0",
        "1e99",
        "and",
    ]
    outcomes = set()
    for _ in range(200):
        words = re.findall(r"'\w+'|\w+|[!=<>]=|\S", rng.choice(list(MEANINGS)[:15]))
        for _ in range(rng.randint(1, 2)):
            place = rng.randrange(len(words))
            words[place : place + rng.randint(0, 1)] = [rng.choice(pieces)] * rng.randint(0, 1)
        try:
            problem({"f": " ".join(words)})
        except fl.InputError as refusal:
            assert all(fault.endswith((".", "?")) for fault in refusal.faults)
            outcomes.add("refused")
        else:
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
