"""Sheets as planners keep them: totals, second tables, helper columns, dates, and what other programs save."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

import fuzzylot as fl
from fuzzylot.files.tables.grid import Excerpt
from fuzzylot.files.tables.items import read_items
from fuzzylot.files.tables.printed import read_printed
from fuzzylot.files.tables.scenarios import open_scenarios
from fuzzylot.files.tables.writing import write_sheets, write_table

KNOWN = ["demand", "holding_cost", "rate"]
COSTS = {"order_cost": 50, "holding_cost": 3}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(content):
    Path("t.csv").write_text(content, encoding="utf-8")
    return "t.csv"


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, pattern in dict(formats).items():
        sheet[cell].number_format = pattern
    book.save("t.xlsx")
    return "t.xlsx"


def read(source, **options):
    items, warnings = read_items(source, KNOWN, **options)
    return dict(zip(items.names, items.columns["demand"].middle.tolist(), strict=True)), " ".join(warnings)


def test_an_index_of_evenly_spaced_numbers_survives_parquet():
    pd.DataFrame({"demand": [300, 200, 100]}, pd.RangeIndex(3, 0, -1, name="name")).to_parquet("t.parquet")
    assert "name" not in pq.read_schema("t.parquet").names
    assert read("t.parquet")[0] == {"3": 300, "2": 200, "1": 100}


def test_such_an_index_may_be_a_parameter_of_many_scenarios():
    pd.DataFrame({"rate": 1.0}, pd.RangeIndex(10, 300_010, 10, name="demand")).to_parquet("t.parquet")
    last = open_scenarios("t.parquet", KNOWN).rows(29_998, 30_000)
    assert last.vertices["demand"].middle.tolist() == [299_990, 300_000]


def test_a_workbook_s_escapes_are_undone_once():
    names = ["two_x000D_\nlines", "part_x005F_x0041_", "end_x000D_"]
    source = workbook(List=[["name", "demand"], *([name, 10**i] for i, name in enumerate(names))])
    assert list(read(source)[0]) == ["two\nlines", "part_x0041_", "end"]


@pytest.mark.parametrize("name", ["a_x000D_b", "_x0041_x0042_", "_x005F_", "box_x12"])
def test_text_that_looks_like_an_escape_comes_back_from_a_workbook(name):
    write_table("t.xlsx", [{"name": [name], "demand": ["5"]}])
    assert list(read("t.xlsx")[0]) == [name]
    assert name == "box_x12" or f">{name}<" not in zipfile.ZipFile("t.xlsx").read("xl/worksheets/sheet1.xml").decode()


def test_only_a_sheet_past_the_limit_of_zip_uses_zip64(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 20_000)
    for count, version in [(2, zipfile.DEFAULT_VERSION), (500, zipfile.ZIP64_VERSION)]:
        write_table("t.xlsx", [{"name": [f"part {i}" for i in range(count)]}])
        assert zipfile.ZipFile("t.xlsx").getinfo("xl/worksheets/sheet1.xml").extract_version == version
        assert len(pd.read_excel("t.xlsx")) == count


def test_several_tables_get_sheets_with_valid_titles():
    write_sheets("t.xlsx", {"x": {"a": ["1"]}, "X": {"b": ["2"]}, "y[i,t]": {"c": ["3"]}})
    sheets = pd.read_excel("t.xlsx", sheet_name=None)
    assert {title: list(table) for title, table in sheets.items()} == {"x": ["a"], "X (2)": ["b"], "y_i,t_": ["c"]}


@pytest.mark.parametrize("name", ["", "Total", "Summe", "Toplam", "All items", "TOTAL GÉNÉRAL:", "Итого", "合计"])
def test_a_last_row_of_totals_is_left_out(name):
    demands, warnings = read(text(f"SKU,demand,holding_cost\nA,10.26,3\nB,20.5,4\n{name},30.8,\n"))
    assert demands == {"A": 10.26, "B": 20.5}
    assert "so it was left out" in warnings and name in warnings


def test_a_sum_under_another_name_is_kept_and_a_total_that_is_no_sum_refused():
    demands, warnings = read(text("SKU,demand\nA,10\nB,20\nKit,30\n"))
    assert demands["Kit"] == 30 and '"Kit", is the sum of the rows above it, but was read' in warnings
    assert len(read(text("demand\n10\n20\n30\n"))[0]) == 3
    assert read(text("SKU,demand\nA,10\nB,20\nKit,30.4\n"))[1] == ""
    assert read([{"name": name, "demand": demand} for name, demand in zip("ABC", (10, 5, 15), strict=True)])[1] == ""
    assert "so it is read as an item" in read(text("SKU,demand\nA,10\nB,20\nSuma,31\n"))[1]
    with pytest.raises(fl.InputError, match="is not the sum"):
        read(text("SKU,demand\nA,10\nB,20\nTotal,31\n"))


def test_a_printed_table_loses_its_totals_but_no_row_that_only_adds_up():
    rows, (warning,) = read_printed(text("demand,Q,cost\n100,57.7,173.2\n200,81.6,244.9\nTotal,,418.1\n"))
    assert len(rows) == 2 and "left out" in warning
    assert len(read_printed(text("demand,cost\n100,173.2\n200,244.9\n,418.1\n"))[0]) == 2
    rows, warnings = read_printed(text("demand,Q\n100,57.7\n200,81.6\n300,100.0\n"))
    assert (len(rows), warnings) == (3, [])


TWO_TABLES = [["SKU", "demand"], ["A", 12, 0.4], ["B", 15, 0.6], [], ["Summary"], ["Class", "Count"], ["fast", 2]]


@pytest.mark.parametrize("is_workbook", [True, False])
def test_a_list_ends_at_a_second_table_and_carries_a_helper_column(is_workbook):
    lines = "".join(",".join(map(str, [*row, "", "", ""][:3])) + "\n" for row in TWO_TABLES)
    items, warnings = read_items(workbook(List=TWO_TABLES) if is_workbook else text(lines), KNOWN)
    assert items.names == ("A", "B") and list(items.cells["column C"]) == [0.4, 0.6]
    assert "begins in row 5" in warnings[0]


def test_an_empty_row_alone_ends_nothing():
    assert list(read(text("SKU,demand\nA,1\n\nB,5\n"))[0]) == ["A", "B"]
    with pytest.raises(fl.InputError, match="cell B4"):
        read(text("SKU,demand\nA,1\n\nB,n/a\nC,7\n"))
    with pytest.raises(fl.InputError, match="longer than the header"):
        read(text("SKU,demand,\nA,1,200,\nB,50,\n"))


@pytest.mark.parametrize(("rows", "names"), [((60, 62), "CD"), ((62, 62), "D"), ((1, 2), "A")])
def test_a_sheet_and_its_rows_can_be_chosen(rows, names):
    cells = [["SKU", "demand"], ["A", 1], *[[]] * 57, ["demand", "SKU"], [3, "C"], [4, "D"], ["x"]]
    source = workbook(Old=[["name", "demand", "rate"], ["Z", 9, 9]], New=cells)
    assert "".join(read(Excerpt(source, "new", rows))[0]) == names
    with pytest.raises(fl.InputError, match=r'no visible sheet "Next".*"Old", "New"'):
        read(Excerpt(source, "Next"))


def test_a_percentage_in_a_column_of_money_gets_a_warning():
    assert '"0.25*price"' in read(text("SKU,demand,Holding cost\nA,1,25%\n"))[1]
    shown_so = workbook({"C2": "0%"}, List=[["SKU", "demand", "Holding cost"], ["A", 1, 0.25]])
    assert '"0.25*price"' in read(shown_so)[1]
    assert read(text("SKU,demand,rate\nA,1,25%\n"))[1] == ""


@pytest.mark.parametrize("lines", ["Month,demand\nJan-24,5\nFeb-24,7", "Day,SKU,demand\n1/2/24,A,5\n1/3/24,A,7"])
def test_a_history_is_no_list_of_items(lines):
    with pytest.raises(fl.InputError, match="history = "):
        read(text(lines))
    assert len(read(text("Description,Last sold,demand\nBolt,2024-01-05,5\nNut,2024-01-05,7\n"))[0]) == 2


@pytest.mark.parametrize("header", ["Feb-24", "2024-02-01", "2024-02-01 00:00:00"])
def test_a_header_that_is_a_date_maps_as_it_is_shown(header):
    rows = [["SKU", datetime.date(2024, 1, 1), datetime.date(2024, 2, 1)], ["A", 5, 7]]
    source = workbook({"B1": "mmm-yy", "C1": r"[$-409]mmm\-yy;@"}, List=rows)
    assert read(source, columns={"demand": header})[0] == {"A": 7}


@pytest.mark.parametrize("is_workbook", [True, False])
def test_dates_stay_dates_in_the_plan(is_workbook):
    day = datetime.date(2026, 3, 1)
    rows = [["SKU", "demand", "Counted"], ["A", 100, day], ["B", 200, None]]
    source = workbook(List=rows) if is_workbook else text("SKU,demand,Counted\nA,100,2026-03-01\nB,200,\n")
    solution = fl.Problem("eoq", items=source, parameters=COSTS).solve()
    for name in ("plan.xlsx", "plan.parquet", "plan.csv"):
        solution.save_plan(name)
    assert openpyxl.load_workbook("plan.xlsx").active["C2"].value == datetime.datetime(2026, 3, 1)
    assert pq.read_table("plan.parquet")["Counted"].to_pylist() == [day, None]
    assert ",2026-03-01," in Path("plan.csv").read_text()


def test_a_problem_chooses_the_sheet_and_the_rows_of_its_items():
    source = workbook(Old=[["name", "demand"], ["Z", 9]], New=TWO_TABLES)
    problem = fl.Problem("eoq", items={"file": source, "sheet": "New", "rows": "3:3"}, parameters=COSTS)
    assert problem.to_dict()["items"] == [{"name": "B", "demand": 15}]


def test_an_item_without_demand_orders_nothing_though_its_demand_is_a_triangle_of_expressions():
    parameters = COSTS | {"demand": ["0.8*d", "d", "1.2*d"]}
    items = fl.Problem("eoq", items=text("SKU,d\nA,1200\nB,0\n"), parameters=parameters).solve().items
    assert [item["decisions"]["Q"] for item in items.values()] == pytest.approx([200, 0])


def test_an_inline_item_may_hold_a_calculation():
    items = [{"name": "2*3", "demand": "100*12"}, {"name": "B", "demand": ["50*2", 120, "12^2"]}]
    rows = fl.Problem("eoq", items=items, parameters=COSTS).to_dict()["items"]
    assert rows == [{"name": "2*3", "demand": 1200}, {"name": "B", "demand": [100, 120, 144]}]


def test_a_definition_without_a_value_for_one_item_empties_only_that_cell():
    source, definitions = text("SKU,demand,box\nA,1200,20\nB,75,0\n"), {"boxes": "Q/box", "root": "sqrt(Q - 100)"}
    solution = fl.Problem("eoq", items=source, parameters=COSTS, definitions=definitions).solve()
    assert [item["outputs"] for item in solution.items.values()] == [pytest.approx({"boxes": 10, "root": 10}), {}]
    assert solution.plan["boxes"].isna().tolist() == [False, True]
    assert sum('for the item "B"' in warning for warning in solution.warnings) == 2
    with pytest.raises(fl.InputError, match=r'item "B".*a divisor'):
        fl.Problem("eoq", items=source, parameters=COSTS, definitions=definitions, extra_cost="boxes")


def test_a_built_in_lot_may_be_whole():
    problem = fl.Problem("eoq", parameters=COSTS | {"demand": 1300}, decisions={"Q": {"integer": True}})
    assert problem.solve().decisions["Q"] == min(range(1, 999), key=lambda lot: 65_000 / lot + 1.5 * lot)
    assert problem.with_values(demand=0.001).solve().decisions["Q"] == 1
    problem.save("p.toml")
    assert "format = 3" in Path("p.toml").read_text()


def test_the_headers_of_a_printed_table_are_as_free_as_any():
    Path("t.csv").write_text("Scale Demand,Order Cost,Q,OBJECTIVE,Remarks\n4,50,400,1200.0,as in the text\n")
    problem = fl.Problem("eoq", parameters=COSTS | {"demand": 1200}, printed="t.csv")
    audit = fl.audit(problem)
    assert audit["verdict"].tolist() == ["match"] and '"Remarks"' in audit.attrs["warnings"][0]
