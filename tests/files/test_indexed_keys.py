"""Sets, and the values of indexed keys from lists, labels, tables, NumPy and pandas."""

import json
import pickle
import re

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest

import fuzzylot as fl
from fuzzylot.files.problems.schema import problem_schema

SETS = {"i": ["bolt", "nut"], "t": 3}
WANTED = {"d[bolt,1]": 1, "d[bolt,2]": 2, "d[bolt,3]": 3, "d[nut,1]": 4, "d[nut,2]": 5, "d[nut,3]": 6}
LONG = pd.DataFrame(
    [(t, i, WANTED[f"d[{i},{t}]"]) for t in (3, 2, 1) for i in ("nut", "bolt")], columns=["t", "i", "Qty"]
)
WIDE = pd.DataFrame([[4, 5, 6], [1, 2, 3]], ["nut", "bolt"], [1, 2, 3])


def problem(d, sets=SETS, decision=None, **parameters):
    decisions = {"x[i,t]": decision or {"min": 0}}
    cost = "sum((x[i,t] - d[i,t])^2, i, t)"
    return fl.Problem("custom", cost=cost, sets=sets, parameters={"d[i,t]": d, **parameters}, decisions=decisions)


def values(problem):
    return {name: number.to_data() for name, number in problem.parameters.items() if name.startswith("d[")}


def in_file(folder, text, **keys):
    (folder / "d.csv").write_text(text, "utf-8")
    return {"file": str(folder / "d.csv"), **keys}


@pytest.mark.parametrize(
    "given",
    [
        [[1, 2, 3], [4, 5, 6]],
        {"nut": [4, 5, 6], "bolt": {"3": 3, 1: 1, "2": "4/2"}},
        np.arange(1, 7).reshape(2, 3),
        LONG,
        LONG.set_index(["t", "i"])["Qty"],
        WIDE,
        WIDE.stack(),
        WIDE.rename_axis("Product").reset_index(),
        pd.DataFrame([[1, 2, 3], [4, 5, 6]]),
    ],
)
def test_every_form_of_a_value_gives_the_same_members(given):
    assert values(problem(given)) == WANTED


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Product,1,2,3\nbolt,1,2,3\nnut,4,5,6\n", {}),
        (",3,2,1\nnut,6,5,4\nbolt,3,2,1\n", {}),
        ("Orders, 2025;;;\nProduct;1;2;3\nbolt;1,0;2,0;3,0\nnut;4,0;5,0;6,0\n", {}),
        ("t,bolt,nut\n1,1,4\n2,2,5\n3,3,6\n", {}),
        ("Product,1,2,3,Total\nbolt,1,2,3,6\nnut,4,5,6,15\nTotal,5,7,9,21\n", {}),
        ("Product,1,2,3\nbolt,1,2,3\nnut,4,,6\n", {"default": 5}),
        (LONG.to_csv(index=False), {}),
        (LONG.assign(d=LONG.Qty, Qty=0).to_csv(index=False), {}),
        (
            LONG.set_axis(["Week", "Part", "Qty"], axis=1).to_csv(),
            {"columns": {"i": "Part", "t": "Week", "value": "Qty"}},
        ),
    ],
)
def test_long_and_wide_tables_give_the_same_members(tmp_path, text, keys):
    assert values(problem(in_file(tmp_path, text, **keys))) == WANTED


def test_a_sheet_is_picked_by_name(tmp_path):
    book = openpyxl.Workbook()
    for sheet, factor in ((book.active, 9), (book.create_sheet("Plan"), 1)):
        for row in (["Product", 1, 2, 3], ["bolt", factor, 2, 3], ["nut", 4, 5, 6]):
            sheet.append(row)
    book.save(tmp_path / "d.xlsx")
    assert values(problem({"file": str(tmp_path / "d.xlsx"), "sheet": "Plan"})) == WANTED


def test_a_table_gives_its_members_to_sets_that_are_left_out(tmp_path):
    found = problem(in_file(tmp_path, "i,t,low,likely,high\n007,12,1,2,4\n7,12,5,5,5\n007,3,1,1,2\n7,3,0,1,2\n"), {})
    assert found.to_dict()["sets"] == {"i": ["007", "7"], "t": [12, 3]}
    assert values(found) == {"d[007,12]": [1, 2, 4], "d[007,3]": [1, 1, 2], "d[7,12]": 5, "d[7,3]": [0, 1, 2]}


def test_the_level_of_list_after_the_indices_is_a_fuzzy_number():
    found = values(problem([[1, [1, 2, 4], {"vertices": [1, 2, 3], "height": 0.5}], 7]))
    assert list(found.values()) == [1, [1, 2, 4], {"vertices": [1, 2, 3], "height": 0.5}, 7, 7, 7]


def test_a_label_wins_over_the_key_file():
    assert values(problem({"file": 1, "cut": 2}, {"i": ["file", "cut"], "t": 1})) == {"d[file,1]": 1, "d[cut,1]": 2}


