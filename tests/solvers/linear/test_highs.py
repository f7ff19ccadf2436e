"""Linear problems, against dynamic programming, enumeration of vertices and finite differences."""

import itertools

import numpy as np
import pytest
from pytest import approx
from support import EOQ, assert_checked, custom, ruled, warns

import fuzzylot as fl

POSITIVE, SWITCH = {"min": 0}, {"min": 0, "max": 1, "integer": True}


def product_mix(**values):
    """The textbook's: at the stated data the best is x = 2 and y = 6, with duals 0, 1.5 and 1."""
    problem = fl.Problem(
        "custom",
        profit="3*x + p*y",
        parameters={"p": 5, "second": 12, "third": 18},
        decisions={"x": POSITIVE, "y": POSITIVE},
        constraints={"a": "x <= 4", "b": "2*y <= second", "c": "3*x + 2*y <= third"},
    )
    return problem.with_values(values)


def test_a_vertex_and_its_duals():
    solution = product_mix().solve()
    assert_checked(solution)
    assert (solution.decisions, solution.objective, solution.warnings) == ({"x": 2, "y": 6}, 36, [])
    assert list(solution.constraints.shadow_price) == approx([0, 1.5, 1])
    assert (solution.solver["name"], solution.optimality) == ("highs", "global")
    assert solution.to_dict()["proof"] == ["linear programming duality"]


def test_a_named_solver_is_used_or_refused():
    by_ipopt = product_mix().solve(solver="casadi")
    assert (by_ipopt.solver["name"], by_ipopt.objective) == ("casadi", approx(36))
    assert product_mix().solve(solver="highs").solver["name"] == "highs"
    with pytest.raises(fl.InputError, match="only linear"):
        EOQ.solve(solver="highs")


def test_fuzzy_coefficients_stay_linear():
    solution = product_mix(p=[4, 5, 9]).solve()
    assert (solution.objective, solution.solver["name"]) == (approx(6 + 6 * 5.5), "highs")


def test_a_tie_is_pointed_out_and_a_degenerate_vertex_is_not_taken_for_one():
    assert warns(product_mix(p=2).solve(), "optimum is not unique")
    degenerate = product_mix(third=24).solve()
    assert warns(degenerate, "multipliers are not unique") and not warns(degenerate, "optimum is not unique")


def test_a_sweep_gives_each_scenario_its_own_vertex():
    table = fl.sweep(product_mix(), vary={"p": [1, 5], "third": [-1, 18]})
    assert table.status.tolist() == ["infeasible", "optimal"] * 2
    assert table.objective.dropna().tolist() == approx([15, 36])


def test_a_conflict_is_irreducible():
    with pytest.raises(fl.InfeasibleError) as caught:
        ruled(product_mix(), much="x + y >= 8.5", idle="x >= 1").solve()
    assert (sorted(caught.value.conflict), caught.value.proved) == (["b", "c", "much"], True)


def test_unbounded_is_proved_by_a_ray_alone():
    with pytest.raises(fl.SolveError, match="keeps improving") as linear:
        ruled(custom("x - 2*y", {"x": POSITIVE, "y": POSITIVE}), near="y <= x + 3").solve()
    with pytest.raises(fl.SolveError) as curved:
        custom("-Q + 1e-25*Q^2", {"Q": POSITIVE}).solve()
    assert (linear.value.to_dict()["status"], linear.value.to_dict()["proved"]) == ("unbounded", True)
    assert not curved.value.proved


@pytest.mark.parametrize("big", [600, 1e7, 1e10])
def test_lot_sizing_matches_wagner_and_whitin_however_big_the_m(big):
    rng = np.random.default_rng(3)
    demand, setup, periods = rng.integers(10, 70, 12), rng.integers(70, 130, 12), range(12)
    solution = custom(
        " + ".join(f"{setup[t]}*y{t} + I{t}" for t in periods),
        {f"{name}{t}": SWITCH if name == "y" else POSITIVE for t in periods for name in "xIy"},
        constraints={f"flow{t}": f"I{t} == {f'I{t - 1}' if t else 0} + x{t} - {demand[t]}" for t in periods}
        | {f"on{t}": f"x{t} <= {big}*y{t}" for t in periods},
    ).solve()
    least = [0]
    for end in range(1, 13):
        least.append(min(least[t] + setup[t] + demand[t:end] @ np.arange(end - t) for t in range(end)))
    assert_checked(solution)
    assert (solution.objective, solution.optimality, solution.gap <= 2e-6) == (approx(least[-1]), "global", True)


@pytest.mark.parametrize("seed", range(12))
def test_random_programs_in_any_units_against_all_their_vertices(seed):
    rng = np.random.default_rng(seed)
    A, b, cost = rng.uniform(-1, 4, (4, 3)), rng.uniform(5, 20, 4), rng.uniform(-5, 2, 3)
    normals, limits = np.vstack([A, np.eye(3), -np.eye(3)]), np.r_[b, np.full(3, 9), np.zeros(3)]
    bases = [list(basis) for basis in itertools.combinations(range(10), 3)]
    corners = [np.linalg.solve(normals[i], limits[i]) for i in bases if abs(np.linalg.det(normals[i])) > 1e-9]
    least = min(cost @ x for x in corners if (normals @ x <= limits + 1e-9).all())
    units, weights, money = (
        10.0 ** rng.integers(-6, 10, 3),
        10.0 ** rng.integers(-6, 10, 4),
        10.0 ** rng.integers(-8, 9),
    )

    def linear(coefficients):
        return " + ".join(f"({a!r})*x{j}" for j, a in enumerate((coefficients / units).tolist()))

    solution = custom(
        linear(cost * money),
        {f"x{j}": {"min": 0, "max": 9 * unit} for j, unit in enumerate(units.tolist())},
        constraints={f"c{i}": f"{linear(A[i] * weights[i])} <= {float(b[i] * weights[i])!r}" for i in range(4)},
    ).solve()
    assert_checked(solution)
    assert (solution.objective / money, solution.optimality, solution.solver["name"]) == (
        approx(least),
        "global",
        "highs",
    )
