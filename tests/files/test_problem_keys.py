"""The keys of format 2: what they mean, how they are refused, and that they survive changes and saving."""

import math
import pickle
import re
import tomllib
from decimal import Decimal

import pytest

import fuzzylot as fl
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.files.problems.sections import items
from fuzzylot.files.problems.storage import read_statement
from fuzzylot.formulations.validity import parameter_faults
from fuzzylot.fuzzy.arrays import FuzzyArray

EOQ = {"model": "eoq", "parameters": {"demand": [1000, 1300, 1800], "order_cost": 8, "holding_cost": 2}}
TWO = 'items = [{ name = "a", f = 1 }, { name = "b", f = 2 }]\n'
PRINTED = "[[printed]]\nplace = 'Table 1'\nQ = [250.0, 1_000.50]\nobjective = 75.30\nn = 3\nscale_demand = 1.20e0"


def keys_of(text):
    """The EOQ with more keys. A parameter that is set to false is left out."""
    added = tomllib.loads(text)
    merged = EOQ["parameters"] | added.get("parameters", {})
    return EOQ | added | {"parameters": {name: value for name, value in merged.items() if value is not False}}


def stated(text):
    return read_statement(keys_of(text))[0]


def problem(text):
    return fl.Problem(**keys_of(text))


def value(expression, **point):
    return evaluate([expression], point)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('[goals]\na = "Q"', "goals.a.*needs a direction"),
        ("[goals]\na = { best = 1 }", "goals.a has no direction"),
        ('[goals]\na = { minimize = "Q", maximise = "Q" }', "one direction"),
        ('[goals]\na = { minimize = "Q", best = 9, worst = 9 }', "goals.a.*better.*lower"),
        ('[goals]\na = { maximize = "Q", best = 1, worst = 9 }', "goals.a.*better.*higher"),
        ('[goals]\na = { minimize = "Q", best = "order_cost", worst = 7 }', "goals.a.worst is 7.*better"),
        ('[goals]\na = { minimize = "Q", best = "Q/2" }', "holds a decision"),
        ('[goals]\na = { minimize = "demand" }', "holds no decision"),
        ('[goals]\na = { minimize = "Q", wurst = 1 }', 'Did you mean "worst"'),
        ('[goals]\na = { minimize = "Q", weight = 0 }', "above 0"),
        ('[goals]\na = { minimize = "Q" }\n[constraints]\na = "Q <= 5"', "a constraint has this name"),
        ('[goals]\na = { minimize = "Q" }\naggregation = "additive"', "belongs at the top"),
        ('aggregation = "additive"', "there are none"),
        (TWO + '[goals]\na = { minimize = "sum(f*Q) + Q" }', "inside the sum"),
        ('criterion = "cost + 1"', "criterion must be crisp, and demand is fuzzy"),
        ('criterion = "objective + 1"', "nor a criterion on objective"),
        ('criterion = "upper(demand, 0)"', "holds no decision"),
        ('[constraints]\ncriterion = "upper(cost, 0)"', "belongs at the top"),
        ('[parameters]\norder_cost = "10-20"', "may be a list"),
        ('[parameters]\norder_cost = "10/12/15"', "may be a list"),
        ('[parameters]\norder_cost = "2020-01-01"', "may be a list"),
        ('[parameters]\norder_cost = "(0,5*demand)"', "decimals with a point"),
        ('[decisions]\nQ = { max = "2*demand" }', "must be crisp"),
        ('[parameters]\norder_cost = "+10%"', "looks like a change"),
        ('[parameters]\norder_cost = "12 kg"', "not a number"),
        ('[parameters]\norder_cost = "low"', "not a number"),
        ('[parameters]\norder_cost = "1/0"', "divides by zero"),
        ('[parameters]\norder_cost = ["1/2", "1/3", 1]', "must ascend"),
        ('[parameters]\norder_cost = "2*A"', 'Did you mean "order_cost"'),
        ('[parameters]\norder_cost = "2*Q"', r"under \[definitions\]"),
        ('[parameters]\norder_cost = "2*a"\na = "order_cost"', "depends on itself, through"),
        ('[parameters]\nholding_cost = "1200 - demand"', "holding_cost, made of demand, is not above zero"),
        ("[parameters]\norder_cost = { vertices = [1, 2, 3], hieght = 1 }", 'Did you mean "height"'),
        ('[parameters]\norder_cost = { vertices = [1, "demand"] }', "no parameter that may stand here"),
        ("[parameters]\norder_cost = { membership = [1, 2, 3], non_membership = [-1, 2, 4] }", "0 or more"),
        ("[parameters]\norder_cost = { lower = [1, 2, 5], upper = [0, 2, 4] }", "must lie within"),
        ("layer_weights = [1, 2]", "no number has layers"),
        ('defuzzifier = { name = "centroid", upper_weight = 0.8 }', "upper_weight goes with"),
        ("defuzzifier = { weights = [1, -4, 1] }", r"weights\[2\].*0 or more"),
        ('[constraints]\na = { rule = "Q <= 1", credibility = 0.5, necessity = 1 }', "Keep one"),
        ("[decisions]\norder_cost = { min = 1 }", "also under"),
        ("[decisions]\nb = { min = 1 }", "no expression uses it"),
        ('[definitions]\nb = "c"\n[decisions]\nc = {}', "neither the cost nor a constraint uses it"),
        ('[definitions]\n"f(t)" = "t"\n"f(u, v)" = "u"\nf2 = "1"', "name is taken"),
        ('[definitions]\n"f(2)" = "1"', "names for its arguments"),
        ('[parameters]\ndemand = false\n[definitions]\ndemand = "cost"', "cannot depend on itself"),
        ('quantity = "crisp"\n[decisions]\nQ = { shape = "hexagonal" }', "Remove one of the two"),
        ('extra_cost = "n"\n[decisions]\nn = { integer = true, shape = "triangular" }', "integer n cannot be fuzzy"),
        ('extra_cost = "T[4]"\n[decisions]\nT = { shape = "triangular" }', r"T\[1\] to T\[3\]"),
        ('extra_cost = "T"\n[decisions]\nT = { shape = "triangular", value = [1, 2, 3, 4] }', "does not fit shape"),
        ('extra_cost = "T"\n[decisions]\nT = [1, 2, 3]\n[constraints]\n"T.order[1]" = "T <= 5"', "built-in constraint"),
        ('extra_cost = "if(Q < demand, 1, 2)"', r"defuzzified\(demand\)"),
        ('[columns]\ndemnd = "Sales"', 'Did you mean "demand"'),
        ("[columns]\ndemand = []", "give a header"),
        ('[closed_form]\nQ = "1"\narithmetic = "extension"', "belongs at the top"),
    ],
)
def test_a_fault_is_named_with_its_mend(text, expected):
    with pytest.raises(fl.InputError) as caught:
        stated(text)
    assert all(re.search(expected, fault) for fault in caught.value.faults)


