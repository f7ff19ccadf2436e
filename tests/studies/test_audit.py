"""Every verdict of an audit, against figures that are worked out here by hand."""

import json
from math import sqrt

import pytest

import fuzzylot as fl
from fuzzylot.cli import main

# The graded means of A*D and of h, for the cost A*D/Q + h*Q/2.
AD, H = (6 * 1000 + 4 * 8 * 1300 + 12 * 1800) / 6, (0.2 + 4 * 0.225 + 0.3) / 6
BEST, LEAST = sqrt(2 * AD / H), sqrt(2 * AD * H)
FUZZY = {"D": [1000, 1300, 1800], "A": [6, 8, 12], "h": [0.2, 0.225, 0.3]}
EOQ = {"demand": 1000, "order_cost": 50, "holding_cost": 4}
FILE = """
title = "<b>Lots</b>"
model = "eoq"
{printed}
[parameters]
demand = 1000
order_cost = 50
holding_cost = 4
"""


def cost(lot):
    return AD / lot + H * lot / 2


def lots(*printed, **keys):
    keys = {"cost": "A*D/Q + h*Q/2", "parameters": FUZZY, "decisions": {"Q": {"min": 1}}} | keys
    return fl.audit(fl.Problem("custom", printed=list(printed), **keys))


def figures(row):
    return {figure["name"]: figure for figure in row.figures}


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code, *capsys.readouterr()


def test_each_row_gets_the_first_verdict_that_fits():
    table = lots(
        {"Q": f"{BEST:.2f}", "cost": f"{LEAST:.2f}"},
        {"cost": "70.0"},
        {"Q": "450.0", "cost": "1.0"},
        {"Q": "300.0", "cost": f"{cost(300) + 0.1:.2f}"},
        {"Q": "316.0", "cost": f"{cost(316):.2f}"},
        {"Q": "200.0", "cost": f"{cost(200):.2f}"},
        constraints={"shelf": "Q <= 400"},
    )
    assert list(table.verdict) == ["match", "differs", "infeasible", "miscalculated", "close", "suboptimal"]
    assert list(table.broken) == [[], [], ["shelf"], [], [], []]
    assert list(table.excess[2:]) == pytest.approx([cost(lot) / LEAST - 1 for lot in (450, 300, 316, 200)])
    assert list(table.excess.isna()) == [False, True, False, False, False, False]
    assert figures(table.loc[3])["cost"]["at_policy"] == pytest.approx(cost(300))
    assert table.optimum[5] == {"objective": pytest.approx(LEAST), "decisions": {"Q": pytest.approx(BEST)}}
    assert set(table.optimality) == {"global"}
    assert not table.attrs["sound"]


def test_a_figure_stands_for_one_unit_of_its_last_place():
    typed = ["314", "315", "313", "314.4", "314.5", "314.50", "314.40", "3.1e2", "3.10e2", repr(BEST + 1e-9)]
    assert "".join(x[0] for x in lots(*({"Q": x} for x in typed)).verdict) == "mmcmmccmsm"


def test_a_figure_may_follow_from_any_policy_within_the_digits():
    """Between 9 and 11 the cost falls from 1282.5 to 1049.8."""
    costs = [f"{cost(9.37):.6f}", f"{cost(9):.1f}", f"{cost(8.99):.1f}", f"{cost(11.01):.1f}"]
    table = lots(*({"Q": "10", "cost": x} for x in costs))
    assert list(table.verdict) == ["suboptimal", "suboptimal", "miscalculated", "miscalculated"]


def test_a_figure_may_follow_from_a_peak_inside_the_digits():
    printed = [{"Q": "200", "peak": x} for x in ("5.000000", "5.000010")]
    table = lots(*printed, definitions={"peak": "5 - (Q - 200.31)^2"})
    assert list(table.verdict) == ["suboptimal", "miscalculated"]


def test_a_cost_that_a_price_break_jumps_over_does_not_follow():
    printed = [{"Q": "100", "cost": x} for x in ("20.0", "15.0", "10.0")]
    table = lots(*printed, cost="if(Q < 100, 20, 10) + (Q - 300)^2/1e7", parameters={})
    assert list(table.verdict) == ["suboptimal", "miscalculated", "suboptimal"]


