"""Audits of problems with several optima or a criterion, and the size of a miscalculation."""

from pytest import approx

import fuzzylot as fl

# Two routes cost the same, so any split of the 10 units between them is optimal.
ROUTES = {
    "cost": "3*a + 3*b + 5*c",
    "definitions": {"miles": "a + 2*b"},
    "decisions": {name: {"min": 0, "max": 8} for name in "abc"},
    "constraints": {"demand": "a + b + c >= 10"},
}
LOTS = {"demand": [900, 1000, 1400], "order_cost": 50, "holding_cost": 4}


def test_any_optimal_policy_matches_whole_or_in_part():
    rows = [
        {"a": "7.00", "b": "3.00", "c": "0.00", "cost": "30.00", "multiplier_demand": "3.00"},
        {"a": "2.50", "cost": "30.00"},
        {"miles": "17.00"},
        {"a": "1.00"},
        {"a": "7.00", "miles": "17.00"},
        {"a": "7.00", "b": "2.00", "c": "1.00"},
    ]
    table = fl.audit(fl.Problem("custom", **ROUTES, printed=rows))
    assert table.verdict.tolist() == ["match", "match", "match", "differs", "differs", "suboptimal"]
    assert table.optimum[0]["decisions"]["a"] == approx(7, abs=0.01) and table.tied[0]


def test_a_printed_fuzzy_cost_may_be_that_of_any_optimum():
    keys = ROUTES | {"cost": "k*a + m*b + 5*c", "parameters": {"k": [2, 3, 4], "m": [1, 3, 5]}}
    rows = [{"cost": [low, "30.00", high]} for low, high in (("14.00", "46.00"), ("20.00", "40.00"))]
    assert fl.audit(fl.Problem("custom", **keys, printed=rows)).verdict.tolist() == ["match", "differs"]


def test_the_other_of_two_valleys_matches():
    keys = {"cost": "(x^2 - 4)^2 + 1", "decisions": {"x": {"min": -5, "max": 5}}}
    table = fl.audit(fl.Problem("custom", **keys, printed=[{"x": "2.000"}, {"x": "-2.000"}]))
    assert table.verdict.tolist() == ["match", "match"]


def test_a_near_miss_of_a_flat_optimum_is_no_tie():
    # The optimum is 162.0185, and a lot of 162.021 costs only 1e-10 more.
    assert fl.audit(fl.Problem("eoq", parameters=LOTS, printed=[{"Q": "162.021"}])).verdict[0] == "close"


def test_with_goals_any_policy_of_the_best_satisfaction_matches():
    keys = {
        "cost": "x + y",
        "decisions": {"x": {"min": 0, "max": 5}, "y": {"min": 0, "max": 10}},
        "goals": {"more": {"maximize": "x", "best": 10, "worst": 0}, "less": {"minimize": "y", "best": 0, "worst": 10}},
    }
    rows = [
        {"x": "5.00", "y": "4.00", "cost": "9.00", "satisfaction": "0.500"},
        {"cost": "8.00"},
        {"x": "5.00", "y": "6.00"},
    ]
    assert fl.audit(fl.Problem("custom", **keys, printed=rows)).verdict.tolist() == ["match", "match", "suboptimal"]


def test_beside_a_criterion_the_cost_is_the_defuzzified_cost():
    lot = (2 * 50 * 1400 / 4) ** 0.5
    worst, mean = 4 * lot, 50 * 1050 / lot + 2 * lot
    rows = [{"Q": f"{lot:.2f}", "objective": f"{worst:.2f}", "cost": f"{cost:.2f}"} for cost in (mean, worst)]
    table = fl.audit(fl.Problem("eoq", parameters=LOTS, criterion="upper(cost, 0)", printed=rows))
    assert table.verdict.tolist() == ["match", "miscalculated"]
    assert table.miscalculation[1] == approx(worst / mean - 1, rel=1e-3)


def test_a_small_slip_and_a_large_one_do_not_read_alike():
    rows = [{"Q": "200.00000", "cost": cost} for cost in ("662.5005", "596.2500")]
    table = fl.audit(fl.Problem("eoq", parameters=LOTS, printed=rows))
    assert [figures[1]["error"] for figures in table.figures] == approx([0.0005 / 662.5, -0.1])