def test_a_goal_keeps_its_direction_and_limits():
    text = '[parameters]\nroom = 250\n[goals]\nb = { Maximise = "-2*Q", best = -300, worst = "-2*room", weight = 3 }'
    statement = stated(f'aggregation = "Additive"\n{text}')
    goal = statement.goals["b"]
    assert (goal.maximises, goal.weight, statement.aggregation) == (True, 3, "additive")
    assert [value(part, Q=5, room=250) for part in (goal.expression, goal.best, goal.worst)] == [-10, -300, -500]
    assert list(parameter_faults(statement, {"room": FuzzyArray.crisp([200, 150, 100])})) == [1, 2]
    assert "additive" in stated(text).warnings[0]


@pytest.mark.parametrize(
    ("level", "meaning"), [(0.2, ("possibility", 0.4)), (0.5, ("possibility", 1)), (0.9, ("necessity", 0.8))]
)
def test_credibility_is_a_possibility_or_a_necessity(level, meaning):
    rule = stated(f'[constraints]\na = {{ rule = "Q <= demand", credibility = {level} }}').constraints["a"]
    assert (rule.meaning, rule.level) == meaning


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("30/365", [30 / 365]),
        ("1 - 0.2", [0.8]),
        ("2*pi", [2 * math.pi]),
        (["1/4", 0.5, "sqrt(4)"], [0.25, 0.5, 2]),
        ("(1/4, 1/2, max(1, 2))", [0.25, 0.5, 2]),
        ('["1/4", 1]', [0.25, 1]),
        ("1e-3", [0.001]),
        ("1200/12/4", [25]),
        ("[1/4,1/2,3/4]", [0.25, 0.5, 0.75]),
        ("(1, 2, 3, 4, 5)", [1, 2, 3, 4, 5]),
        ('{ vertices = [1, "3/2", 2], levels = [0, 1, 0] }', [1, 1.5, 2]),
    ],
)
def test_a_constant_expression_is_an_ordinary_number(typed, expected):
    assert problem("").with_values(order_cost=typed).parameters["order_cost"].typed == expected