def test_an_equality_need_hold_only_somewhere_within_the_digits():
    decisions = {"x": {"min": 0}, "y": {"min": 0}}
    printed = [{"x": "1.33", "y": "2.25"}, {"x": "1.33", "y": "2.35"}]
    table = lots(*printed, cost="x + y", parameters={}, decisions=decisions, constraints={"area": "x*y == 3"})
    assert (list(table.verdict), table.broken[1]) == (["suboptimal", "infeasible"], ["area"])


def test_integers_are_exact_and_bounds_are_rules():
    decisions = {"Q": {"min": 1, "max": 400, "integer": True}}
    table = lots(*({"Q": x} for x in ("314", "315", "314.5", "401")), decisions=decisions)
    assert list(table.verdict) == ["match", "close", "infeasible", "infeasible"]
    assert list(table.broken[2:]) == [["Q.integer"], ["Q.max"]]


def test_columns_change_the_problem_for_their_row_only():
    table = lots(
        {"scale_D": 4, "Q": f"{2 * BEST:.3f}"},
        {"D": 1000, "A": 8, "h": 0.4, "Q": "200.000"},
        {"fix_Q": 100, "cost": f"{cost(100):.3f}"},
        {"drop": "shelf", "scale_A": 9, "Q": f"{3 * BEST:.3f}"},
        {"scale_A": 9, "Q": "700.000", "multiplier_shelf": f"{9 * AD / 700**2 - H / 2:.5f}"},
        {"Q": f"{BEST:.3f}", "multiplier_shelf": "0.000", "multiplier_Q.min": "0.000"},
        {"Q": f"{BEST:.3f}", "multiplier_shelf": "0.010"},
        constraints={"shelf": "Q <= 700"},
    )
    assert list(table.verdict) == ["match"] * 6 + ["miscalculated"]


def test_fuzzy_figures_come_as_vertices_or_lists():
    ends = [f"{a * d / BEST + h * BEST / 2:.3f}" for d, a, h in zip(*FUZZY.values(), strict=True)]
    table = lots(
        {"cost": ends},
        {f"fuzzy_objective_{i}": x for i, x in enumerate(ends, 1)},
        {"fuzzy_objective_4": ends[2], "ordering": f"{AD / BEST:.3f}", "ordering_1": f"{6000 / BEST:.3f}"},
        {"quantity": "triangular", "Q": f"{BEST:.2f}"},
        {"quantity": "triangular", "Q": ["320.0", "314.4", "310.0"]},
        definitions={"ordering": "A*D/Q"},
    )
    assert list(table.verdict) == ["match"] * 4 + ["infeasible"]
    assert table.broken[4] == ["order[1]", "order[2]"]


def test_a_hexagon_may_be_printed_as_it_was_worked_out():
    """The cost falls as the rate rises, so vertex by vertex it descends."""
    rates = [1, 2, 4, 5, 8, 10]
    ends = [f"{100 / rate + 10:.2f}" for rate in rates]
    columns = {f"cost_{i}": x for i, x in enumerate(ends, 1)}
    printed = [{"cost": ends}, columns, columns | {"cost_2": "61.00"}, {"share": [f"{100 / x:.2f}" for x in rates]}]
    keys = {"cost": "share + Q", "definitions": {"share": "1000/(rate*Q)"}, "arithmetic": "vertex-wise"}
    table = lots(*printed, **keys, parameters={"rate": rates}, decisions={"Q": 10})
    assert list(table.verdict) == ["match", "match", "miscalculated", "match"]
    assert figures(table.loc[2])["cost_2"]["at_policy"] == pytest.approx(60)


def test_the_method_that_a_paper_really_used_is_named():
    demand, ordering, holding = (sum(x) / 3 for x in FUZZY.values())
    row = {"Q": f"{sqrt(2 * demand * ordering / holding):.3f}", "cost": f"{sqrt(2 * demand * ordering * holding):.4f}"}
    assert lots(row).matches_under[0] == [{"arithmetic": "defuzzify-first", "defuzzifier": "centroid"}]
    assert lots(row | {"arithmetic": "defuzzify-first", "defuzzifier": "centroid"}).verdict[0] == "match"


