"""Problem files: read as people save them, refused by name, saved without loss."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzylot import limits
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.errors import InputError
from fuzzylot.files.problems.keys import KEYS, METHODS
from fuzzylot.files.problems.storage import (
    assign,
    example_names,
    example_path,
    read_problem_file,
    read_statement,
    with_rule,
    write_problem_file,
)
from fuzzylot.formulations.models import MODELS

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
STORED = Path(__file__).parents[1] / "stored" / "format-1"
MANUAL = Path(__file__).parents[2] / "docs" / "problem-file.md"
EOQ = 'model = "eoq"\n[parameters]\ndemand = [1000, 1300, 1500]\norder_cost = 8\nholding_cost = 0.225\n'
CLEAN = f'# Café\n{EOQ}[constraints]\n"dépôt" = "Q <= 250"\n'


@pytest.fixture
def read(tmp_path):
    def read(content, name="p.toml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem_file(tmp_path / name)

    return read


@pytest.fixture
def faults(read):
    def faults(content, name="p.toml"):
        with pytest.raises(InputError) as caught:
            read(content, name)
        assert all(name in fault for fault in caught.value.faults)
        return caught.value.faults

    return faults


@pytest.mark.parametrize("name", example_names())
def test_each_example_opens_cleanly_and_describes_itself(name):
    statement, _ = read_problem_file(example_path(name))
    assert not statement.warnings
    assert statement.model.name == name or name not in MODELS
    assert re.match(r"# [A-Z].{20,100}\n", example_path(name).read_text(encoding="utf-8"))


def test_each_model_has_an_example():
    assert example_names()[: len(MODELS)] == list(MODELS)
    assert example_path("Trade Credit").name == "trade-credit.toml"
    with pytest.raises(InputError, match='Did you mean "truck"'):
        example_path("truk")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    statement, keys = read(CLEAN.replace("\n", line_end).encode(encoding))
    assert keys == read(CLEAN)[1]
    assert bool(statement.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('model = "eoq"', "Model = EOQ"),
        ('"eoq"', "“eoq”"),
        ('"eoq"', '"eoq"\nDefuzzifier = "Graded Mean"'),
        ("[parameters]", "[ PARAMETERS ]"),
        ("order_cost", "Order Cost"),
        ("order_cost", "order-cost"),
        ("order_cost", "OrderCost"),
        ("[1000, 1300, 1500]", '"(1000, 1300, 1500)"'),
        ("[1000, 1300, 1500]", "(1000; 1300; 1500)  # a triangle"),
        ("[1000, 1300, 1500]", '["1000", 1.3e3, "1 500"]'),
        ("0.225", '"22.5%"'),
        ("0.225", "0,225"),
        ("= 8", "=\u00a0[8]"),
        ('"dépôt" = "Q <= 250"', "dépôt = Q <= 250"),
    ],
)
def test_spellings(read, clean, typed):
    assert read(CLEAN.replace(clean, typed))[1] == read(CLEAN)[1]


def test_own_names_keep_their_case_and_the_models_do_not(read):
    statement, _ = read(f'{EOQ}K = 2\nk = 3\nlambda = 5\nμ = 7\n[definitions]\nall = "K^k*lambda*µ*Order_Cost"')
    values = {name: number.vertices[0] for name, number in statement.parameters.items()}
    assert evaluate([statement.outputs["all"]], values) == [2240]


def test_supplying_quotes_leaves_other_lines_alone(read):
    text = 'items = [\n{ name = "O’Neil “A”" },\n]\n' + EOQ.replace('"eoq"', "eoq")
    assert read(text)[0].items.names == ("O’Neil “A”",)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"eoq"', '"eoq"\nformat = 4\nnew_key = 1', "Upgrade"),
        ('"eoq"', '"epg"', 'Did you mean "epq"'),
        ('model = "eoq"', "", "model is missing"),
        ('"eoq"', '"eoq"\narithmetik = "extension"', 'Did you mean "arithmetic"'),
        ('"eoq"', '"eoq"\ncost = "Q"', "Use extra_cost"),
        ('"eoq"', '"eoq"\nitems = ""', "items is empty"),
        ('"eoq"', '"eoq"\nitems = "lost.csv"', "no such file"),
        ("demand", "demnad", r'demnad = \[1000, 1300, 1500\].*Did you mean "demand"'),
        ("demand", "D", 'symbol.*"demand"'),
        ("= 8", "= 8\nOrder_Cost = 9", "the same key"),
        ("= 8", "= 8\norder_cost = 9", "line 5.*given twice"),
        ("= 8", "= 1,200", "may mean 1200 or 1.2"),
        ("= 8", "= [1,200, 1,500]", "line 4.*a comma may part"),
        ("= 8", "= [1,5, 6,8]", "line 4.*a comma may part"),
        ("= 8", "= [9, 7]", r"ascend, as in \[7, 9\]"),
        ("= 8", "= [1, 2, 3, 4, 5, 6, 7]", "levels"),
        ("= 8", "= nan", "finite"),
        ("= 8", "= true", "give a number"),
        ("= 8", "= 2020-01-01", "give a number"),
        ("= 8", "= [7, 8", "line 5.*still open"),
    ],
)
def test_a_changed_entry_is_refused_by_name(faults, old, new, expected):
    assert re.search(expected, "\n".join(faults(EOQ.replace(old, new))))


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        ("spare = 1", "no expression uses it"),
        ("Q = 100", r"under \[decisions\]"),
        ('defuzzifier = "centroid"', "belongs at the top"),
        ('[constraint]\na = "Q <= 1"', 'Did you mean "constraints"'),
        ('[options]\npairing = "published"', "has no options"),
        ('[definitions]\nextra_cost = "2*Q"', "no effect on the cost. Move it above"),
        ("[definitions]\nOrder_Cost = 9", r"no effect on the cost. Move it under \[parameters\]"),
        ('[definitions]\na = "b"\nb = "Q"', "only earlier ones"),
        ('[definitions]\ndemand = "Q"', "name is taken"),
        ("[decisions]\nn = 2", "no such decision"),
        ("[decisions]\nQ = [100, 200]", "min = 100, max = 200"),
        ("[decisions]\nQ = 0", "above 0"),
        ("[decisions]\nQ = { min = 5, max = 4 }", "no value lies between"),
        ("[decisions]\nQ = { min = -5 }", "0 or more"),
        ("[decisions]\nQ = { max = 5, start = 6 }", "within the bounds"),
        ("[decisions]\nQ = { maximum = 5 }", 'Did you mean "max"'),
        ("[decisions]\nQ = { integer = true, value = 2.5 }", "give a whole number"),
        ("[constraints]\nQ <= 250", "line 7.*needs a name"),
        ('[constraints]\na = "demnd*Q <= 1"', 'Did you mean "demand"'),
        ('[constraints]\na = "demand <= 1"', "without a decision"),
        ('[constraints]\na = "Q[1] <= 1"', "crisp Q has no vertices"),
        ('[decisions]\nQ = [1, 2, 3]\n[constraints]\na = "Q₃ <= 5"', r"write Q\[3\]"),
        ('[constraints]\na = "sum(Q) <= 1"', "there are none"),
        ('[constraints]\n"Q.max" = "Q <= 1"', "built-in constraint"),
        ('[constraints]\na = { rule = "Q <= 1", necessity = 0 }', "above 0 and at most 1"),
        ('[constraints]\na = { rule = "Q <= 1", necesity = 1 }', 'Did you mean "necessity"'),
        ('[constraints]\na = { rule = "Q <= 1", necessity = 1, possibility = 1 }', "Keep one"),
        ('[constraints]\na = { rule = "Q == 1", necessity = 1 }', "has no necessity"),
        ('[constraints]\na = { rule = "Q <= 1", defuzzified = True }', "small letters"),
        ('[[items]]\nname = "a"\n[constraints]\na = "Q <= sum(Q)"', "inside the sum"),
    ],
)
def test_an_added_entry_is_refused_once_by_name(faults, added, expected):
    (fault,) = faults(EOQ + added)
    assert re.search(expected, fault)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"model": "eoq",\n"model": "epq"}', "given twice"),
        ('{"model": "eoq",\n// a note\n}', "line 2.*no comments"),
        ("[1]", "table of keys"),
        ("[" * 200_000, "nested far too deeply"),
        (json.dumps(tomllib.loads(EOQ) | {"items": [{"name": "\ud800"}]}), "damaged"),
    ],
    ids=range(5),
)
def test_bad_json(faults, text, expected):
    assert re.search(expected, faults(text, "p.json")[0])


def test_all_faults_come_at_once(faults):
    text = 'arithmetic = "fast"\n' + EOQ.replace("= 8", "= -8").replace("0.225", '"low"') + '[constraints]\na = "Q <"'
    found = faults(text)
    assert len(found) == 4
    assert all(key in "".join(found) for key in ("arithmetic", "order_cost", "holding_cost", "constraints.a"))


def test_a_custom_model_is_checked_and_kept_inside_its_domain(read, faults):
    custom = 'model = "custom"\ncost = "8/Q + Q + n + log(n)"\n[decisions]\nQ = {}\nn = { integer = true }\n'
    statement, _ = read(custom)
    assert [choice.min for choice in statement.choices.values()] == [0, 1]
    assert len(statement.warnings) == 2
    assert "neither the cost nor a constraint uses it" in faults(custom + "x = {}")[0]
    assert "either cost" in faults('profit = "Q"\n' + custom)[0]
    assert "depend on itself" in faults(custom.replace("8/Q", "cost"))[0]


@pytest.mark.parametrize(("goal", "expected"), [("cost", 36), ("profit", 24)])
def test_extra_cost_raises_a_cost_and_lowers_a_profit(goal, expected):
    statement, _ = read_statement({"model": "custom", goal: "10*Q", "extra_cost": "2*Q", "decisions": {"Q": {}}})
    assert evaluate([statement.objective], {"Q": 3}) == [expected]


def test_a_level_under_defuzzify_first_is_warned_of(read):
    rules = '[constraints]\na = "Q <= 9"\nb = { rule = "Q <= 9", necessity = 0.5 }'
    (warning,) = read(f'arithmetic = "defuzzify-first"\n{EOQ}{rules}')[0].warnings
    assert warning.startswith("constraints.b")


def lines(pattern, count):
    return "".join(pattern.format(i, i + 1) + "\n" for i in range(count))


OVERSIZED = {
    "PROBLEM_BYTES": lambda n: "#" * n,
    "PROBLEM_LENGTH": lambda n: f'items = [\n{{ name = "a" }}]\n{EOQ}' + "#" * n,
    "ITEMS": lambda n: "items = [\n" + lines('{{ name = "{}" }},', n) + "]\nnot TOML, and never parsed",
    "ENTRIES": lambda n: EOQ + lines("p{} = 1", n),
    "EXPRESSION_LENGTH": lambda n: f'extra_cost = "{"Q" * n}"\n{EOQ}',
    "ALL_EXPRESSIONS_LENGTH": lambda n: f"{EOQ}[definitions]\n" + lines('d{} = "Q' + " " * 999 + '"', n // 1000 + 1),
    "TERMS": lambda n: f'{EOQ}[definitions]\nd0 = "Q"\n' + lines('d{1} = "d{0}*d{0}"', n.bit_length()),
    "NAME_LENGTH": lambda n: f"{EOQ}{'p' * n} = 1",
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_input_past_a_limit_is_refused_with_the_figure(faults, name):
    limit = getattr(limits, name)
    (fault,) = faults(OVERSIZED[name](limit + 1))
    assert f" {limit:,}" in fault


@pytest.mark.parametrize("pattern", ["[[items]]\nname = '{}'\n", "items = [\n  {{ name = '{}' }},\n]\n"])
def test_inline_items_do_not_count_towards_the_length(read, monkeypatch, pattern):
    monkeypatch.setattr(limits, "PROBLEM_LENGTH", 200)
    model, tables = EOQ.split("\n", 1)
    assert read(f"{model}\n{pattern.format('a' * 150)}{tables}")[0].items.names == ("a" * 150,)


def test_every_unknown_name_is_listed_but_only_the_first_get_a_guess(faults):
    found = faults(EOQ + lines("demand{} = 1", 100))
    assert len(found) == 100
    assert "Did you mean" in found[0]
    assert "Did you mean" not in found[-1]


def test_the_manual_states_the_limits():
    page = MANUAL.read_text(encoding="utf-8")
    stated = {name: int(n.replace(",", "")) for n, name in re.findall(r"\| ([\d,]+) \| `([A-Z_]+)` \|", page)}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


@pytest.mark.parametrize(
    ("name", "value", "table", "expected"),
    [
        ("Setup Cost", "(1, 2, 3)", "parameters", {"setup_cost": [1, 2, 3]}),
        ("n", "3", "decisions", {"n": 3}),
        ("n", "free", "decisions", {"n": {}}),
        ("decisions.n.max", "5", "decisions", {"n": {"max": 5}}),
        ("arithmetic", "Alpha Cut", None, {"arithmetic": "alpha-cut"}),
    ],
)
def test_assign_changes_one_thing_in_a_copy(name, value, table, expected):
    statement, keys = read_problem_file(example_path("trade-credit"))
    changed = read_statement(assign(keys, statement, name, value))[1]
    assert changed == keys | ({table: keys[table] | expected} if table else expected)
    assert keys == read_problem_file(example_path("trade-credit"))[1]


def test_edits_that_are_refused():
    statement, keys = read_problem_file(example_path("warehouse"))
    for name, expected in [("setup_cots", '"setup_cost"'), ("demand", "column of the items"), ("m.mx", '"max"')]:
        with pytest.raises(InputError, match=expected):
            assign(keys, statement, name, 1)
    with pytest.raises(InputError, match="already"):
        with_rule(keys, "storage", "Q <= 1")
    assert list(read_statement(with_rule(keys, "cap", "Q <= 1"))[0].constraints) == ["storage", "cap"]


FUZZY = st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=4).map(sorted)
LABEL = st.text(st.characters(codec="utf-8"), max_size=8).map("<{}>".format)
MEANING = st.sampled_from([{}, {"necessity": 0.1}, {"possibility": 1}, {"defuzzified": True}])


@st.composite
def problems(draw):
    methods = {key: draw(st.sampled_from(choices)) for key, choices in METHODS.items()}
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    keys = reference.random_problem(draw(st.sampled_from(list(MODELS))), rng, **methods)
    keys["definitions"] = {"β2": "λ × Q²"}
    keys["decisions"] = {"Q": draw(st.sampled_from([{}, 12.5, {"min": 1e-7, "max": float("inf"), "start": 1e20}]))}
    keys["constraints"] = {f"{i}{draw(LABEL)}": {"rule": "1 ≤ β2\n≤ 9", **draw(MEANING)} for i in range(2)}
    if draw(st.booleans()):
        keys["items"] = [{"name": f"{i}{draw(LABEL)}", "λ": draw(FUZZY)} for i in range(2)]
    else:
        keys["parameters"]["λ"] = draw(FUZZY)
    return keys


def contents(statement):
    items = statement.items and (statement.items.names, {k: x.to_data() for k, x in statement.items.columns.items()})
    rules = [(rule.name, rule.text, rule.meaning, rule.level) for rule in statement.constraints.values()]
    return statement.parameters, statement.options, statement.choices, rules, items


@SEEDED
@given(problems())
def test_any_valid_problem_survives_save_and_load(tmp_path_factory, keys):
    statement, canonical = read_statement(keys)
    for name in ("saved.toml", "saved.json"):
        path = tmp_path_factory.getbasetemp() / name
        write_problem_file(keys, path)
        again, saved = read_problem_file(path)
        assert saved == canonical
        assert contents(again) == contents(statement)


def test_a_refused_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(EOQ)
    with pytest.raises(InputError, match="missing"):
        write_problem_file({"model": "eoq"}, path)
    with pytest.raises(InputError, match=r"\.toml or \.json"):
        write_problem_file(tomllib.loads(EOQ), tmp_path / "p.yaml")
    assert [file.read_text() for file in tmp_path.iterdir()] == [EOQ]


def stored(name):
    path = STORED / name
    return (json if path.suffix == ".json" else tomllib).loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["lead-time.toml", "profit.json", "cost.toml"])
def test_files_of_format_1_open_whole(name):
    statement, keys = read_problem_file(STORED / name)
    written = stored(name)
    assert written.pop("format") == 1
    if written.get("items") == "items.csv":
        written["items"] = [{"name": "bolt", "D": [900, 1000, 1200], "A": 8}, {"name": "nut", "D": 500, "A": 6.5}]
    assert {key: keys[key] for key in written} == written
    assert not statement.warnings


def test_files_of_format_1_keep_their_meaning():
    statement, _ = read_problem_file(STORED / "lead-time.toml")
    assert statement.parameters["holding_cost"].vertices == (19, 19, 21, 21)
    assert [(c.min, c.max, c.fixed) for c in statement.choices.values()][:2] == [(50, 400, None), (2, 5, None)]
    meanings = [("necessity", 1), ("defuzzified", 1), ("necessity", 0.8), ("possibility", 0.6), ("defuzzified", 1)]
    assert [(rule.meaning, rule.level) for rule in statement.constraints.values()] == meanings
    statement, _ = read_problem_file(STORED / "profit.json")
    point = {"market": 2000, "p": 30, "c": 12, "A": 80, "n": 2, "F": 10, "Q": 100, "h": 2, "w": 0.25, "λ": 0.5}
    assert evaluate([statement.objective], point) == [1100 * 17 - 50 - 25 - 5]
    assert [rule.shared for rule in statement.constraints.values()] == [True, False, False, False]


def test_the_stored_files_use_every_key():
    used = {key for name in ("lead-time.toml", "profit.json", "cost.toml") for key in stored(name)}
    assert used == {name for name, key in KEYS.items() if key.format == 1}


def test_the_problems_in_the_manual_open(read):
    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    whole = [block if re.search("(?m)^model", block) else f"{EOQ}space = [1.5, 2, 3]\n{block}" for block in blocks]
    assert len(whole) > 5
    assert not [warning for text in whole for warning in read(text)[0].warnings]
