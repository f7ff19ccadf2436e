"""Users' rules: what they mean, and what each is worth however it is written."""

import numpy as np
import pytest
import reference
from pytest import approx
from support import BEST_LOT, EOQ, TRADE_CREDIT, assert_checked, eoq_cost, eoq_slope, route_for, ruled, slope, warns

import fuzzylot as fl

# Each rule, the lot that it leaves, how far that moves as the bound rises, and whether a rise loosens the rule.
WRITINGS = [
    ("Q <= 250", 250, 1, True),
    ("250 >= Q", 250, 1, True),
    ("-Q >= -250", 250, -1, False),
    ("1e6*Q <= 2.5e8", 250, 1e-6, True),
    ("Q/1e9 <= 2.5e-7", 250, 1e9, True),
    ("1/Q >= 0.004", 250, -(250**2), False),
    ("2*Q <= Q + 250", 250, 1, True),
    ("Q + 250 >= 2*Q", 250, 1, True),
    ("Q >= 400", 400, 1, False),
    ("400 <= Q", 400, 1, False),
    ("-Q <= -400", 400, -1, True),
    ("100 <= Q <= 250", 250, 1, True),
    ("400 <= Q <= 900", 400, 1, False),
    ("900 >= Q >= 400", 400, 1, False),
    ("Q == 250", 250, 1, True),
    ("Q == 400", 400, 1, True),
    ("400 == Q", 400, 1, True),
    ("2*Q == Q + 400", 400, 1, True),
    ("Q + 400 == 2*Q", 400, -1, True),
    ("sqrt(200 - Q) >= 1", 199, -2, False),
    ("log(Q - 400) >= 0", 401, 1, False),
    ("exp(Q/50) <= 100", 50 * np.log(100), 0.5, True),
]


@pytest.mark.parametrize("seed, writing", list(enumerate(WRITINGS)), ids=[writing[0] for writing in WRITINGS])
@pytest.mark.parametrize("sense", [1, -1], ids=["cost", "profit"])
def test_signs_and_units_however_a_rule_is_written(seed, writing, sense):
    rule, lot, movement, loosens = writing
    problem = EOQ if sense > 0 else fl.Problem("custom", profit="500 - 10400/Q - 0.1125*Q", decisions={"Q": {"min": 0}})
    solution = problem.with_rule("rule", rule).solve(solver=route_for(seed + (sense > 0)))
    assert_checked(solution)
    assert solution.decisions["Q"] == approx(lot, rel=1e-9)
    rise = eoq_slope(lot) * movement
    expected = [approx(-rise if loosens else rise, rel=1e-6), approx(sense * rise, rel=1e-6), 0, True]
    assert list(solution.constraints.loc["rule"]) == expected


@pytest.mark.parametrize(
    "rule, slack",
    [("Q <= 400", 400 - BEST_LOT), ("2*Q >= 100", 2 * BEST_LOT - 100), ("Q <= 304.0468", 304.0468 - BEST_LOT)],
)
def test_a_loose_rule_has_slack_and_no_price(rule, slack):
    assert list(ruled(EOQ, rule=rule).solve().constraints.loc["rule"]) == [0, 0, approx(slack, abs=1e-8), False]


@pytest.mark.parametrize(
    "rule, meaning, factor",
    [
        ("w*Q <= 600", {}, 8),
        ("w*Q <= 600", {"necessity": 0.75}, 7),
        ("w*Q <= 600", {"possibility": 0.5}, 2.5),
        ("w*Q <= 600", {"possibility": 1}, 3),
        ("w*Q <= 600", {"defuzzified": True}, 4),
        ("w*Q == 600", {}, 4),
        ("w*Q >= 3000", {}, 2),
        ("w*Q >= 3000", {"necessity": 0.25}, 2.75),
        ("w*Q >= 3000", {"possibility": 0.25}, 7),
        ("-w*Q >= -600", {"necessity": 0.75}, 7),
    ],
)
def test_what_a_fuzzy_rule_means(rule, meaning, factor):
    solution = EOQ.with_rule("room", rule, parameters={"w": [2, 3, 4, 8]}, **meaning).solve()
    bound = float(rule.split()[-1])
    lot = abs(bound) / factor
    assert solution.decisions["Q"] == approx(lot, rel=1e-9)
    assert solution.constraints.shadow_price["room"] == approx(eoq_slope(lot) * lot / bound)


@pytest.mark.parametrize("arithmetic, factor", [("function", 3.5), ("alpha-cut", 3), ("extension", 3)])
def test_a_rule_follows_the_problem_s_arithmetic(arithmetic, factor):
    parameters = {"u": [0.5, 1, 3], "v": [0.5, 1, 2]}  # at the level 1/2: halfway from 1 to 6, or 2*1.5
    problem = EOQ.with_values(arithmetic=arithmetic).with_rule(
        "r", "u*v*Q <= 600", parameters=parameters, necessity=0.5
    )
    assert problem.solve().decisions["Q"] == approx(600 / factor)


def test_a_level_has_no_effect_once_the_parameters_are_crisp():
    problem = EOQ.with_values(arithmetic="defuzzify-first")
    solution = problem.with_rule("room", "w*Q <= 600", parameters={"w": [2, 3, 4, 8]}, necessity=0.75).solve()
    assert solution.decisions["Q"] == approx(150)
    assert warns(solution, "defuzzify-first")