def test_a_paper_is_not_blamed_for_a_valley_that_the_solver_would_miss():
    valley = "Q/100 + 100/Q - 9*exp(-((Q - 777.7)/0.1)^2)"
    table = lots({"Q": "777.7000", "cost": "-1.094"}, cost=valley, parameters={})
    assert table.verdict[0] == "match"


def test_a_profit_falls_short_from_below():
    keys = {"profit": "10*x - x^2", "decisions": {"x": {"min": 0}}, "printed": [{"x": "4.0", "profit": "24.0"}]}
    row = fl.audit(fl.Problem("custom", **keys)).loc[0]
    assert (row.verdict, row.excess) == ("suboptimal", pytest.approx(1 / 25))


def test_under_goals_the_satisfaction_decides():
    goals = {"big": {"maximize": "x", "best": 10, "worst": 0}, "small": {"minimize": "x", "best": 2, "worst": 8}}
    printed = [{"x": x, "satisfaction": s} for x, s in [("5.00", "0.50"), ("2.00", "0.20"), ("2.00", "0.50")]]
    keys = {"cost": "x", "decisions": {"x": {"min": 0}}, "goals": goals, "printed": [*printed, {"x": "9.00"}]}
    table = fl.audit(fl.Problem("custom", **keys))
    assert list(table.verdict) == ["match", "suboptimal", "miscalculated", "infeasible"]
    assert (table.excess[1], table.broken[3]) == (pytest.approx(0.6), ["small"])


def test_items_are_named_in_brackets():
    items = [{"name": "a", "demand": 1000}, {"name": "b", "demand": 4000}]
    printed = [
        {"Q[a]": "158.1", "Q[b]": "316.2"},
        {"scale_demand": 4, "Q[a]": "316.2"},
        {"Q[a]": "100.0", "Q[b]": "200.0", "cost": "2100.0"},
    ]
    parameters = {"order_cost": 50, "holding_cost": 4}
    table = fl.audit(fl.Problem("eoq", parameters=parameters, items=items, printed=printed))
    assert list(table.verdict) == ["match", "match", "suboptimal"]
    assert table.optimum[2]["items"]["b"]["Q"] == pytest.approx(sqrt(100_000))


def test_a_row_without_an_optimum_says_so():
    table = lots(
        {"h": 0, "Q": "300.0"}, {"scale_D": 9, "Q": "300.0"}, constraints={"often": "D/Q <= 9", "cap": "h*Q <= 99"}
    )
    assert list(table.verdict) == ["differs", "infeasible"]
    assert table.note.str.contains("no optimum").all()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"Qq": 1}, 'the column "Qq" is no figure and no setting of this problem. Did you mean "Q"'),
        ({"scale_demnd": 2, "Q": 1}, 'Did you mean "demand"'),
        ({"fix_q": 2, "cost": 1}, 'no decision "q"'),
        ({"Q": "about 5"}, "give the number as it is printed"),
        ({"Q": [1, 2, 3]}, "Give one number"),
        ({"Q_1": 1}, "Q is crisp"),
        ({"cost_5": 1}, "all the vertices before it"),
        ({"cost": 1, "objective": 2}, "are the same figure"),
        ({"demand": 5}, "no figure to check"),
        ({"demand": -5, "Q": 1}, "demand"),
        ({"drop": "shelf", "Q": 1}, 'no constraint "shelf"'),
        ({"multiplier_shelf": 1}, 'no constraint "shelf"'),
    ],
)
def test_a_bad_row_is_named_and_does_not_stop_a_solve(row, words):
    problem = fl.Problem("eoq", parameters=EOQ, printed=[{"place": "Table 9", **row}])
    with pytest.raises(fl.InputError, match=f"Table 9.*{words}"):
        fl.audit(problem)
    assert problem.solve().objective == pytest.approx(sqrt(400_000))


