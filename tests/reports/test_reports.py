import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib
import pytest

import fuzzylot as fl
from fuzzylot.cli import main
from fuzzylot.files.problems.storage import example_names
from fuzzylot.reports.conditions import kkt_conditions
from fuzzylot.reports.contents import document
from fuzzylot.reports.latex import latex
from fuzzylot.reports.page import page
from fuzzylot.reports.program import Program

RULE = r'<b>"R&D"</b> 5% $x$ #1 \undefined{~^} é ß 倉'
ITEM = "[1] $a_b$ </text><i> Ω"


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if not found and not os.environ.get("FUZZYLOT_FULL_TESTS"):
        pytest.skip(f"{names[0]} is not installed")
    assert found, f"FUZZYLOT_FULL_TESTS is set, but {names[0]} is not installed"
    return found


@pytest.fixture(scope="module")
def plain():
    parameters = {"demand": [4200, 4800, 5400], "production_rate": 19200, "setup_cost": 600, "order_cost": 25}
    parameters |= {"vendor_holding_cost": 6, "buyer_holding_cost": 7, "shipment_cost": 50}
    problem = fl.Problem(
        "jit-deliveries", quantity="triangular", parameters=parameters, constraints={"van": "Q <= 150"}
    )
    return document(problem, "auto")


@pytest.fixture(scope="module")
def awkward():
    problem = fl.Problem(
        "custom",
        profit="θ_1*Δ*sqrt(x) - größe*x^2 - 価格*x",
        extra_cost="1e-7*x",
        parameters={"θ_1": [8, 9, 11], "größe": 0.1, "価格": 1},
        items=[{"name": ITEM, "Δ": 1}, {"name": "*b", "Δ": 2}],
        decisions={"x": {"min": 0.1}},
        constraints={RULE: "1 <= sum(x) <= 6"},
    )
    return document(problem, "auto")


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def plain_page(plain):
    before = matplotlib.rcParams.copy()
    text = page(plain)
    assert dict.__eq__(before, matplotlib.rcParams)
    return text


def test_the_page_has_the_results(plain_page):
    text = Parsed(plain_page).text
    cost = 4800 * (625 / 8 + 50) / 150 + 75 * (6 * (8 * 0.75 + 1) + 7)
    assert f"Q = 150 units (size of a delivery) and K = 8 (deliveries a run), with a cost of {cost:g} money" in text
    for part in ("a unit looser saves", "stationarity", "closed form agree", "K: 8 → 9", "found by a search"):
        assert part in text
    assert not re.search(r"\bnan\b", text, re.IGNORECASE)


def test_the_page_refers_only_to_itself(plain_page):
    parsed = Parsed(plain_page)
    ids = [value for name, value in parsed.attributes if name == "id"]
    links = [value for name, value in parsed.attributes if name in ("href", "src")]
    links += re.findall(r"url\((.*?)\)", plain_page)
    assert len(ids) == len(set(ids)) and len(links) > 20
    assert set(links) <= {"data:,", *(f"#{name}" for name in ids)}
    assert "script" not in parsed.tags and "://" not in plain_page


def test_names_stay_text_on_the_page(awkward):
    parsed = Parsed(page(awkward))
    assert RULE in parsed.text and f"Profit, {ITEM}" in parsed.text
    assert "i" not in parsed.tags
    assert "There is no integer" in parsed.text and "no closed form to compare" in parsed.text


def lines(block):
    return [re.sub(r"\\textrm|\\,|[ {}~]", "", "".join(piece.latex for piece in line)) for line in block.lines]


def solved_program(problem):
    return Program(problem.solve()._row, problem._keys)


def test_the_signs_of_the_kkt_conditions():
    problem = fl.example("eoq").with_values(quantity="triangular").with_rule("low", "Q >= 250", possibility=0.5)
    stated = solved_program(problem)
    assert r"g_low=(250-Q)_0.5^-\le0" in lines(stated.formulas())
    rule = r"+\lambda_low\frac\partialg_low\partialQ_"
    assert lines(kkt_conditions(stated))[:3] == [
        rf"\frac\partialZ\partialQ_1+\lambda_1-\lambda_Q.min{rule}1=0",
        rf"\frac\partialZ\partialQ_2-\lambda_1+\lambda_2{rule}2=0",
        rf"\frac\partialZ\partialQ_3-\lambda_2{rule}3=0",
    ]
    profit = lines(kkt_conditions(solved_program(fl.example("price-dependent-demand"))))
    assert profit[1] == r"-\frac\partialZ\partialp-\lambda_p.min+\lambda_p.max=0"


