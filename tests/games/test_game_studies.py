"""Games in sweeps, audits, reports and plots."""

import math

import numpy as np
import pytest
from pytest import approx

import fuzzylot as fl

MARGINS = fl.example("double-marginalisation")
ALONE = fl.example("buyer-and-vendor")


def audited(problem, *rows):
    return fl.audit(fl.Problem(**problem.to_dict(), printed=list(rows)))


def test_a_sweep_varies_the_order_of_moves_beside_a_parameter():
    keys = MARGINS.to_dict()
    keys["decisions"]["w"]["integer"] = True
    table = fl.sweep(fl.Problem(**keys), vary={"game": "joint,[maker,retailer]", "c": [20, 32]})
    assert table["game"].tolist() == ["joint", "joint", "[maker, retailer]", "[maker, retailer]"]
    whole = 15 * (80 - table["c"]) ** 2 / 4
    assert table["objective"].tolist() == approx((whole * [1, 1, 0.75, 0.75]).tolist())
    assert table["joint.objective"].tolist() == approx(whole.tolist())
    assert table["maker.objective"][2:].tolist() == approx((whole[2:] / 2).tolist())
    assert table[["w", "maker.objective"]][:2].isna().all(axis=None)


def test_a_table_of_scenarios_may_give_the_order(tmp_path):
    (tmp_path / "cases.csv").write_text("game,hv\njoint,4\nnash,4\nnobody,4\n")
    table = fl.sweep(ALONE, scenarios=tmp_path / "cases.csv")
    assert table["status"].tolist() == ["optimal", "optimal", "invalid"]
    assert table["objective"][1] - table["objective"][0] == approx(table["gain"][1]) and table["gain"][1] > 20


def test_an_audit_holds_figures_against_the_equilibrium():
    table = audited(
        ALONE.with_values(A=15, S=610, hb=5),
        {"Q": "120.0", "n": 8, "buyer": "600.0", "vendor.cost": "2917.0", "joint.Q": "160.3", "gain": "23.0"},
        {"game": "joint", "Q": "160.3", "n": 6, "cost": "3494.0"},
        {"Q": "160.3", "n": 6, "cost": "3494.0"},
        {"Q": "120.0", "n": 8, "buyer": "660.0", "joint.n": 7},
    )
    assert table.verdict.tolist() == ["match", "match", "suboptimal", "miscalculated"]
    assert table.excess[2] == approx((36000 / 160.3 + 2.5 * 160.3) / 600 - 1)
    assert [figure["error"] for figure in table.figures[3][2:]] == approx([0.1, 1 / 6])


def test_an_audit_takes_any_of_several_equilibria():
    players = {"one": {"profit": "x*y - 0.3*x + 1", "chooses": "x"}, "two": {"profit": "x*y - 0.3*y", "chooses": "y"}}
    problem = fl.Problem(
        "custom", game="nash", players=players, decisions={name: {"min": 0, "max": 1} for name in "xy"}
    )
    table = audited(problem, {"x": "0.00", "y": "0.00", "profit": "1.00"}, {"x": "0.00", "y": "1.00"})
    assert table.verdict.tolist() == ["match", "suboptimal"]


def test_an_audit_refuses_a_figure_that_a_joint_policy_leaves_open():
    with pytest.raises(fl.InputError, match="transfer"):
        audited(MARGINS, {"game": "joint", "p": "50.0", "maker": "6750"})


def test_the_plot_shows_both_replies():
    vendor, buyer, *_ = fl.plots.best_replies(ALONE).lines
    lots, runs = (x[np.isfinite(vendor.get_xdata())] for x in vendor.get_data())
    n = np.arange(1, 31)[:, None]
    assert runs.tolist() == (1 + np.argmin(610 * 2400 / (n * lots) + 2 * lots * 0.8 * n, axis=0)).tolist()
    assert buyer.get_xdata() == approx(math.sqrt(2 * 15 * 2400 / 5))


def test_the_terminal_and_the_report_set_the_two_policies_side_by_side(tmp_path):
    fl.report(ALONE, tmp_path / "game.tex")
    for text in (str(ALONE.solve()), (tmp_path / "game.tex").read_text()):
        assert any("120" in line and "160.275" in line for line in text.splitlines())
        assert "Nash equilibrium" in text