def test_a_table_in_a_file_keeps_its_digits(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("place;Q;cost\nfine;158,2;632,5\nzeros;158,200;632,46\n")
    (tmp_path / "p.toml").write_text(FILE.format(printed='printed = "t.csv"'))
    status, out, _ = run(capsys, "audit", tmp_path / "p.toml", "--json")
    assert (status, [row["verdict"] for row in json.loads(out)["rows"]]) == (0, ["match", "close"])
    (tmp_path / "t.csv").write_text("place,Q,cots\na,1,2\nb,1,2\n")
    status, _, err = run(capsys, "audit", tmp_path / "p.toml")
    assert (status, err.count("cots")) == (2, 1)


def test_the_terminal_and_the_pages_show_the_better_policy(tmp_path, capsys):
    file = tmp_path / "p.toml"
    file.write_text(FILE.format(printed='printed = [{ place = "<i>One</i>", Q = 200.0, cost = 650.00 }]'))
    status, out, _ = run(capsys, "audit", file, "-o", tmp_path / "page.html")
    assert run(capsys, "report", file, "-o", tmp_path / "report.tex")[0] == 0
    page, report = ((tmp_path / name).read_text("utf-8") for name in ("page.html", "report.tex"))
    assert status == 1
    assert all("better policy: Q = 158.1139, with a cost of 632.45553" in text for text in (out, page, report))
    assert "<i>One" not in page
    assert "<b>Lots" not in page


def test_a_match_with_an_unproved_optimum_says_so():
    from fuzzylot.engine.options import Options
    from fuzzylot.reports.audit import audit_view, sentences
    from fuzzylot.solvers.request import Effort
    from fuzzylot.studies.auditing.audit import run_audit
    from fuzzylot.views.terminal import as_text

    keys = {"cost": "(x^2 - 4)^2 + x", "decisions": {"x": {"min": -5, "max": 5}}, "printed": [{"x": "-2.03"}]}
    found = run_audit(fl.Problem("custom", **keys), Options(effort=Effort.LOCAL))
    assert found.to_dict()["rows"][0] | {"verdict": "match", "optimality": "local"} == found.to_dict()["rows"][0]
    assert "not proved global" in as_text(audit_view(found, False))
    assert "not proved" in " ".join(sentences(found.findings[0]))


def test_a_problem_without_figures_is_told_how_to_give_them(capsys):
    status, _, err = run(capsys, "audit", "eoq")
    assert (status, "[[printed]]" in err) == (2, True)


def test_a_definition_is_read_in_the_first_layer_as_a_solve_shows_it():
    demand = {"membership": [900, 1000, 1200], "non_membership": [800, 1000, 1500]}
    keys = {"parameters": {"A": 50, "h": 2, "D": demand}, "definitions": {"worst": "upper(cost, 0)"}}
    table = lots({"Q": "300.00", "worst": "500.00"}, {"Q": "300.00", "worst": "525.00"}, **keys)
    assert list(table.verdict) == ["suboptimal", "miscalculated"]


def test_a_cost_that_only_breaking_a_rule_gives_is_not_close():
    rows = {"Q": "20", "cost": f"{cost(20.9):.1f}"}, {"Q": "20", "cost": f"{cost(20.001):.3f}"}
    assert list(lots(*rows, constraints={"shelf": "Q <= 20"}).verdict) == ["miscalculated", "close"]


def test_a_policy_that_gives_no_fuzzy_number_is_told_so():
    keys = {"cost": "A*D/F + h*F/2", "definitions": {"F": "fuzzy(Q - 40, 250, Q + 90)"}}
    (row,) = lots(
        {"Q": "300.0"}, **keys, parameters={"A": 50, "h": 2, "D": [800, 1000, 1400]}, decisions={"Q": {"min": 50}}
    ).itertuples()
    assert row.verdict == "infeasible" and "do not ascend" in row.note


def test_an_item_without_demand_has_no_figures():
    items, costs = [{"name": "a", "demand": 1000}, {"name": "d", "demand": 0}], {"order_cost": 50, "holding_cost": 2}
    with pytest.raises(fl.InputError, match="has no demand"):
        fl.audit(fl.Problem("eoq", items=items, parameters=costs, printed=[{"Q[d]": 0}]))
