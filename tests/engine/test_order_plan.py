"""The order plan of a stock list, as a table and in each kind of file."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fuzzylot as fl
from fuzzylot.cli import main

STOCK = """Article,Note,Low,Likely,High,objective
007,=SUM(A1),900,1200,1500,old
044,gone,0,0,0,old
1e3,slow,0,5,20,old
"""
PROBLEM = """
model = "eoq"
items = "stock.csv"
columns = { name = "Article", demand = ["Low", "Likely", "High"] }
parameters = { order_cost = 50, holding_cost = 3 }
constraints = { pallet = "Q <= 150" }
"""
SLOW = (0 + 4 * 5 + 20) / 6
LOTS = [150, 0, (2 * 50 * SLOW / 3) ** 0.5]
COSTS = [50 * 1200 / 150 + 1.5 * 150, 0, (2 * 50 * SLOW * 3) ** 0.5]
READERS = {
    "csv": lambda path: pd.read_csv(path, dtype={"Article": str}),
    "tsv": lambda path: pd.read_csv(path, sep="\t", dtype={"Article": str}),
    "xlsx": lambda path: pd.read_excel(path, dtype={"Article": object}),
    "parquet": pd.read_parquet,
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "stock.csv").write_text(STOCK)
    (tmp_path / "stock.toml").write_text(PROBLEM)
    return tmp_path / "stock.toml"


def run(*words):
    with pytest.raises(SystemExit) as end:
        main([str(word) for word in words])
    return end.value.code


def assert_is_the_plan(plan):
    assert list(plan["Article"]) == ["007", "044", "1e3"]
    assert list(plan["input_objective"]) == ["old"] * 3
    assert (list(plan["Q"]), list(plan["objective"])) == (approx(LOTS), approx(COSTS))
    assert list(plan["multiplier_pallet"]) == approx([50 * 1200 / 150**2 - 1.5, 0, 0])
    assert list(plan.loc[0, ["fuzzy_objective_1", "fuzzy_objective_4"]]) == approx([525, 725])


def test_the_table(file):
    plan = fl.load(file).solve().plan
    assert_is_the_plan(plan)
    assert plan["Note"][0] == "=SUM(A1)"


@pytest.mark.parametrize("ending", READERS)
def test_each_kind_of_file(file, ending):
    path = file.with_name(f"plan.{ending}")
    assert run("solve", file, "-o", path) == 0
    assert_is_the_plan(READERS[ending](path))


def test_no_spreadsheet_takes_a_note_for_a_formula(file):
    solution = fl.load(file).solve()
    for ending in ("xlsx", "csv"):
        solution.save_plan(file.with_name(f"plan.{ending}"))
    cell = openpyxl.load_workbook(file.with_name("plan.xlsx")).active["B2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    assert ",'=SUM(A1)," in file.with_name("plan.csv").read_text()


def test_the_stock_list_is_never_overwritten(file):
    before = file.with_name("stock.csv").read_text()
    assert run("solve", file, "-o", file.with_name("stock.csv")) == 2
    assert file.with_name("stock.csv").read_text() == before


def test_a_cost_with_a_sum_has_only_a_total():
    solution = fl.example("joint-replenishment").solve()
    assert "objective" not in solution.plan
    assert np.unique(solution.plan["total_objective"]) == approx([solution.objective])


def test_a_long_list_is_summed_up_in_the_terminal():
    items = [{"name": f"part{i}", "demand": 100 + i} for i in range(500)]
    text = str(fl.Problem("eoq", items=items, parameters={"order_cost": 50, "holding_cost": 4}).solve())
    assert "500 items" in text and len(text.splitlines()) < 30


def test_a_sensitivity_table_leaves_an_item_without_demand_out_of_every_row(file, capsys):
    assert run("sensitivity", file) == 0
    (given,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("as given"))
    assert given.endswith(f"{LOTS[2]:.5g} to 150")
