"""Items as rows, against the whole Pyomo model, closed forms and brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx
from support import assert_checked, warns

import fuzzylot as fl
from fuzzylot.engine.compiled import ReadModel
from fuzzylot.solvers.decomposition import backend, combinations, search
from fuzzylot.solvers.decomposition.newton import End, Newton

COUNT = 30


@pytest.fixture
def only_rows(monkeypatch):
    """Even a few items are rows, and building the whole model is an error."""
    monkeypatch.setattr(backend, "FEW_ITEMS", 0)
    monkeypatch.setattr(ReadModel, "of", None)


class Stock:
    """Items whose cost is a/Q + b*Q."""

    def __init__(self, count=COUNT, seed=0):
        rng = np.random.default_rng(seed)
        self.demand, self.holding = rng.uniform(500, 5000, count), rng.uniform(1, 9, count)
        self.space, self.most = rng.uniform(0.2, 3, count), rng.uniform(80, 400, count)
        self.a, self.b = 50 * self.demand * (0.8 + 4 + 1.3) / 6, self.holding / 2
        self.items = [
            {"name": f"P{i}", "demand": [0.8 * d, d, 1.3 * d], "holding_cost": h, "space": s, "most": m}
            for i, (d, h, s, m) in enumerate(zip(self.demand, self.holding, self.space, self.most, strict=True))
        ]

    def problem(self, model="eoq", parameters=None, **keys):
        return fl.Problem(model, items=self.items, parameters={"order_cost": 50} | (parameters or {}), **keys)


def decided(solution, name):
    return np.array([item["decisions"][name] for item in solution.items.values()])


def least_under_a_rule(a, b, space, room, low=0.0, high=np.inf):
    """By bisection on the price, the least sum of a/Q + b*Q with sum(space*Q) <= room. Items are the last axis."""
    cheap, dear = np.zeros((*a.shape[:-1], 1)), 1e7
    for _ in range(70):
        price = (cheap + dear) / 2
        lots = np.clip(np.sqrt(a / (b + price * space)), low, high)
        over = (space * lots).sum(axis=-1, keepdims=True) > room
        cheap, dear = np.where(over, price, cheap), np.where(over, dear, price)
    return np.where(price[..., 0] < 1e6, (a / lots + b * lots).sum(axis=-1), np.inf)[()], lots, price[..., 0][()]


RULES = {"cap": "Q <= most", "room": f"sum(space*Q) <= {170 * COUNT}"}


@pytest.mark.usefixtures("only_rows")
def test_thousands_of_items_with_a_cap_each_and_a_shared_rule():
    stock = Stock(3000)
    solution = stock.problem(constraints=RULES | {"room": "sum(space*Q) <= 5e5"}).solve()
    cost, lots, price = least_under_a_rule(stock.a, stock.b, stock.space, 5e5, high=stock.most)
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx(cost, rel=1e-12), "global")
    assert decided(solution, "Q") == approx(lots, rel=1e-10)
    plan = solution.plan
    assert plan.multiplier_room[0] == approx(price, rel=1e-10)
    assert list(plan.multiplier_cap) == approx(stock.a / lots**2 - stock.b - price * stock.space, abs=1e-8)


PROBLEMS = {
    "two rules that bind": {"constraints": RULES | {"lots": f"sum(holding_cost*Q) <= {400 * COUNT}"}},
    "a fuzzy lot": {"constraints": RULES, "quantity": "trapezoidal", "arithmetic": "alpha-cut"},
    "an equality with a negative price": {"constraints": {"all": f"sum(Q) == {900 * COUNT}"}},
    "two sides": {"constraints": {"all": f"{600 * COUNT} <= sum(Q) <= {700 * COUNT}"}},
    "a total of the data": {"constraints": {"room": "sum(space*Q)/2 <= sum(demand)/40"}},
    "bounds": {"constraints": {"room": RULES["room"]}, "decisions": {"Q": {"min": 70, "max": 200}}},
    "two decisions": {"constraints": RULES, "model": "eoq-backorders", "parameters": {"backorder_cost": [8, 9, 13]}},
    "layers": {
        "constraints": RULES,
        "parameters": {"order_cost": {"membership": [40, 50, 70], "non_membership": [30, 50, 90]}},
    },
    "a profit that only the rule bounds": {
        "model": "custom",
        "profit": "holding_cost*most*sqrt(Q) - order_cost*demand/1000",
        "decisions": {"Q": {"min": 0}},
        "constraints": {"room": RULES["room"]},
    },
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_rows_agree_with_the_whole_model(name, monkeypatch):
    problem = Stock().problem(**PROBLEMS[name])
    whole = fl.solve(problem.build(), locally=True)
    monkeypatch.setattr(ReadModel, "of", None)
    rows = problem.solve()
    assert_checked(rows)
    assert (rows.objective, rows.optimality) == (approx(whole.objective, rel=1e-9), "global")
    assert decided(rows, "Q") == approx(decided(whole, "Q"), rel=1e-6)
    assert sorted(rows.constraints.index) == sorted(whole.constraints.index)
    assert rows.constraints.loc[whole.constraints.index].to_numpy(float) == approx(
        whole.constraints.to_numpy(float), rel=1e-5, abs=1e-7
    )


@pytest.mark.parametrize("rule", [f"sum(space*Q)^2 <= {(170 * COUNT) ** 2}", "sum(space*Q)/sum(Q) <= 1.2"])
def test_what_does_not_separate_is_solved_whole(rule):
    problem = Stock().problem(constraints={"room": rule})
    assert problem.solve(locally=True).objective == approx(fl.solve(problem.build(), locally=True).objective, rel=1e-9)


def test_a_few_items_are_proved_one_by_one():
    keys = {"parameters": {"backorder_cost": 9}, "constraints": {"room": "sum(space*Q) <= 1500"}}
    problem = Stock(8).problem("eoq-backorders", **keys)
    unproved, proved = problem.solve(locally=True), problem.solve()
    assert (unproved.optimality, proved.optimality, warns(proved, "not proved")) == ("local", "global", False)
    assert proved.objective == approx(unproved.objective, rel=1e-10)


def test_a_linear_profit_has_no_price_that_settles_it_and_is_solved_whole():
    stock = Stock()
    keys = {"profit": "holding_cost*Q - order_cost", "decisions": {"Q": {"min": 0}}, "constraints": RULES}
    order = np.argsort(-stock.holding / stock.space)
    used = np.diff(np.minimum(np.cumsum((stock.space * stock.most)[order]), 170 * COUNT), prepend=0)
    assert stock.problem("custom", **keys).solve().objective == approx(
        used @ (stock.holding / stock.space)[order] - 50 * COUNT
    )


@pytest.mark.usefixtures("only_rows")
def test_the_optimiser_takes_over_where_newton_is_lost(monkeypatch):
    stock, run = Stock(), Newton.run

    def lost_in_some(self, x, *others):
        landing = run(self, x, *others)
        if len(x) == COUNT:
            landing.end[::3], landing.x[::3] = End.LOST, 1.0
        return landing

    monkeypatch.setattr(Newton, "run", lost_in_some)
    cost, *_ = least_under_a_rule(stock.a, stock.b, stock.space, 170 * COUNT, high=stock.most)
    assert stock.problem(constraints=RULES).solve().objective == approx(cost, rel=1e-10)


def test_a_point_that_fails_the_check_is_never_reported(monkeypatch):
    stock, run = Stock(), Newton.run
    monkeypatch.setattr(Newton, "run", lambda *given: (landing := run(*given))._replace(x=0.99 * landing.x))
    cost, *_ = least_under_a_rule(stock.a, stock.b, stock.space, 170 * COUNT, high=stock.most)
    assert stock.problem(constraints=RULES).solve().objective == approx(cost, rel=1e-10)


def runs(stock, most, rules):
    """A cost of a/Q*(1 + 6/m) + b*Q*(1 + m/2)."""
    cost = "order_cost*demand/Q*(1 + 6/m) + holding_cost*Q/2*(1 + m/2)"
    decisions = {"Q": {"min": 0}, "m": {"min": 1, "integer": True} | ({"max": most} if most else {})}
    return stock.problem("custom", cost=cost, decisions=decisions, constraints=rules)


@pytest.mark.usefixtures("only_rows")
@pytest.mark.parametrize("seed", range(4))
def test_the_gap_that_integers_leave_is_closed(seed):
    stock, m = Stock(5, seed), np.array(list(itertools.product(range(1, 7), repeat=5)), float)
    limit = [np.inf, 11.5, 2.3 * stock.holding.sum(), 13][seed]
    weights = stock.holding if seed == 2 else np.ones(5)
    m = m[m @ weights == limit] if seed == 3 else m[m @ weights <= limit]
    costs, _, prices = least_under_a_rule(stock.a * (1 + 6 / m), stock.b * (1 + m / 2), stock.space * m, 4000)
    rule = ["sum(m) >= 1", "sum(m) <= 11.5", f"sum(holding_cost*m) <= {limit}", "sum(m) == 13"][seed]
    solution = runs(stock, 6, {"room": "sum(space*Q*m) <= 4000", "runs": rule}).solve()
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx(costs.min(), rel=1e-9), "global")
    assert list(decided(solution, "m")) == list(m[costs.argmin()])
    assert list(solution.constraints.multiplier[["room", "runs"]]) == [approx(prices[costs.argmin()]), 0]


@pytest.mark.usefixtures("only_rows")
def test_items_that_are_alike_split_between_two_integers():
    stock = Stock(1)
    stock.items = [stock.items[0] | {"name": str(i)} for i in range(200)]
    solution = runs(stock, None, {"runs": "sum(m) <= 470.5"}).solve()
    two, three = (2 * np.sqrt(stock.a[0] * (1 + 6 / m) * stock.b[0] * (1 + m / 2)) for m in (2, 3))
    assert (solution.objective, solution.optimality) == (approx(130 * two + 70 * three, rel=1e-10), "global")
    assert list(solution.constraints.loc["runs"]) == [0, 0, approx(0.5), False]


@pytest.mark.usefixtures("only_rows")
def test_a_gap_that_stays_open_is_reported(monkeypatch):
    problem = runs(Stock(8), 6, {"runs": "sum(holding_cost*m) <= 70"})
    best = problem.solve().objective
    monkeypatch.setattr(combinations, "_KEPT", 1)
    monkeypatch.setattr(search, "_RECOVERIES_A_ROUND", 1)
    solution = problem.solve()
    assert (solution.optimality, warns(solution, "not proved global")) == ("local", True)
    assert solution.objective * (1 - solution.gap - 1e-12) <= best < solution.objective


@pytest.mark.usefixtures("only_rows")
def test_lots_in_whole_units_against_dynamic_programming():
    stock, room = Stock(12), 700
    keys = {"cost": "order_cost*demand/Q + holding_cost*Q/2", "decisions": {"Q": {"min": 1, "integer": True}}}
    solution = stock.problem("custom", constraints={"room": f"sum(ceil(space)*Q) <= {room}"}, **keys).solve()
    least = np.zeros(room + 1)
    for a, b, size in zip(stock.a, stock.b, np.ceil(stock.space).astype(int), strict=True):
        lots = np.arange(1, room // size + 1)[:, None]
        left = np.arange(room + 1) - size * lots
        least = np.where(left >= 0, least[left] + a / lots + b * lots, np.inf).min(axis=0)
    assert (solution.objective, solution.optimality) == (approx(least[-1], rel=1e-9), "global")


@pytest.mark.usefixtures("only_rows")
@pytest.mark.parametrize(("seed", "sign"), [(0, "<"), (1, "<"), (2, "<=")])
def test_price_breaks_against_every_combination_of_cases(seed, sign):
    stock, case = Stock(6, seed), np.array(list(itertools.product(range(3), repeat=6)))
    edges, prices = np.array([0, 150, 300, np.inf]), np.array([10, 9.8, 9.7])
    costs, lots, _ = least_under_a_rule(stock.a + 0 * case, stock.b, stock.space, 1500, edges[case], edges[case + 1])
    best = (costs := costs + prices[case] @ stock.a / 50).argmin()
    extra = f"demand*if(Q {sign} 150, 10, Q {sign} 300, 9.8, 9.7)"
    solution = stock.problem(extra_cost=extra, constraints={"room": "sum(space*Q) <= 1500"}).solve()
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx(costs[best], rel=1e-9), "global")
    assert decided(solution, "Q") == approx(lots[best])
    assert sum(item["objective"] for item in solution.items.values()) == approx(solution.objective, rel=1e-9)
    on_a_break = int(np.flatnonzero(lots[best] == 150)[0])
    edge = "Q >= 150" if sign == "<" else "Q > 150"
    assert edge in solution.items[f"P{on_a_break}"]["cases"]
    assert solution.constraints.multiplier[f"case {edge}[P{on_a_break}]"] > 0
    assert warns(solution, "only approached") == (sign == "<=")


@pytest.mark.usefixtures("only_rows")
def test_a_limit_that_a_rule_shuts_out_is_not_taken():
    solution = Stock(3).problem(extra_cost="demand*if(Q <= 150, 10, 5)", constraints={"cap": "Q <= 150"}).solve()
    assert [item["cases"] for item in solution.items.values()] == [["Q <= 150"]] * 3


@pytest.mark.parametrize("life", [np.inf, 0.4])
def test_joint_replenishment_past_the_limit_on_combinations(life):
    rng = np.random.default_rng(1)
    k, hD = rng.uniform(20, 80, 40), 10 ** rng.uniform(1.5, 4, 40)
    solution = fl.Problem(
        "custom",
        cost="300/T + sum(k/(m*T) + hD*m*T/2)",
        items=[{"k": a, "hD": b} for a, b in zip(k, hD, strict=True)],
        decisions={"T": {"min": 0, "shared": True}, "m": {"min": 1, "integer": True}},
        constraints={"life": f"m*T <= {life}"} if life < np.inf else {},
    ).solve()
    # Every choice of the integers that is best at some cycle, each at its own best cycle.
    cycles = np.geomspace(0.02, min(life, 1), 20_000)[:, None]
    m = np.unique(np.minimum(np.ceil(np.sqrt(0.25 + 2 * k / hD / cycles**2) - 0.5), np.floor(life / cycles)), axis=0)
    a, b = 300 + (k / m).sum(axis=1), (hD * m).sum(axis=1) / 2
    T = np.minimum(np.sqrt(a / b), life / m.max(axis=1))
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx((a / T + b * T).min(), rel=1e-8), "global")
    assert list(decided(solution, "m")) == list(m[(a / T + b * T).argmin()])


@pytest.mark.usefixtures("only_rows")
@pytest.mark.parametrize(
    ("rules", "conflict"),
    [
        ({"low": "Q >= 50", "room": "sum(space*Q) <= 30"}, ["room", "low"]),
        ({"room": "sum(space*Q) <= 3000", "lots": "sum(demand/Q) <= 600", "idle": "sum(Q) <= 1e9"}, ["room", "lots"]),
        ({"low": "Q >= 90", "room": "sum(Q) <= 1e9"}, ["cap[P{}]", "low[P{}]"]),
    ],
)
def test_a_conflict_is_named(rules, conflict):
    stock = Stock()
    with pytest.raises(fl.InfeasibleError) as caught:
        stock.problem(constraints={"cap": "Q <= most"} | rules).solve()
    first = (stock.most < 90).argmax()
    assert (caught.value.conflict, caught.value.proved) == ([name.format(first) for name in conflict], True)


@pytest.mark.usefixtures("only_rows")
def test_an_item_without_an_optimum_is_named():
    items = [item | {"order_cost": 50 * (item["name"] != "P3")} for item in Stock().items]
    with pytest.raises(fl.SolveError, match=r"Q\[P3\] nears 0") as caught:
        fl.Problem("eoq", items=items, constraints=RULES).solve()
    assert caught.value.status == "unbounded"


@pytest.mark.usefixtures("only_rows")
def test_shared_rules_that_repeat_one_another_are_told():
    solution = Stock().problem(constraints={"a": "sum(Q) == 4500", "b": "2*sum(Q) == 9000"}).solve()
    stock = Stock()
    cost, _, price = least_under_a_rule(stock.a, stock.b, 1.0, 4500)
    assert (solution.objective, solution.constraints.multiplier @ [1, 2]) == approx((cost, price))
    assert warns(solution, '"a", "b" bind together')


@pytest.mark.usefixtures("only_rows")
def test_a_sweep_and_a_time_limit():
    stock = Stock()
    problem = stock.problem(parameters={"limit": 1}, constraints=RULES | {"room": "sum(space*Q) <= limit"})
    table = fl.sweep(problem, vary={"limit": [3000, -1, 1e6]})
    assert list(table.status) == ["optimal", "infeasible", "optimal"]
    for row in (0, 2):
        cost, lots, price = least_under_a_rule(stock.a, stock.b, stock.space, table.limit[row], high=stock.most)
        assert list(table.loc[row, ["objective", "Q[P7]", "multiplier_room"]]) == approx(
            [cost, lots[7], price], abs=1e-7
        )
    with pytest.raises(fl.SolveError, match="time limit"):
        problem.solve(time_limit=1e-9)


def discounted(cost, count, decisions=(), **constraints):
    items = [{"name": f"P{i}", "K": 32_000} for i in range(count)]
    ranges = {name: {"min": 1, "max": 3000} for name in ["Q", *decisions]}
    return fl.Problem("custom", cost=cost, items=items, decisions=ranges, constraints=constraints)


def test_a_coupling_constraint_is_not_crossed_to_earn_every_item_its_discount():
    solution = discounted("K/Q + 2*Q - if(Q > 160, 250, 0)", 3, store="sum(Q) <= 480").solve()
    at_the_break, free = 32_000 / 160 + 320 - 250, 2 * np.sqrt(64_000)
    assert (solution.objective, solution.optimality) == (approx(2 * at_the_break + free, rel=1e-9), "global")
    assert sum(Q > 160 for Q in decided(solution, "Q")) == 2 and warns(solution, "only approached")


def test_a_case_that_an_equality_leaves_empty_does_not_win():
    problem = discounted("K/Q + 2*Q + K/R + 2*R - if(Q > R, 250, 0)", 2, ["R"], same="Q == R")
    assert problem.solve().objective == approx(8 * np.sqrt(64_000))


def test_items_that_must_pass_a_step_do_not_fit_at_its_edge():
    with pytest.raises(fl.InfeasibleError):
        discounted("K/Q + 2*Q", 3, trucks="ceil(Q/80) >= 3", store="sum(Q) <= 480").solve()
