"""Tables that were kept for other purposes: spare columns, other headers, merged cells and accountants' signs."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fuzzylot.errors import InputError
from fuzzylot.files.tables.items import hint_for, read_items, set_idle_aside
from fuzzylot.files.tables.printed import read_printed
from fuzzylot.files.tables.scenarios import open_scenarios

KNOWN = ["demand", "order_cost", "holding_cost", "price", "rate", "K"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content):
    Path("t").write_bytes(content.encode() if isinstance(content, str) else content)
    return "t"


def sheet(rows, merged=(), formats=None):
    """The ranges are merged as some programs do it, with the covered values left in place."""
    book, plain, stream = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, pattern in (formats or {}).items():
        book.active[cell].number_format = pattern
    book.save(plain)
    ranges = "".join(f'<mergeCell ref="{span}"/>' for span in merged)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            extra = f"</sheetData><mergeCells>{ranges}</mergeCells>" if merged else "</sheetData>"
            target.writestr(name, source.read(name).replace(b"</sheetData>", extra.encode()))
    return stream.getvalue()


def read(content, **options):
    return read_items(saved(content) if isinstance(content, str | bytes) else content, KNOWN, **options)


def values(items, name):
    return [list(dict.fromkeys(row)) for row in items.columns[name].values.T.tolist()]


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return str(caught.value)


def test_spare_columns_get_one_warning_and_are_kept_as_they_came():
    items, warnings = read("SKU,Date,Bin,demand,Stock,Note,Bin\n007,2026-03-01,01,1200,5,,=A1\n12,,2,800,,x,'=A1\n")
    assert (items.names, items.spare) == (("007", "12"), ("Date", "Bin", "Stock", "Bin (2)"))
    assert len(warnings) == 1
    assert '"Date", "Bin", "Stock", "Bin (2)"' in warnings[0]
    kept = {header: list(map(str, cells)) for header, cells in items.cells.items()}
    assert kept == {
        "SKU": ["007", "12"],
        "Date": ["2026-03-01", ""],
        "Bin": ["01", "2"],
        "demand": ["1200", "800"],
        "Stock": ["5.0", "nan"],
        "Note": ["", "x"],
        "Bin (2)": ["=A1", "=A1"],
    }


def test_a_sheet_keeps_its_types():
    day = datetime.date(2026, 3, 1)
    items, _ = read(sheet([["Code", "demand", "Ordered", "Bin", "Sum"], [101, 5, day, "12", "=B2*2"]]))
    assert {header: cells[0] for header, cells in items.cells.items()} == {
        "Code": "101",
        "demand": 5,
        "Ordered": day,
        "Bin": "12",
        "Sum": "=B2*2",
    }


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        *[
            (slip, "holding_cost")
            for slip in ("holding_cots", "HoldingCost", "holding costs", "hold_cost", "cost_holding")
        ],
        ("Ordering cost", "order_cost"),
        ("demnad_2", "demand_2"),
        ("prize", "price"),
        ("rtae", "rate"),
        ("k", "K"),
    ],
)
def test_a_near_miss_is_refused(header, meant):
    assert f'"{header}" is no known column. Did you mean "{meant}"?' in refusal(f"name,{header}\nA,1\n")


@pytest.mark.parametrize("header", ["Holding_Cost_Percent", "holding cost %", "Weekly demand", "order_count", "Date"])
def test_no_suggestion_changes_the_unit(header):
    items, warnings = read(f"name,{header}\nA,1\n")
    assert (items.spare, items.columns) == ((header,), {})
    assert "Did you mean" not in warnings[0] + hint_for(items, "holding_cost")
    assert "another unit" in hint_for(items, "holding_cost")


def test_a_likeness_is_no_slip_if_the_parameter_has_its_column():
    assert read("name,price,prize\nA,1,2\n")[0].spare == ("prize",)


def test_columns_say_which_header_is_which():
    table = "Stock list\nArticle,Store,High,Low,Likely,demand,Unit price ($)\nbolt,N,15,10,12,999,$4.00\n"
    columns = {"name": ["Article", "store"], "demand": ["Low", "Likely", "High"], "price": "unit price ($)"}
    items, _ = read(table, columns=columns)
    assert (items.names, values(items, "demand"), values(items, "price")) == (("bolt N",), [[10, 12, 15]], [[4]])
    assert items.spare == ("demand (2)",)


def test_a_mapped_header_may_be_a_year():
    assert values(read("Part,2025,2026\nA,1,2\n", columns={"demand": ["2025", "2026"]})[0], "demand") == [[1, 2]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"demand": "Sale"}, 'columns.demand: t has no column "Sale". Did you mean "Sales"?'),
        ({"demand": "x"}, 'columns.demand: t has 2 columns "x"'),
        ({"demnad": "Sales"}, 'columns.demnad: the problem has no such parameter. Did you mean "demand"?'),
        ({"demand": []}, "columns.demand: give one header"),
    ],
)
def test_faults_of_columns(columns, message):
    assert message in refusal("name,Sales,x,x\nA,1,2,3\n", columns=columns)


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("Product,Item No.,demand\nbolt,7,1\nnut,8,2\n", ("7", "8")),
        ("Item,Code,demand\nbolt,B6,1\nbolt,B8,2\n", ("B6", "B8")),
        ("SKU,name,demand\n1,bolt,1\n2,nut,2\n", ("bolt", "nut")),
        (",demand\nbolt,1\nnut,2\n", ("bolt", "nut")),
        ("Title\n\nColour,demand\nred,1\nred,2\n", ("1", "2")),
        (pd.DataFrame({"demand": [1, 2]}, index=["bolt", "nut"]), ("bolt", "nut")),
        (pd.DataFrame({"demand": [1, 2]}, index=["bolt", "nut"]).to_parquet(), ("bolt", "nut")),
    ],
    ids=range(7),
)
def test_what_names_the_items(table, names):
    assert read(table)[0].names == names


def test_repeats_and_totals_are_refused_under_any_header():
    assert re.search(r'"B6" already names the item in row 2.*\[columns\]', refusal("SKU,demand\nB6,1\nB6,2\n"))
    assert "looks like a row of totals" in refusal("Colour,demand\nred,1\nTotal,1\n")


def test_an_unquoted_thousand_cannot_slip_into_a_spare_column():
    assert "longer than the header" in refusal("name,demand,Supplier\nA,1,200,\n")


def test_remarks_beside_a_sheet_are_carried_along_but_vertices_are_not():
    items, warnings = read(sheet([["name", "demand"], ["A", 1, None, "check this"], [None, None, None, "and this"]]))
    assert (items.names, items.cells["column D"]) == (("A",), ["check this"])
    assert warnings[0] == "t, cell D3: text without a header was passed over."
    assert '"2" has no header' in refusal(sheet([["name", "demand"], ["A", "1", "2", "3"]]))


MERGED = {
    "a header over three vertices": ([["name", "demand", None, None], ["A", 1, 2, 3], ["B", 4, 4, 4]], ["B1:D1"]),
    "a second row that names them": (
        [["Title"], ["name", "Demand"], [None, "low", "likely", "high"], ["A", 1, 2, 3], ["B", 4, 9, 9]],
        ["A1:D1", "A2:A3", "B2:D2", "B5:D5"],
    ),
    "items two rows tall": ([["name", "demand"], ["A", "(1, 2, 3)"], ["x", 9], ["B", 4]], ["A2:A3", "B2:B3"]),
}


@pytest.mark.parametrize("form", MERGED)
def test_merged_cells_are_read_as_the_sheet_shows_them(form):
    items, warnings = read(sheet(*MERGED[form]))
    assert (items.names, values(items, "demand"), warnings) == (("A", "B"), [[1, 2, 3], [4]], [])


def test_a_value_merged_downwards_holds_for_each_row():
    items, _ = read(sheet([["name", "price"], ["A", 5], ["B", 99], ["C"]], ["B2:B4"]))
    assert values(items, "price") == [[5]] * 3


def test_columns_may_name_the_lower_of_two_header_rows():
    items, warnings = read(
        sheet(*MERGED["a second row that names them"]), columns={"demand": ["low", "likely", "high"]}
    )
    assert (values(items, "demand"), warnings) == ([[1, 2, 3], [4]], [])


def test_brackets_are_doubted_only_where_a_loss_is_possible():
    items, (warning,) = read("name,demand,rate\nA,(50),(50)\nB,1,($50)\nC,1,(7)\n", unsigned=["demand"])
    assert values(items, "rate") == [[50], [-50], [7]]
    assert warning.startswith('t, cell C2 (rate): "(50)" was read as 50, but in accounts it means -50.')


def test_items_without_demand_are_set_aside():
    items, (warning,) = set_idle_aside(read('name,demand\nA,0\nB,"(0, 5, 20)"\n')[0], "demand")
    assert (items.names, items.idle.names, items.listed) == (("B",), ("A",), ("A", "B"))
    assert warning.startswith('demand is 0 for item "A".')
    with pytest.raises(InputError, match="nothing to order"):
        set_idle_aside(read("name,demand\nA,0\n")[0], "demand")


def test_scenarios_carry_spare_columns_and_a_text_index():
    frame = pd.DataFrame({"Sales": [1, 2], "Author": ["007", "x"]}, index=["dry", "wet"])
    table = open_scenarios(frame, KNOWN, columns={"demand": "Sales"})
    assert table.rows(0, 2).labels == {"index": ["dry", "wet"], "Author": ["007", "x"]}
    assert (table.columns, len(table.warnings)) == (["demand"], 1)


def test_printed_figures_keep_their_digits():
    rows, _ = read_printed(saved("Table 2\nplace;Q;rate;D;m\n1,50;1.234,50;12,5%;(1; 2,0; 3);free\n2;300,0;;;\n"))
    assert rows == [
        {"place": "1,50", "Q": "1234.50", "rate": "0.125", "D": ["1", "2.0", "3"], "m": "free"},
        {"place": "2", "Q": "300.0"},
    ]
    formats = {"A2": '#,##0.00 "€"', "B2": "0.0%", "D2": "0"}
    book = sheet([["Q", "rate", "T", "objective"], [225.9, 0.12, 1.25, 610.5]], formats=formats)
    assert read_printed(saved(book))[0] == [{"Q": "225.90", "rate": "0.120", "T": "1.25", "objective": "611"}]
    with pytest.raises(InputError, match=r'cell B2 \(Q\): "1,200" may mean'):
        read_printed(saved('place,Q\na,"1,200"\n'))


def test_a_code_keeps_the_zeros_that_its_format_shows():
    rows = [["SKU", "demand"], [7, 90], [1234, 5]]
    items, _ = read(sheet(rows, formats=dict.fromkeys(["A2", "A3", "B2"], "000")))
    assert (items.names, values(items, "demand")) == (("7", "1234"), [[90], [5]])  # the keys of a result
    assert (items.cells["SKU"], list(items.cells["demand"])) == (["007", "1234"], [90, 5])


@pytest.mark.parametrize("name", ["Subtotal", "Sub-total North", "North total", "Total"])
def test_a_sum_among_the_items_gets_a_warning(name):
    _, (warning,) = read(f"SKU,demand\nTotally new,1\n{name},2\nB,4\n")
    assert f'"{name}" looks like a row of totals' in warning
