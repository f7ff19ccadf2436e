import csv
import datetime
import io
import random
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fuzzylot import FuzzyNumber, limits
from fuzzylot.errors import InputError
from fuzzylot.files.tables import body
from fuzzylot.files.tables.items import read_items
from fuzzylot.files.tables.scenarios import open_scenarios

KNOWN = ["demand", "order_cost", "K", "k"]
CLEAN = 'name,demand,order_cost\nCafé A,"(900, 1000, 1200)",12.5\nB,2500,0.15\n'
ROWS = [["name", "demand", "order_cost"], ["Café A", "(900, 1000, 1200)", 12.5], ["B", 2500, 0.15]]
EXPECTED = (
    ("Café A", "B"),
    {"demand": [[900, 1000, 1000, 1200], [2500] * 4], "order_cost": [[12.5] * 4, [0.15] * 4]},
)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return "t.csv"

    return save


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def items_of(source):
    items, _ = read_items(source, KNOWN)
    return items.names, {name: column.values.T.tolist() for name, column in items.columns.items()}


def whole(source):
    table = open_scenarios(source, KNOWN)
    return next(table.chunks(table.count))


def refusal(source):
    with pytest.raises(InputError) as caught:
        read_items(source, KNOWN)
    return str(caught.value)


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "loose header": CLEAN.replace("name,demand,order_cost", " Name , DEMAND,Order - Cost"),
    "title": "Items, spring\n\n" + CLEAN,
    "empty rows and columns": ",,,,\n" + "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "no quotes": CLEAN.replace('"', ""),
    "no-break space": CLEAN.replace(" ", "\u00a0"),
    "semicolons": 'sep=;\nname;demand;order_cost\nCafé A;"(900; 1.000; 1.200)";12,50\nB;2.500;0,15\n',
    "tabs": "name\tdemand\torder_cost\nCafé A\t[900, 1000, 1200]\t$12.50\nB\t2,500\t15%\n",
    "vertices": "name,demand_3,demand 1,demand[2],order_cost\nCafé A,1200,900,1000,12.5\nB,2500,2500,2500,0.15\n",
    "pandas' row numbers": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_csv(),
    "R's row numbers": "".join(f'"{i or ""}",{line}\n' for i, line in enumerate(CLEAN.splitlines())),
    "workbook": workbook(Notes=[["Read me"]], Items=[["Spring"], [], *([None, *row] for row in ROWS)]),
    "Parquet": pd.DataFrame({"name": ["Café A", "B"], "demand": [[900, 1000, 1200], [2500]]}, index=[7, 3])
    .assign(order_cost=[12.5, 0.15])
    .to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(saved, form):
    assert items_of(saved(FORMS[form])) == EXPECTED


def test_tables_from_python():
    records = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
    assert items_of(records) == EXPECTED
    records[0] |= {"demand": FuzzyNumber(900, 1000, 1200), "order_cost": np.float32(12.5)}
    assert items_of(records) == EXPECTED
    assert items_of(pd.DataFrame(records).set_index("name")) == EXPECTED


SHAPES = {
    "(1, 2, 3, 5, 8)": [1, 2, 3, 5, 8],
    "(1; 2; 3; 4; 5; 6)": [1, 2, 3, 4, 5, 6],
    "7": 7,
    "{ vertices = [1, 2, 4], height = 0.8 }": {"vertices": [1, 2, 4], "height": 0.8},
    '{"membership": [2, 3, 4], "non_membership": [1, 3, 5]}': {"membership": [2, 3, 4], "non_membership": [1, 3, 5]},
    '{ cut = ["1 + alpha^2", "3 - alpha"] }': {"cut": ["1 + alpha^2", "3 - alpha"]},
}


def test_a_cell_may_hold_any_shape(saved):
    frame = pd.DataFrame({"demand": [*SHAPES, "{ vertices = [2, 1] }", "{ vertices = 1"]})
    table = open_scenarios(saved(frame.to_csv(index=False)), KNOWN)
    chunk, expected = table.rows(0, 8), [FuzzyNumber(data) for data in SHAPES.values()]
    assert ([chunk.vertices["demand"][row] for row in range(6)], table.shapes) == (expected, {"demand": 0})
    assert "must ascend" in chunk.faults[6][0]
    assert "cannot be read" in chunk.faults[7][0]
    for given in (SHAPES.values(), expected):
        column = read_items([{"demand": cell} for cell in given], KNOWN)[0].columns["demand"]
        assert [column[row] for row in range(6)] == expected


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ("k_1,k_2,k_3,k_4,k_5\n1,2,3,5,8\n", 5),
        ("k\n" + "(1, 2, 3, 4, 5, 6)\n" * 9, 6),
        ("k\n(1, 2, 3, 4, 5)\n(1, 2, 3)\n", 0),
        ("k\n(1, 2)\n(1, 2, 3)\n", 4),
        ("k\n1\n(1, 2, 3)\nx\n", 3),
    ],
)
def test_how_many_vertices_write_a_column(saved, content, count):
    assert open_scenarios(saved(content), KNOWN).shapes == {"k": count}