@pytest.mark.parametrize("name", ["plain", "awkward"])
def test_pdflatex_compiles_the_tables(name, request, tmp_path):
    pdflatex, source = program("pdflatex"), latex(request.getfixturevalue(name))
    assert source.isascii() and r"\toprule" in source and r"\undefined" not in source
    (tmp_path / "tables.tex").write_text(source)
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "tables.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (tmp_path / "tables.log").read_text("latin-1")


MEASURE = """
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, box = element => element.getBoundingClientRect();
  const [top, bottom] = [...page.querySelector("mfrac").children].map(box);
  return {
    spills: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    stacked: top.bottom <= bottom.top,
    plots: [...page.querySelectorAll("svg")].map(svg => Math.min(box(svg).width, box(svg).height)),
    columns: new Set([...page.querySelectorAll("#section1 figure")].map(figure => box(figure).left)).size,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
  };
}));
"""


def test_chromium_lays_the_page_out_for_a_phone_and_a_desk(plain_page, tmp_path):
    chromium = program("chromium", "chromium-browser")
    frames = "".join(f'<iframe width="{x}" srcdoc="{html.escape(plain_page)}"></iframe>' for x in (360, 1100))
    (tmp_path / "frames.html").write_text(f'<meta charset="utf-8">{frames}<script>{MEASURE}</script>', "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom" + " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run([*command, (tmp_path / "frames.html").as_uri()], capture_output=True, text=True, timeout=120)
    measured = re.search(r"<body>(\[.*\])</body>", done.stdout)
    assert measured, done.stderr[-2000:]
    for view, columns in zip(json.loads(measured[1]), (1, 2), strict=True):
        assert len(view["plots"]) == 10 and min(view.pop("plots")) > 120
        assert view == {"spills": False, "stacked": True, "columns": columns, "requests": 0}


def test_the_command_writes_either_format(tmp_path, capsys):
    crisp = ["eoq", "--set", "demand=1200", "--set", "order_cost=50", "--set", "holding_cost=3", "--set", "Q=100"]
    for name, start in (("r.HTML", "<!DOCTYPE html>"), ("r.tex", "% Made with")):
        with pytest.raises(SystemExit) as end:
            main(["report", *crisp, "-o", str(tmp_path / name)])
        text = (tmp_path / name).read_text("utf-8")
        assert end.value.code == 0 and text.startswith(start) and "a cost of 750 money" in text
        assert "No parameter is fuzzy" in text and "no continuous decision is free" in text
    assert not capsys.readouterr().out


def test_nothing_is_overwritten_that_should_not_be(tmp_path):
    source, old = tmp_path / "problem.toml", tmp_path / "old.html"
    fl.example("storage").save(source)
    old.write_text("old")
    problem = fl.load(source)
    for path, message in (
        (source, "overwrite the input"),
        (tmp_path / "r.pdf", "html"),
        (tmp_path / "no/r.tex", "folder"),
    ):
        with pytest.raises(fl.InputError, match=message):
            fl.report(problem, path)
    with pytest.raises(fl.InfeasibleError):
        fl.report(problem.with_rule("large", "Q >= 1000"), old)
    assert old.read_text() == "old" and fl.load(source) == problem and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("name", example_names())
def test_every_example_displays_itself(name):
    problem = fl.example(name)
    parsed = Parsed(problem._repr_html_())
    assert "math" in parsed.tags and all(name in parsed.text for name in problem._compact.parameters)


def test_a_solution_displays_itself_with_a_users_own_parts():
    import pyomo.environ as pyo

    model = fl.example("eoq").build()
    model.spare = pyo.Var(bounds=(20, 30))
    model.add_component("<i>cap", pyo.Constraint(expr=model.Q + model.spare <= 120))
    parsed = Parsed(fl.solve(model)._repr_html_())
    assert "<i>cap" in parsed.text and "spare20" in parsed.text and "i" not in parsed.tags


def test_a_fuzzy_number_displays_itself():
    assert "(1, 2, 4) <svg" in (shown := fl.FuzzyNumber(1, 2, 4)._repr_html_()) and "30.0,1 30.0,1 70.0,23" in shown
    assert "40.0,23 40.0,1" in fl.FuzzyNumber(5)._repr_html_()


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        ("credit-period", [r"\begin{cases}"]),
        ("stock-equation", [r"\int"]),
        ("intuitionistic", ["non-membership"]),
        ("soft-limits", ["Trade-off", "satisfaction"]),
        ("taha-price-break", ["Audit", "proved global"]),
    ],
)
def test_a_report_of_each_kind_of_problem_compiles(name, typeset, tmp_path):
    pdflatex, source = program("pdflatex"), latex(document(fl.example(name), "auto"))
    assert [words for words in typeset if words not in source] == []
    (tmp_path / "report.tex").write_text(source)
    subprocess.run([pdflatex, "-halt-on-error", "report.tex"], cwd=tmp_path, check=True, capture_output=True)