MEANINGS = [{}, {"necessity": 0.7}, {"possibility": 0.6}, {"defuzzified": True}]
# With w = (2, 3, 4, 8), each body and the bound that a lot of q would about meet.
BODIES = [
    ("w*Q <=", lambda q: 1.5 * q),
    ("w*Q >=", lambda q: 9 * q),
    ("-1e4*w*Q >=", lambda q: -1.5e4 * q),
    ("w*Q ==", lambda q: 3 * q),
    ("w*Q^2/1e6 ==", lambda q: 8e-6 * q**2),
    ("1e-3 <= w*sqrt(Q) <=", lambda q: 1.7 * q**0.5),
    ("w*demand/Q + log(Q) <=", lambda q: 500 / q + np.log(9 * q) + 1),
]


@pytest.mark.parametrize("seed", range(28))
def test_a_random_binding_rule_is_worth_its_finite_difference(seed):
    rng, model = np.random.default_rng(seed), reference.MODELS[seed % 8]
    keys = reference.random_problem(
        model,
        rng,
        arithmetic=str(rng.choice(["function", "alpha-cut"])),
        defuzzifier=str(rng.choice(reference.DEFUZZIFIERS)),
        decisions={reference.INTEGERS[model]: int(rng.integers(1, 5))} if model in reference.INTEGERS else {},
    )
    problem, (body, bound_at) = fl.Problem(**keys), BODIES[seed % 7]
    meaning, bound = {} if "==" in body else MEANINGS[seed % 4], bound_at(problem.solve().decisions["Q"])

    def solved(bound):
        changed = problem.with_rule("rule", f"{body} {bound}", parameters={"w": [2, 3, 4, 8]}, **meaning)
        return changed.solve(solver=route_for(seed))

    entry, rise = solved(bound).constraints.loc["rule"], slope(lambda at: solved(at).objective, bound)
    assert entry.binding and rise != 0
    assert entry.shadow_price == approx(rise, rel=1e-4)
    assert entry.multiplier == approx(rise if body.endswith(">=") else -rise, rel=1e-4)


@pytest.mark.parametrize(
    "example, changes, body, bound, meaning",
    [
        ("trade-credit", {}, "Q[4] - Q[1] >=", 200, {}),
        ("trade-credit", {"defuzzifier": "centroid"}, "Q[3]/Q[2] >=", 1.2, {}),
        ("trade-credit", {}, "Q[2] ==", 1000, {}),
        ("trade-credit", {"n": "free"}, "Q/n <=", 300, {"possibility": 0.5}),
        ("eoq-backorders", {}, "b <=", 5, {}),
        ("lead-time", {}, "crash_cost >=", 30, {}),
        ("lead-time", {"k": "free"}, "expected_shortage/Q <=", 1e-4, {"necessity": 0.9}),
        ("lead-time", {"k": "free"}, "reorder_point <=", 80, {}),
        ("price-dependent-demand", {}, "Q <=", 100, {}),
    ],
)
def test_rules_on_vertices_and_outputs(example, changes, body, bound, meaning):
    def solved(bound):
        return fl.example(example).with_values(changes).with_rule("rule", f"{body} {bound}", **meaning).solve()

    entry = solved(bound).constraints.loc["rule"]
    assert entry.binding
    assert entry.shadow_price == approx(slope(lambda at: solved(at).objective, bound), rel=1e-4)
    assert abs(entry.multiplier) == abs(entry.shadow_price) > 0


def test_a_cap_on_the_worst_cost_moves_the_lot(route):
    parameters = {"demand": [900, 1000, 3000], "order_cost": 10, "holding_cost": 2}
    solution = fl.Problem("eoq", parameters=parameters, constraints={"worst": "cost <= 350"}).solve(solver=route)
    assert solution.decisions["Q"] == approx(150)  # the smaller root of 30000/Q + Q = 350
    assert solution.fuzzy_objective.vertices[3] == approx(350)
    assert solution.constraints.shadow_price["worst"] == approx((1 - 79000 / 6 / 150**2) / (1 - 30000 / 150**2))


def test_an_extra_cost_joins_the_objective_through_a_definition():
    keys = EOQ.to_dict() | {"extra_cost": "price*emissions", "definitions": {"emissions": "2*demand/Q"}}
    keys["parameters"]["price"] = [1, 2, 9]
    solution = fl.Problem(**keys).solve()
    assert solution.objective == approx(2 * np.sqrt(1300 * (8 + 2 * 3) * 0.1125))


@pytest.mark.parametrize(
    "first, second", [("Q <= 250", "2*Q <= 500"), ("Q <= 250", "Q >= 250"), ("Q == 250", "2*Q == 500")]
)
def test_dependent_rules_warn_and_share_one_price(first, second, route):
    solution = ruled(EOQ, first=first, second=second).solve(solver=route)
    prices = solution.constraints.shadow_price
    assert prices["first"] + (2 if "2*" in second else 1) * prices["second"] == approx(eoq_slope(250))
    assert warns(solution, "not unique") and warns(solution, "first") and warns(solution, "second")


def test_independent_rules_do_not_warn():
    assert ruled(TRADE_CREDIT, top="Q[4] >= 1400", foot="Q[1] <= 900").solve().warnings == []


@pytest.mark.parametrize(
    "rule, lot",
    [
        ("log(Q - 400) + log(402 - Q) >= -1", 401 - np.sqrt(1 - np.exp(-1))),
        ("sqrt(Q - 1e6) >= 10", 1e6 + 100),
        ("log(0.01 - Q) >= -6", 0.01 - np.exp(-6)),
        ("normal_cdf((Q - 400)/20) >= 0.95", 400 + 20 * 1.6448536269514722),
        ("(Q - 300)^2 >= 2500", 350),
        ("Q^2 - 700*Q + 120000 == 0", 300),
    ],
)
def test_a_start_is_found_inside_the_domain_and_on_the_better_side(rule, lot, route):
    solution = ruled(EOQ, rule=rule).solve(solver=route)
    assert (solution.decisions["Q"], solution.objective) == approx((lot, eoq_cost(lot)), rel=1e-8)