def test_symbols_keep_their_case(saved):
    assert items_of(saved("name,k,K\n007,1,2\n")) == (("007",), {"k": [[1] * 4], "K": [[2] * 4]})


def test_semicolons_make_a_comma_before_cents_decimal(saved):
    assert items_of(saved("name;demand\nA;12,50\n"))[1] == {"demand": [[12.5] * 4]}


REFUSALS = {
    "name,demnad\nA,1\n": 't.csv, cell B1: "demnad" is no known column. Did you mean "demand"?',
    "name,demand,Demand\nA,1,2\n": 'cell C1: "Demand" repeats "demand"',
    "name,demand_1,demand_3\nA,1,2\n": "two to six columns numbered from demand_1",
    "name,demand_1,demand_2\nA,(1; 2),3\n": "stands for one vertex",
    "name,demand_1,demand_2\nA,3,2\n": "the values (3, 2) must ascend, as in (2, 3)",
    'name,demand\nA,"1,200"\n': 't.csv, cell B2 (demand): "1,200" may mean 1200 or 1.2',
    'name,demand\nA,"12,50"\n': "may mean 12.5 or (12, 50)",
    "name;demand\nA;1.200\n": "may mean 1.2 or 1200",
    "name,demand\nA,(1.200; 1.500)\n": "may mean (1.2, 1.5) or (1200, 1500)",
    "name;demand\nA;12,50\nB;2.5\n": "may mean 12.5 or (12, 50)",
    "name,demand\nA,1,200\n": 'cell C2: "200" makes the row longer than the header',
    "name,demand,note\nA,1,200,\n": "makes the row longer than the header",
    "name,demand,,,order_cost\nA,9,10,12,1\n": 'cell C2: "10" has no header',
    "name,demand\nA\n": "cell B2 (demand): there is no value",
    "name,demand\nA,1\nA,2\n": '"A" already names the item in row 2',
    "name,demand\nA,1\nTotal,1\n": "looks like a row of totals",
    'name,demand\n"A,1\nB,2\n': "line 2 cannot be split into cells",
    "name,demand\n": "no rows of values",
    "": "no header",
    "name,demand\nA\0,1\n": "not a plain text file",
    b"\xff\xfea": "begins as UTF-16 but is damaged",
    b"PK\x03\x04": "no XLSX workbook",
    b"PAR1": "damaged Parquet",
    b"\xd0\xcf\x11\xe0": "old or password-protected",
}


@pytest.mark.parametrize("content", REFUSALS)
def test_a_refusal_says_where_and_why(saved, content):
    assert REFUSALS[content] in refusal(saved(content))


def test_all_faults_come_at_once_and_many_are_counted(saved):
    lines = refusal(saved("name,demand,order_cots\n" + "".join(f"P{i},x,\n" for i in range(30)))).splitlines()
    assert [line.split(":")[0] for line in lines[:2]] == ["t.csv, cell C1", "t.csv, cell B2 (demand)"]
    assert lines[20:] == ["... and 11 more."]


def test_a_missing_file_gets_a_hint(saved):
    saved(CLEAN)
    assert refusal("t.cvs") == 't.cvs: there is no such file. Did you mean "t.csv"?'


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=1+1", "has no saved result"), (datetime.date(2024, 5, 1), "is a date"), (True, "true is not a number")],
)
def test_a_sheet_cell_that_is_no_number(saved, cell, message):
    assert message in refusal(saved(workbook(Items=[["name", "demand"], ["A", cell]])))


def test_a_formula_gives_its_saved_result(saved):
    stream = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook(Items=[["name", "demand"], ["A", "=1+1"]])))
    with zipfile.ZipFile(stream, "w") as computed:
        for name in source.namelist():
            computed.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>2</v>", source.read(name)))
    assert items_of(saved(stream.getvalue()))[1] == {"demand": [[2] * 4]}


@pytest.mark.parametrize(
    "cell", [np.timedelta64(1, "D"), np.float32("nan"), 10**400, 1j, [], [[1, 2]], np.ones((2, 2)), pd.NA], ids=type
)
def test_an_object_that_is_no_number(cell):
    assert refusal([{"name": 10**5000, "demand": cell}]).startswith("items, row 1, demand: ")


WARNINGS = {
    "name,demand\nCafé,1\n".encode("cp1252"): "not in UTF-8",
    'demand,k\n"1,200",0.5\n': '"1,200" was read as 1200, because the table writes decimals as in "0.5"',
    'demand,k\n"5,10",0.5\n': 'both decimal marks, as in "0.5" and "5,10"',
    "1,2\ndemand,k\n1,2\n": "row 1 stands above the header",
    "name,demand\nA,1\nTotal,1\n": 'cell A3 (name): "Total" looks like a row of totals',
    workbook(A=ROWS, B=ROWS): 'only the sheet "A" was read, not "B"',
}


@pytest.mark.parametrize("content", WARNINGS, ids=WARNINGS.values())
def test_a_guess_is_told(saved, content):
    (warning,) = open_scenarios(saved(content), KNOWN).warnings
    assert WARNINGS[content] in warning


