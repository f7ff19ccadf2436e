"""The derivation as the section of a paper, with a user's symbols and labels."""

import subprocess

import pytest
from test_reports import Parsed, program

import fuzzylot as fl

LABEL = r"<i>R&D</i> 5% $x$ \input{x}"
KEYS = {
    "cost": "order_cost*D/Q + hv*Q/2 + theta*Q^2/900",
    "parameters": {"order_cost": [40, 50, 70], "D": 900, "hv": [2, 3, 5], "theta": 0.1},
    "decisions": {"Q": {"min": 1, "shape": "triangular"}},
    "constraints": {LABEL: "Q <= 100"},
    "symbols": {"order_cost": "A", "hv": "h_v", "theta": "\\bar{\\theta}^{k'}", "objective": "TC"},
    "labels": {"D": {"meaning": LABEL, "unit": "units/year"}, "hv": "Holding cost"},
}


def test_symbols_are_typeset_and_labels_stay_text(tmp_path):
    found = fl.derive(fl.Problem("custom", **KEYS))
    for name in ("section.tex", "section.html"):
        found.save(tmp_path / name)
    source, page = (tmp_path / "section.tex").read_text(), Parsed((tmp_path / "section.html").read_text("utf-8"))
    for typeset in (r"\tilde{A}", r"\tilde{h}_{v}", "h_{v,3}", r"\bar{\theta}^{k'}", "TC^{*}", r"\section*{Convexity}"):
        assert typeset.replace(" ", "") in source.replace(" ", "")
    assert r"\input" not in source and LABEL in page.text and "i" not in page.tags
    assert "mfrac" in Parsed(found._repr_html_()).tags
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "section.tex"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize("symbol", [r"\input{x}", "a}{b", "x$", r"x_{\def}", "a_b_c", "<b>", "^^5c", "\theta", "", 3])
def test_nothing_outside_the_subset_is_a_symbol(symbol):
    with pytest.raises(fl.InputError, match=r"symbols\.D"):
        fl.Problem("custom", **KEYS | {"symbols": {"D": symbol}})


def test_symbols_and_labels_are_saved_and_name_something(tmp_path):
    problem = fl.Problem("custom", **KEYS)
    problem.save(tmp_path / "problem.toml")
    assert fl.load(tmp_path / "problem.toml") == problem and "format = 3" in (tmp_path / "problem.toml").read_text()
    for tables, words in (({"labels": {"thetta": "x"}}, '"theta"'), ({"symbols": {"D": "A", "Q": "A"}}, "too")):
        with pytest.raises(fl.InputError, match=words):
            fl.Problem("custom", **KEYS | tables)
    limited = fl.Problem(**fl.example("storage").to_dict() | {"symbols": {"room": "W"}})
    assert "room" not in limited.without_rules("storage").parameters