def test_a_bound_may_be_a_calculation():
    choice = stated('[decisions]\nQ = { min = "1/4", max = "+inf", start = "2^3" }').choices["Q"]
    assert (choice.min, choice.max, choice.start) == (0.25, math.inf, 8)


def test_a_parameter_may_use_later_ones_and_follows_them():
    first = problem('[parameters]\nholding_cost = "rate*price"\nrate = "e/8"\nprice = 12\ne = 2')
    assert first.parameters.keys() == {"demand", "order_cost", "price", "e"}
    changed = first.with_values(price=20)._statement
    assert value(changed.objective, demand=100, order_cost=8, Q=10, e=2, price=20) == 80 + 25


def test_vertices_in_other_parameters_make_a_fuzzy_number():
    derived = stated('[parameters]\norder_cost = ["0.8*a", "a", "1.5*a"]\na = 10').derived["order_cost"]
    assert (derived.op, [value(vertex, a=10) for vertex in derived.args]) == ("fuzzy", [8, 10, 15])


def test_a_bracketed_number_is_warned_of_only_where_it_may_be_negative():
    fee = problem('extra_cost = "fee*Q"\n[parameters]\nfee = 1\norder_cost = "(8)"')
    assert not fee._statement.warnings
    assert "-50" in fee.with_values(fee="(50)")._statement.warnings[0]


def test_a_scenario_cannot_make_a_condition_fuzzy_or_mix_layers():
    statement = stated('extra_cost = "if(Q < M, 1, 2)"\n[parameters]\nM = 5')
    found = parameter_faults(statement, {"M": FuzzyArray.of([fl.FuzzyNumber(4), fl.FuzzyNumber(3, 4, 5)])})
    assert list(found) == [1] and "defuzzified(M)" in found[1][0]
    statement = stated("[parameters]\norder_cost = { lower = [7, 8, 9], upper = [6, 8, 10] }")
    rows = [fl.FuzzyNumber(membership=[1, 2, 3], non_membership=[1, 2, 4]), fl.FuzzyNumber(1, 2, 3, 4, 5)]
    found = parameter_faults(statement, {"holding_cost": FuzzyArray.of(rows)})
    assert list(found) == [0] and "one kind of layers" in found[0][0]


@pytest.mark.parametrize(
    ("term", "low"),
    [("if(x > 1, 1/x, x^2)", -math.inf), ("if(Q > 1, 1/x, log(x))", 0), ("if(1/x > 1, 1, 2)", 0), ("log10(x)", 0)],
)
def test_no_minimum_is_implied_by_an_arm_that_may_not_be_chosen(term, low):
    assert stated(f'extra_cost = "{term}"\n[decisions]\nx = {{}}').choices["x"].min == low


def test_an_arm_needs_its_domain_only_where_it_is_chosen():
    statement = stated('extra_cost = "if(a == 0, Q, Q/a) + if(a > 2, 1, log(a + 1))"\n[parameters]\na = 0')
    assert list(parameter_faults(statement, {"a": FuzzyArray.crisp([0, 1, -1])})) == [2]


def test_a_function_is_called_but_not_reported():
    statement = stated('extra_cost = "max(Q, e)"\n[definitions]\ne = "2"\n"max(a,b)" = "a*b"')
    assert list(statement.outputs) == ["e"]
    assert value(statement.objective, demand=0, order_cost=0, holding_cost=0, Q=7) == 14


@pytest.mark.parametrize(
    ("extra", "summed", "loose"), [("f*Q", False, True), ("5/T + sum(f*T)", True, False), ("5/T + f*T", False, True)]
)
def test_a_sum_makes_the_cost_the_whole_problems(extra, summed, loose):
    shared = "[decisions]\nT = { min = 1, shared = true }\n[constraints]\na = 'T <= 9'" if "T" in extra else ""
    statement = stated(f'{TWO}extra_cost = "{extra}"\n{shared}')
    assert (statement.summed, statement.objective.args[0].op != "sum") == (summed, loose)
    assert all(rule.shared for rule in statement.constraints.values())


CLOSED = (
    '[closed_form]\nQ = "sqrt(2*order_cost*demand[3]/holding_cost[2])"\nCost = "holding_cost*Q*k"\n[parameters]\nk = 1'
)