def test_the_last_row_can_settle_the_first(saved, monkeypatch):
    monkeypatch.setattr(body, "BLOCK_CELLS", 20)
    for last, first in (("0,5", 1200), ("0.5", 1.2)):
        chunk = whole(saved("k;demand\n" + "1;1.200\n" * 30 + f"1;{last}\n"))
        assert chunk.vertices["demand"].values[0].tolist() == [first] * 30 + [0.5]


@pytest.mark.parametrize("mark", ".,")
def test_many_cells_of_one_form_are_read_like_few(saved, mark):
    rng = random.Random(1)
    atoms = ["1", "12", "125", "1200", "0", mark, mark, "e", "-"]
    forms = ["{}", "{}", "{}%", "({}; {})"]
    texts = [rng.choice(forms).format(*("".join(rng.choices(atoms, k=2)) for _ in "ab")) for _ in range(60)]
    for text in ["5,", "5.", "1e999", *texts]:
        few, many = (
            whole(saved("k\tdemand\n" + f"0{mark}5\t{text}\n" * rows)).vertices["demand"].values for rows in (1, 9)
        )
        np.testing.assert_array_equal(many[:, :1], few, err_msg=text)


@pytest.mark.parametrize(("delimiter", "mark", "group"), [",.,", ";,.", ";,\u00a0", ";.'", "\t,.", "\t.,"])
def test_random_numbers_in_each_convention(saved, delimiter, mark, group):
    rng, stream = np.random.default_rng(2), io.StringIO()
    values = [round(10 ** rng.uniform(-1, 6), int(rng.integers(5))) for _ in range(200)]
    texts = [f"{value:,}".removesuffix(".0").translate({ord(","): group, ord("."): mark}) for value in values]
    csv.writer(stream, delimiter=delimiter).writerows([("k", "demand"), *((1, text) for text in texts)])
    assert whole(saved(stream.getvalue())).vertices["demand"].values[0].tolist() == values


def test_a_damaged_file_is_read_or_refused(saved):
    rng, outcomes = random.Random(3), set()
    for form in ("utf-8", "utf-16", "semicolons", "vertices", "workbook", "Parquet") * 25:
        content = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
        content[rng.randrange(len(content))] = rng.choice(b'",;\n(9\0\xff')
        try:
            outcomes.add(all(np.isfinite(column).all() for column in items_of(saved(bytes(content)))[1].values()))
        except InputError as error:
            outcomes.add(str(error)[:5])
    assert outcomes == {True, "t.csv"}


def test_a_bad_cell_spoils_only_its_scenario(saved, monkeypatch):
    monkeypatch.setattr(body, "BLOCK_CELLS", 6)
    table = open_scenarios(saved("id,demand\n" + "".join(f"s{i},{'x' if i == 5 else i}\n" for i in range(9))), KNOWN)
    first, second, third = table.chunks(4)
    assert (table.count, first.faults, third.labels) == (9, {}, {"id": ["s8"]})
    np.testing.assert_array_equal(second.vertices["demand"].values, [[4, np.nan, 6, 7]] * 4)
    assert list(second.faults) == [1]
    assert second.faults[1][0].startswith('t.csv, cell B7 (demand): "x" is not a number')


def test_the_digest_follows_the_content_alone(saved):
    contents = CLEAN, FORMS["tabs"], CLEAN.replace("0.15", "0.16"), CLEAN.replace("B", "C")
    clean, *others = (open_scenarios(saved(content), KNOWN).digest for content in contents)
    assert [digest == clean for digest in others] == [True, False, False]


def test_scenarios_must_vary_something(saved):
    with pytest.raises(InputError, match="varies nothing"):
        open_scenarios(saved("name\nA\n"), KNOWN)


def test_limits(saved, monkeypatch):
    assert "limit of 5,000 columns" in refusal(saved("name" + ",a" * 5000))
    assert "line 2 is longer than the limit" in refusal(saved("name\n" + "a" * 1_000_000))
    assert "more lines than the limit of 100,000 rows" in refusal(saved("name,demand\n" + "A,1\n" * 100_100))
    assert "more lines than the limit" in refusal(saved(CLEAN + "\n" * 2_000_000))
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 3_000_000)
    assert "unpacks to 3,000,000 bytes" in refusal(saved(stream.getvalue()))
    monkeypatch.setattr(limits, "ITEMS", 1)
    for form in ("utf-8", "workbook", "Parquet"):
        assert "limit of 1 rows" in refusal(saved(FORMS[form]))
    monkeypatch.setattr(openpyxl.reader.excel, "ExcelReader", None)  # a long sheet is refused without being parsed
    assert "limit of 1 rows" in refusal(saved(workbook(Items=ROWS * 40)))
    assert "limit of 1 rows" in refusal(pd.DataFrame(ROWS))
    monkeypatch.setattr(limits, "TABLE_BYTES", 10)
    assert "larger than the limit of 10 bytes" in refusal(saved(CLEAN))
