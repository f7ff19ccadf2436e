"""The shipped examples with cases and integrals, each against a calculation that shares nothing with the solver."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize, minimize_scalar
from support import assert_checked, custom, slope

import fuzzylot as fl


def graded(vertices):
    return float(np.dot(vertices, [1, 4, 1]) / 6)


def least(cost, low, high):
    """The least value within the bounds or on one of them, and where."""
    inner = minimize_scalar(cost, bounds=(low, high), method="bounded", options={"xatol": 1e-11}).x
    return min((cost(x), x) for x in (low, inner, high))


def check(name, objective, **decisions):
    solution = fl.example(name).solve()
    assert_checked(solution)
    assert (solution.objective, solution.optimality) == (approx(objective, rel=1e-8), "global")
    assert solution.decisions == approx(decisions, rel=1e-5)
    return solution


def goyal(M=45 / 365):
    """The square roots of Goyal (1985). What is subtracted takes the opposite vertex, which a graded mean ignores."""
    D, A = graded([2200, 2500, 3000]), graded([130, 150, 160])
    long = max(np.sqrt((2 * A + D * 25 * M**2 * 0.06) / (D * (3 + 25 * 0.15))), M)
    short = min(np.sqrt(2 * A / (D * (3 + 25 * 0.09))), M)
    return min(
        (A / long + 1.5 * D * long + 25 * D * (0.15 * (long - M) ** 2 - 0.09 * M**2) / (2 * long), long),
        (A / short + 1.5 * D * short - 25 * D * 0.09 * (M - short / 2), short),
    )


def test_the_credit_period_alone_in_a_sweep_and_in_its_sensitivity():
    cost, T = goyal()
    check("credit-period", cost, T=T)
    periods = np.linspace(0.02, 0.4, 20)
    table = fl.sweep(fl.example("credit-period"), vary={"M": periods})
    assert list(table.objective) == approx([goyal(M)[0] for M in periods], rel=1e-9)
    assert (set(table.case), set(table.optimality)) == ({"T >= M", "T < M"}, {"global"})
    elasticities = fl.sensitivity(fl.example("credit-period")).to_dict()["elasticities"]
    (elasticity,) = (row["elasticity"] for row in elasticities if row["parameter"] == "M")
    assert elasticity == approx(slope(lambda M: goyal(M)[0], 45 / 365) * 45 / 365 / cost, rel=1e-5)


DEMAND, ORDERING = graded([4200, 5000, 5600]), graded(np.multiply([4200, 5000, 5600], [40, 49, 60]))


def test_the_all_units_discount():
    tiers = (5, 1, 1000), (4.85, 1000, 2500), (4.75, 2500, 1e5)
    cost, Q = min(least(lambda Q, p=p: p * DEMAND + ORDERING / Q + 0.1 * p * Q, *ends) for p, *ends in tiers)
    check("all-units-discount", cost, Q=Q)


def test_the_incremental_discount():
    def cost(Q):
        bill = 5 * min(Q, 1000) + 4.6 * np.clip(Q - 1000, 0, 1500) + 4.4 * max(Q - 2500, 0)
        return (ORDERING + bill * DEMAND) / Q + 0.1 * bill

    best, Q = min(least(cost, *ends) for ends in ((1, 1000), (1000, 2500), (2500, 1e5)))
    check("incremental-discount", best, Q=Q)


def test_the_two_warehouses():
    D = np.array([2600, 3000, 3600])

    def cost(Q):
        rented = graded([1, 1.5, 2.5]) * (Q - 400) ** 2 / (2 * Q) + 15 * graded(D) / Q
        return graded(D * [200, 220, 250]) / Q + 1.25 * Q + rented * (Q > 400)

    best, Q = min(least(cost, 1, 400), least(cost, 400, 1e4))
    check("two-warehouses", best, Q=Q)


def test_the_weibull_decay():
    def cost(x):
        t1, T = x

        def stock(t):
            return 600 * quad(lambda u: np.exp(0.25 * (u**1.4 - t**1.4)), t, t1, epsabs=1e-12)[0]

        waiting = 600 * ((T - t1) / 2 - np.log1p(2 * (T - t1)) / 4)
        holding = graded([3, 4, 4.5]) * quad(stock, 0, t1, epsabs=1e-10)[0]
        return (
            graded([90, 100, 120]) + holding + 15 * (stock(0) - 600 * t1) + (graded([8, 10, 13]) + 12) * waiting
        ) / T

    best = minimize(cost, [0.24, 0.3], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    check("weibull-decay", best.fun, t1=best.x[0], T=best.x[1])


def test_the_stock_equation_and_what_its_series_costs():
    D, theta = np.array([90, 100, 120]), np.array([0.5, 0.8, 1])

    def cost(T):
        return graded((400 + (1 + 5 * theta) * D * (np.expm1(theta * T) - theta * T) / theta**2) / T)

    best, T = least(cost, 0.01, 4)
    check("stock-equation", best, T=T)
    by_series = np.sqrt(800 / graded((1 + 5 * theta) * D))
    assert fl.example("stock-equation").with_values(T=by_series).solve().objective == approx(cost(by_series), rel=1e-8)


def test_the_joint_replenishment():
    items = fl.example("joint-replenishment").to_dict()["items"]
    k, holding = np.array([(item["k"], item["h"] * graded(item["D"]) / 2) for item in items]).T
    m = np.array(list(product(range(1, 13), repeat=len(items))))
    ordering, stock = 120 + (k / m).sum(axis=1), m @ holding
    best = np.argmin(ordering * stock)
    solution = check("joint-replenishment", 2 * np.sqrt(ordering * stock)[best], T=np.sqrt(ordering / stock)[best])
    assert [item["decisions"]["m"] for item in solution.items.values()] == list(m[best])


def test_a_rough_integral_is_refined_until_it_is_accurate():
    solution = custom(
        "9/T + integral(0.2*t^(-0.8) + sin(30*t)^2/99, t, 0, T) + T^2", {"T": {"min": 1, "max": 3}}
    ).solve()
    T = solution.decisions["T"]
    assert solution.objective == approx(9 / T + T**0.2 + (T / 2 - np.sin(60 * T) / 120) / 99 + T**2, rel=1e-8)


def test_the_ends_of_a_fuzzy_integrand_swap_where_a_factor_changes_sign():
    problem = custom("9/T + integral(x*(t - 0.5), t, 0, T)", {"T": {"min": 1, "max": 3}}, parameters={"x": [2, 3, 5]})
    solution = problem.solve()
    T = solution.decisions["T"]
    ends = [9 / T + late * (T - 0.5) ** 2 / 2 - early / 8 for early, late in ((5, 2), (2, 5))]
    assert solution.fuzzy_objective.support == approx(ends, rel=1e-9)


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("integral(1/t, t, 0, T)", r"integral\(1/t, t, 0, T\).*diverges"),
        ("integral(t^(-1.5), t, 0, T)", "diverges"),
        ("integral(1/(t - 0.5)^2, t, 0, T)", "diverges"),
        ("integral(1/(t - T/2)^2, t, 0, T)", r"integral\(1/\(t - T/2.*no value at a point between the limits"),
        ("I(T + 1)", r"ode\(I\^2, t, 0, 1\).*blows up"),
    ],
)
def test_what_has_no_value_is_named(term, words):
    with pytest.raises(fl.InputError, match=words):
        custom(f"1/T + {term}", {"T": {"min": 1, "max": 3}}, definitions={"I(t)": "ode(I^2, t, 0, 1)"}).solve(
            locally=True
        )


@pytest.mark.parametrize("horizon", [1e3, 1e6])
@pytest.mark.parametrize("undiscounted", [0, 1])
def test_a_present_value_over_a_long_horizon(horizon, undiscounted):
    cost = f"60000/Q + integral(Q*(0.15*exp(-0.1*t) + {undiscounted}/H), t, 0, H)"
    solution = custom(cost, {"Q": {"min": 1, "max": 5000}}, parameters={"H": horizon}).solve(locally=True)
    assert solution.objective == approx(2 * (60000 * (1.5 + undiscounted)) ** 0.5, rel=1e-8)


def test_a_horizon_of_any_length():
    solution = custom("60000/Q + integral(Q*exp(-t), t, 0, 1e15)", {"Q": {"min": 1, "max": 5000}}).solve(locally=True)
    assert solution.objective == approx(2 * 60000**0.5, rel=1e-8)


@pytest.mark.parametrize("cost", ["(50 + integral(I(t), t, 0, T))/T", "T + I(3)"])
def test_a_stock_that_has_run_out_is_named(cost):
    with pytest.raises(fl.InputError, match="runs out"):
        custom(cost, {"T": 3}, definitions={"I(t)": "ode(-2*sqrt(I), t, 0, 4)"}).solve()