def test_a_closed_form_uses_vertices_and_earlier_entries():
    formulas = stated(CLOSED).closed_form.checked()
    point = {"order_cost": 8, "demand[3]": 1800, "holding_cost": 2, "k": 1}
    assert {name: value(formula, **point) for name, formula in formulas.items()} == {"Q": 120, "objective": 240}


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ('objective = "Q"\nQ = "1"', "Q is a later entry"),
        ('Q = "Q + 1"', "in terms of itself"),
        ('Q = "demand"', "must be crisp"),
        ('Q = "demand[4]"', "no such vertex"),
        ('Qq = "1"', 'Did you mean "Q"'),
        ('Q = "1 +"', "ends too early"),
        ("Q = [1, 2]", "give an expression"),
    ],
)
def test_a_fault_in_a_closed_form_waits_until_it_is_used(entries, expected):
    form = stated(f"[closed_form]\n{entries}").closed_form
    with pytest.raises(fl.InputError, match=expected):
        form.checked()


def test_the_domain_of_a_closed_form_is_not_the_problems():
    assert stated('[closed_form]\nQ = "sqrt(-order_cost)"').closed_form.checked()


def test_printed_figures_keep_their_digits_everywhere(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(f'model = "custom"\ncost = "Q"\n[decisions]\nQ = {{ min = 0.50 }}\n{PRINTED}')
    row = {"place": "Table 1", "Q": ["250.0", "1000.50"], "objective": "75.30", "n": "3", "scale_demand": "1.20e0"}
    first = fl.load(path)
    copies = [fl.Problem(**first.to_dict()), first.with_values(Q=1), pickle.loads(pickle.dumps(first))]
    for name in ("a.toml", "a.json"):
        first.save(tmp_path / name)
        copies.append(fl.load(tmp_path / name))
    assert [copy._statement.printed.rows for copy in copies] == [(row,)] * 5
    assert first._statement.choices["Q"].min == 0.5
    (tmp_path / "b.json").write_text(
        '{"model": "custom", "cost": "Q", "decisions": {"Q": {}}, "printed": [{"Q": 1.50}]}'
    )
    in_python = fl.Problem(**EOQ, printed=[{"Q": Decimal("1.50")}])
    assert fl.load(tmp_path / "b.json").to_dict()["printed"] == in_python.to_dict()["printed"] == [{"Q": "1.50"}]


def test_a_printed_table_is_taken_in_and_a_lost_one_stops_no_solve(tmp_path):
    (tmp_path / "p.toml").write_text('model = "custom"\ncost = "Q"\nprinted = "t.csv"\n[decisions]\nQ = { min = 1 }')
    assert "no such file" in fl.load(tmp_path / "p.toml")._statement.printed.faults[0]
    (tmp_path / "t.csv").write_text("place;Q\nrow 1;300,0\n")
    assert fl.load(tmp_path / "p.toml").to_dict()["printed"] == [{"place": "row 1", "Q": "300.0"}]
    assert stated("printed = 5").printed.faults


def test_a_mapped_table_is_read_once_and_saved_inline(tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("Article,Low,Mid,High,Price,Min\nbolt,10,12,15,$4.00,x\nclip,0,0,0,$2.00,y\n")
    first = fl.Problem(
        "eoq",
        items=tmp_path / "t.csv",
        columns={"name": "Article", "monthly": ["Low", "Mid", "High"], "price": "Price"},
        parameters={"order_cost": 50, "holding_cost": "min(price, 9)/4", "demand": "12*monthly"},
    )
    rows = [{"name": "bolt", "monthly": [10, 12, 15], "price": 4}, {"name": "clip", "monthly": 0, "price": 2}]
    assert first.to_dict()["items"] == rows and "columns" not in first.to_dict()
    assert fl.Problem(**first.to_dict()) == first
    monkeypatch.delattr(items, "read_items")
    kept = first.with_values(order_cost=60)._statement.items
    assert (kept.names, kept.idle.names, kept.spare) == (("bolt",), ("clip",), ("Min",))


@pytest.mark.parametrize(
    ("name", "given", "table", "expected"),
    [
        ("space.worst", "600", "goals", {"space": {"minimize": "Q", "worst": 600}}),
        ("goals.space.worst", "free", "goals", {"space": {"minimize": "Q"}}),
        ("T.shape", "Pentagonal", "decisions", {"T": {"min": 1, "shape": "pentagonal"}}),
        ("T", "(1, 2, 3)", "decisions", {"T": {"min": 1, "shape": "triangular", "value": [1, 2, 3]}}),
        ("T", 2, "decisions", {"T": {"min": 1, "value": 2}}),
        ("Q.shape", "hexagonal", "quantity", "hexagonal"),
        ("Q", [1, 2, 3, 4, 5], "quantity", "pentagonal"),
        ("defuzzifier", "Yager", "defuzzifier", "signed-distance"),
        ("defuzzifier", "{ weights = [1, 4, 1] }", "defuzzifier", {"weights": [1, 4, 1]}),
        ("criterion", "upper(cost, 0)", "criterion", "upper(cost, 0)"),
    ],
)
def test_the_new_keys_can_be_set(name, given, table, expected):
    first = problem('extra_cost = "T"\n[decisions]\nT = { min = 1 }\n[goals]\nspace = { minimize = "Q", worst = 500 }')
    assert first.with_values({name: given}).to_dict()[table] == expected


def test_what_only_a_rule_used_goes_with_it():
    text = '[parameters]\nroom = "2*a"\na = 3\nk = 1\n[decisions]\ny = { max = 1 }\n[closed_form]\nQ = "k"'
    keys = problem(f'{text}\n[constraints]\nr = "Q <= room*y*k"').without_rules().to_dict()
    assert (keys["parameters"].keys() - EOQ["parameters"].keys(), keys.get("decisions")) == ({"k"}, None)


NEW = [
    'title = "Lots"',
    'arithmetic = "vertex-wise"',
    'quantity = "pentagonal"',
    "defuzzifier = { weights = [1, 4, 1] }",
    'defuzzifier = { name = "yager", upper_weight = 0.8 }',
    'criterion = "upper(cost, 0)"',
    'extra_cost = "abs(Q - 5)"',
    'extra_cost = "pi*Q"',
    'extra_cost = "x^2"\n[decisions]\nx = {}',
    f'{TWO}extra_cost = "sum(f*Q)"',
    f'{TWO}extra_cost = "f*Q"\n[decisions]\nQ = {{ shared = true }}',
    'items = [{ name = "a", f = [1, 2, 3, 4, 5] }]\nextra_cost = "f*Q"',
    '[parameters]\norder_cost = "30/365"',
    '[parameters]\norder_cost = "demand/100"',
    "[parameters]\norder_cost = [1, 2, 3, 4, 5, 6]",
    "[parameters]\norder_cost = { vertices = [1, 2, 3], height = 0.8 }",
    'arithmetic = "alpha-cut"\n[parameters]\norder_cost = { cut = ["1 + alpha^2", "3"] }',
    "layer_weights = [2, 1]\n[parameters]\norder_cost = { lower = [2, 3, 4], upper = { vertices = [1, 3, 5] } }",
    "[parameters]\norder_cost = false\n[decisions]\norder_cost = { min = 1 }",
    '[parameters]\norder_cost = false\n[definitions]\norder_cost = "Q/9"',
    '[definitions]\n"I(t)" = "t"',
    '[constraints]\na = { rule = "Q <= 9", credibility = 0.5 }',
    '[columns]\ndemand = ["Low", "Mid", "High"]',
    'aggregation = "additive"\n[goals]\n"a b" = { minimise = "Q", best = 1, weight = 2 }',
    CLOSED,
    PRINTED,
]
OLD = [
    'defuzzifier = "yager"',
    'extra_cost = "e*LN(Q) + min"\n[parameters]\ne = 1\nmin = 2',
    '[decisions]\nQ = { shape = "triangular" }',
    f'{TWO}[constraints]\na = "sum(f*Q) <= 9"',
]


@pytest.mark.parametrize("text", [*NEW, *OLD])
def test_a_problem_is_saved_whole_in_the_earliest_format_that_holds_it(text, tmp_path):
    first = problem(text)
    for name in ("p.toml", "p.json"):
        first.save(tmp_path / name)
        assert fl.load(tmp_path / name) == first
    assert tomllib.loads((tmp_path / "p.toml").read_text("utf-8"))["format"] == (2 if text in NEW else 1)


def test_the_first_examples_stay_in_format_1(tmp_path):
    for name in ("trade-credit", "lead-time", "warehouse", "carbon", "custom"):
        fl.example(name).save(tmp_path / "p.toml")
        assert (tmp_path / "p.toml").read_text("utf-8").startswith("format = 1\n")