def test_members_may_mix_numbers_and_expressions():
    solution = problem([["base*t", 2, 3], 4], base=10).with_values({"d[nut,2]": "base + 1"}).solve()
    assert solution.table("d").to_numpy().tolist() == [[10, 2, 3], [4, 11, 4]]


@pytest.mark.parametrize(
    ("given", "sets", "words"),
    [
        ([[1, 2, 3], [4, 5]], SETS, "for i = nut, the list has 2 values, and t has 3 members"),
        ({"bolt": 1, "nit": 2}, SETS, '"nit" is no member of i, whose members are "bolt", "nut"'),
        ({"bolt": 1}, SETS, '"nut" has no value. Give one for each member of i: "bolt", "nut"'),
        ([[1, 2, [5, 4, 3]], 1], SETS, "at d[bolt,3] = [5, 4, 3]: the values must ascend"),
        (1, {"i": ["a"]}, "t is no set. Give its members under [sets]"),
        (1, {"i": ["a", "a"], "t": 1}, 'it lists "a" twice'),
        (1, {"i": "t", "t": "i"}, "it leads back to itself"),
        (1, {"i": 0, "t": "3..1"}, "it has no members"),
        (1, {"i": 2, "t": "1..N"}, '"N" is no set, and no parameter'),
        (1, {"i": 2, "t": "1..1e10"}, "the limit is 2,000,000"),
        (1, {"i": 10**4, "t": 10**4}, "it has 100,000,000 members, and the limit is 2,000,000"),
        (1, {**SETS, "x": 2}, "nothing else may be called x"),
        ("Part,1,2,3\nbolt,1,2,3\nnit,4,5,6\n", SETS, 'cell B3 (1): "nit" is no member of i'),
        ("Part,1,2,3\nbolt,1,2,3\nnut,4,,6\n", SETS, "has no value for d[nut,2]. Fill the table in, or add default"),
        ("i,t,d\nbolt,1,2\nbolt,1,3\n", SETS, "cell C3 (d): d[bolt,1] is given a second time"),
        ("Part,Week,Qty\nbolt,1,2\nbolt,2,3\n", {}, "For a long one, add columns"),
    ],
)
def test_a_fault_is_named_with_its_mend(tmp_path, given, sets, words):
    with pytest.raises(fl.InputError, match=re.escape(words)):
        problem(in_file(tmp_path, given) if isinstance(given, str) else given, sets)


def test_a_range_follows_its_parameter():
    short = problem(5, {"i": ["a"], "t": "0..N - 1"}, N=2)
    assert list(values(short)) == ["d[a,0]", "d[a,1]"] and len(values(short.with_values(N=4))) == 4


def test_bounds_may_be_lists_or_expressions_and_members_may_be_set_alone():
    bounded = problem(WIDE, decision={"min": [0, [0, 0, 7]], "max": "2.5*i + if(t == 3, 2, 0)"})
    assert bounded.solve().table("x").to_numpy().round(6).tolist() == [[1, 2, 3], [4, 5, 7]]
    changed = bounded.with_values({"x[bolt,1]": 2, "x[nut, 1].max": 1, "d[bolt,t]": 9, "d[bolt,3]": 0.5})
    assert changed.solve().table("x").to_numpy().round(6).tolist() == [[2, 2.5, 0.5], [1, 5, 7]]
    assert set(values(changed.with_values(d=8)).values()) == {8}
    with pytest.raises(fl.InputError, match=re.escape("x[nut,3] has min = 7 and max = 6")):
        bounded.with_values({"x.max": 6})


def test_a_bound_without_indices_may_read_a_fuzzy_parameter():
    keys = {"parameters": {"demand": 1200, "order_cost": 50, "holding_cost": 3, "room": [80, 100, 150]}}
    shop = fl.Problem("eoq", **keys, decisions={"Q": {"max": "lower(room, 0.5)"}})
    assert shop.solve().decisions["Q"] == pytest.approx(90)
    assert fl.sweep(shop, scale={"room": [1, 2]})["Q"].tolist() == pytest.approx([90, 180])


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_a_saved_problem_is_the_same_needs_no_table_and_fits_the_schema(tmp_path, suffix):
    given = in_file(tmp_path, 'Part,1,2\nbolt,"(1, 2, 4)",2.5\nnut,4,5\n')
    first = problem(given, {}, {"binary": True, "initial": "i"}).with_values({"x[nut,2]": 1, "d[nut,1]": [1, 2, 3]})
    first.save(tmp_path / f"p{suffix}")
    (tmp_path / "d.csv").unlink()
    assert fl.load(tmp_path / f"p{suffix}") == first == pickle.loads(pickle.dumps(first))
    if suffix == ".json":
        saved = json.loads((tmp_path / "p.json").read_text("utf-8"))
        assert saved["format"] == 3
        jsonschema.validate(saved, problem_schema())
