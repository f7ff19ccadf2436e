"""Derived formulas against hand results, at other data than those that they were derived at."""

import json
import math
import subprocess
import sys
import time

import numpy as np
import pytest
import reference
import sympy
from formula_values import names_at, optimum_at, value_of
from scipy import optimize, stats

import fuzzylot as fl
from fuzzylot.cli import main
from fuzzylot.formulations.closed_forms.closed_form import closed_form
from fuzzylot.studies.deriving import checks, derivation, elimination
from fuzzylot.studies.deriving.deadline import OutOfTime, within

DATA = {"D": [700, 1100, 1200], "K": [30, 45, 50, 80], "h": [1, 2, 4]}
OTHER = {"D": [500, 900, 2000], "K": [20, 21, 60, 61], "h": [2, 2.5, 7]}
ORDERING, HOLDING = (20 * 500 + 2 * 21 * 900 + 2 * 60 * 900 + 61 * 2000) / 6, (2 + 4 * 2.5 + 7) / 6


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    monkeypatch.setattr(checks, "SPREADS", (0.1, 0.01, 0.01))


def lots(cost="K*D/Q + h*Q/2", more=None, decisions=None, **keys):
    decisions = decisions or {"Q": {"min": 1}}
    return fl.Problem("custom", cost=cost, parameters=DATA | (more or {}), decisions=decisions, **keys)


def crisp(cost, parameters, **decisions):
    return fl.Problem("custom", cost=cost, parameters=parameters, decisions=decisions)


def derived(problem, **options):
    found = fl.derive(problem, **options).to_dict()
    assert not found["failed"] and not found["not_derived"] and found["checked"] > 1
    return found


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code, *capsys.readouterr()


def skewed(parameters):
    """Wider to the right, so that a formula with a wrong vertex fails."""
    return {
        name: [x * (1.03 + 0.02 * i) for i, x in enumerate(value)] if isinstance(value, list) else 1.04 * value
        for name, value in parameters.items()
    }


@pytest.mark.parametrize(
    "paper", ["trade-credit", "jit-deliveries", "joint-backorders", "adjustable-rate", "lead-time"]
)
def test_each_paper_has_its_built_in_closed_form(paper):
    problem = fl.example(paper)
    if paper == "lead-time":  # with an error in the mean, its built-in closed form needs L to be given
        problem = problem.with_values(L=8)
    found, data = derived(problem), skewed(problem.to_dict()["parameters"])
    formula = closed_form(problem.with_values(data)._statement)
    given = {name: x[0] for name, x in formula.decisions.items() if name in ("n", "K", "m", "k", "L")}
    names = optimum_at(found, {p.name: p.default for p in problem._statement.model.parameters} | data | given)
    assert names["objective"] == pytest.approx(formula.objective[0], rel=1e-8)
    assert names["Q"] == pytest.approx(formula.decisions["Q"][0], rel=1e-8)
    order = {name: value_of(text, names) for name, text in found["multipliers"].items() if name.startswith("order")}
    assert len(order) == (3 if problem.quantity == "trapezoidal" else 0)
    assert order == pytest.approx({name: formula.multipliers[name][0] for name in order}, rel=1e-8)
    assert all(value_of(text, names) for text in [*found["holds_if"], *found["integers"].values()])


def test_lead_time_has_the_two_equations_that_are_iterated():
    problem = fl.example("lead-time").with_values(
        k="free", demand=600, backorder_fraction=0.5, lead_time_demand_error=0
    )
    found = derived(problem)
    assert found["closed_form"] == {"L": "4"}
    names = names_at(found, problem.to_dict()["parameters"] | {"Q": 130, "k": 1.2})
    (lot, by_k), (factor, by_lot) = (found["equations"][name].split(" == ") for name in ("Q", "k"))
    penalty, shortage = 50 + 150 * 0.5, 7 * 2 * (stats.norm.pdf(1.2) - 1.2 * stats.norm.sf(1.2))
    assert lot == "Q" and value_of(by_k, names) == pytest.approx(math.sqrt(60 * (222.4 + penalty * shortage)))
    assert factor == "k" and stats.norm.sf(value_of(by_lot, names)) == pytest.approx(2600 / (1300 + 600 * penalty))


@pytest.mark.parametrize(
    ("model", "arithmetic", "defuzzifier"),
    [
        ("epq", "alpha-cut", "signed-distance"),
        ("eoq-backorders", "extension", "graded-mean"),
        ("eoq", "function", "centroid"),
        ("epq", "defuzzify-first", "centroid"),
    ],
)
def test_the_objective_is_the_references_under_each_method(model, arithmetic, defuzzifier):
    keys = fl.example(model).with_values(arithmetic=arithmetic, defuzzifier=defuzzifier).to_dict()
    found = fl.derive(fl.Problem(**keys)).to_dict()
    other, policy = keys | {"parameters": skewed(keys["parameters"])}, {"Q": 310.0, "x": 0.3}
    value = value_of(found["objective"], names_at(found, other["parameters"] | policy))
    assert not found["failed"] and value == pytest.approx(reference.objective(other, policy), rel=1e-8)


def test_a_binding_constraint_has_its_multiplier_and_its_condition():
    found = derived(lots(more={"w": [1, 2, 3], "W": 300}, constraints={"room": "w*Q <= W"}))
    for room in (200, 900):
        names = optimum_at(found, OTHER | {"w": [1, 2, 4], "W": room})
        assert names["Q"] == room / 4
        assert value_of(found["multipliers"]["room"], names) == pytest.approx(
            (ORDERING * 16 / room**2 - HOLDING / 2) / 4
        )
        assert all(value_of(text, names) for text in found["holds_if"]) == (room / 4 < (2 * ORDERING / HOLDING) ** 0.5)


@pytest.mark.parametrize("rule", ["Q == 2*y", "150 == Q + y", "40 <= Q - y <= 50"])
def test_equalities_and_ranges_take_the_solvers_signs(rule):
    problem = lots("K*D/Q + h*Q/2 + 900/y + y", decisions={"Q": {"min": 1}, "y": {"min": 1}}, constraints={"tie": rule})
    found, solution = derived(problem), problem.solve()
    price = value_of(found["multipliers"]["tie"], names_at(found, DATA | solution.decisions))
    assert price == pytest.approx(solution.constraints.loc["tie", "multiplier"], rel=1e-6)


def test_a_degree_of_feasibility_stays_a_symbol():
    rule = {"rule": "w*Q <= 200", "feasibility": "g"}
    found = derived(lots(more={"w": [1, 2, 4], "g": 0.7}, constraints={"room": rule}))
    names = optimum_at(found, OTHER | {"w": [2, 4, 10], "g": 0.25})
    assert names["Q"] == pytest.approx(200 / (0.75 * 3 + 0.25 * 7))


def test_vertices_that_stay_apart_have_an_entry_each():
    problem = lots(decisions={"Q": {"min": 1, "shape": "triangular"}}, constraints={"wide": "Q[3] >= 400"})
    names = optimum_at(derived(problem), OTHER)
    best = problem.with_values(OTHER).solve().decisions["Q"]
    assert [names[f"Q__{i}"] for i in (1, 2, 3)] == pytest.approx(best, rel=1e-7)


def test_the_integers_condition_picks_the_best_one():
    decisions = {"Q": {"min": 1}, "n": {"min": 1, "integer": True}}
    found = derived(lots("D*(S/n + K)/Q + Q/2*(v*(n - 1) + h)", {"S": 900, "v": 0.8}, decisions))
    for setup in (100, 700, 5000):
        names = [optimum_at(found, OTHER | {"S": setup, "v": 0.8, "n": n}) for n in range(1, 40)]
        meets = [value_of(found["integers"]["n"], each) for each in names]
        assert np.flatnonzero(meets).tolist() == [np.argmin([each["objective"] for each in names])]


def test_the_formulas_can_be_pasted_into_a_closed_form(tmp_path):
    decisions = {"Q": {"min": 1}, "B": {"min": 0}}
    problem = lots("K*D/Q + h*(Q - B)^2/(2*Q) + b*B^2/(2*Q)", {"b": [5, 6, 9]}, decisions)
    found = derived(problem)
    pasted = fl.Problem(**problem.to_dict() | {"closed_form": found["definitions"] | found["closed_form"]})
    pasted.save(tmp_path / "pasted.json")
    assert json.loads((tmp_path / "pasted.json").read_text())["format"] == 3
    assert fl.compare(pasted, trials=20).attrs["trials"]["agreeing"] == 20
    for table, words in (
        ({"Q": "c", "c": "3"}, "later entry"),
        ({"h": "1", "Q": "h"}, "in use"),
        ({"q": "2", "B": "1"}, '"Q"'),
    ):
        with pytest.raises(fl.InputError, match=words):
            fl.compare(fl.Problem(**problem.to_dict() | {"closed_form": table}))


def test_constants_stay_exact_and_users_names_win():
    found = derived(
        crisp("E/(3*x) + gamma*x*log(2)/7 + pi + 0.15*I", {"E": 9, "gamma": 2, "pi": 1, "I": 4}, x={"min": 0.1})
    )
    assert found["closed_form"]["x"] == "sqrt(7*E/(3*gamma*log(2)))" and "3*I/20" in found["objective"]


def decay():
    return fl.Problem(
        "custom",
        cost="(K + h*integral(I(t), t, 0, T))/T",
        parameters={"K": 80, "h": 2, "D": 500, "theta": 0.2},
        decisions={"T": {"min": 0.01, "max": 2}},
        definitions={"I(t)": "ode(-theta*I - D, t, T, 0)"},
    )


def test_decay_has_its_transcendental_equation():
    found, data = derived(decay()), {"K": 60, "h": 3, "D": 400, "theta": 0.7}
    best = optimize.minimize_scalar(lambda T: (60 + 1200 * (math.expm1(0.7 * T) - 0.7 * T) / 0.49) / T, bounds=(0.1, 1))
    left, right = found["equations"]["T"].split(" == ")
    root = optimize.brentq(lambda T: value_of(f"{left} - ({right})", names_at(found, data | {"T": T})), 0.1, 1)
    assert not found["closed_form"] and root == pytest.approx(best.x, abs=1e-4)


def test_an_integral_is_split_where_its_case_changes():
    problem = crisp(
        "K/T + integral(h*max(t - M, 0)*exp(-t), t, 0, T) + T", {"K": 2, "h": 3, "M": 0.4}, T={"min": 0.5, "max": 3}
    )
    found = derived(problem)
    value = value_of(found["objective"], {"K": 0, "h": 1, "M": 1, "T": 2})
    assert value == pytest.approx(2 + math.exp(-1) - 2 * math.exp(-2)) and "integral" not in found["objective"]


def test_an_integral_without_a_formula_is_differentiated_standing():
    found = derived(
        crisp("(K + integral(exp(a*t^b), t, 0, T)*T)/T", {"K": 2, "a": 0.3, "b": 1.5}, T={"min": 0.1, "max": 4})
    )
    assert "integral(" in found["objective"]
    assert value_of(found["gradient"]["T"], {"K": 5, "a": 0.2, "b": 2.5, "T": 2}) == pytest.approx(
        math.exp(0.2 * 2**2.5) - 5 / 4
    )


def test_a_series_gives_the_textbook_formula_and_says_what_it_costs():
    problem = crisp(
        "(K + h*D*(exp(a*T) - 1 - a*T)/a^2)/T", {"K": 80, "h": 2, "D": 500, "a": 0.2}, T={"min": 0.01, "max": 2}
    )
    found = derived(problem, series={"a": 0})
    assert found["closed_form"]["T"] == "sqrt(2*K/(D*h))"
    assert found["series"]["exact_objective"] == pytest.approx((80 + 1000 * (math.expm1(0.08) - 0.08) / 0.04) / 0.4)
    found = derived(decay().with_values(K=[70, 80, 120]), series={"theta": 2})
    names = names_at(found, {"K": [0, 0, 6], "h": 1, "D": 24, "theta": 3, "T": 1})
    assert value_of(found["objective"], names) == pytest.approx(1 + 12 + 12 + 9)


def test_items_have_the_formulas_of_a_typical_one():
    found = derived(fl.example("joint-replenishment"))
    assert found["closed_form"]["T"] == "sqrt(2*(K + sum(k/m))/sum(C1*h*m))"
    assert found["integers"] == {"m": "m*(m - 1) <= 2*k/(C1*h*T^2) <= m*(m + 1)"}
    items = [{"name": "a", "D": 900, "w": 1}, {"name": "b", "D": 400, "w": 3}]
    shelf = fl.Problem(
        "custom", cost="50*D/Q + Q", items=items, decisions={"Q": {"min": 1}}, constraints={"room": "sum(w*Q) <= 300"}
    )
    assert derived(shelf)["equations"] == {"Q": "Q == sqrt(50*D/(lambda1*w + 1))", "lambda1": "sum(w*Q) == 300"}


def test_a_set_has_the_formulas_of_a_typical_member():
    keys = {
        "sets": {"i": ["a", "b"]},
        "cost": "sum(K*D[i]/Q[i] + h[i]*Q[i]/2, i)",
        "parameters": {"K": [40, 50, 70], "D[i]": [[100, 200, 300], [400, 500, 700]], "h[i]": [1, 2]},
        "decisions": {"Q[i]": {"min": 1}},
    }
    found = derived(fl.Problem("custom", **keys))
    assert found["closed_form"] == {"Q[i]": "sqrt(2*C1[i]/h[i])", "objective": "sum(sqrt(2*C1[i]*h[i]), i)"}
    pasted = fl.Problem("custom", closed_form=found["definitions"] | found["closed_form"], **keys)
    assert fl.compare(pasted).attrs["agrees"]


def test_a_parameter_that_became_a_bound_is_held_at_its_value():
    found = derived(crisp("K/Q + Q", {"K": 900, "W": 10}, Q={"min": 1, "max": "2*W"}))
    assert found["closed_form"]["Q"] == "20" and "W == 10" in found["holds_if"]


@pytest.mark.parametrize(
    ("law", "in_scipy"),
    [
        ("normal(m, s)", stats.norm(70, 9)),
        ("uniform(s, m)", stats.uniform(9, 61)),
        ("exponential(m)", stats.expon(0, 70)),
    ],
)
def test_the_newsvendor_orders_the_critical_fractile(law, in_scipy):
    cost = "expected(over*max(Q - X, 0) + under*max(X - Q, 0))"
    parameters = {"over": 2, "under": [3, 5, 6], "m": 100} | ({"s": 20} if "s" in law else {})
    found = derived(
        fl.Problem("custom", cost=cost, parameters=parameters, random={"X": law}, decisions={"Q": {"min": 0}})
    )
    names = optimum_at(found, {"over": 1, "under": [2, 3, 10], "m": 70, "s": 9})
    assert names["Q"] == pytest.approx(in_scipy.ppf(4 / 5))


def test_a_polynomial_in_random_variables_takes_their_moments():
    laws = {"X": "uniform(0, a)", "Y": "poisson(a)"}
    keys = {"cost": "expected((Q*X - Y)^2)", "parameters": {"a": 2}, "random": laws, "decisions": {"Q": {"min": 0}}}
    best = optimum_at(derived(fl.Problem("custom", **keys)), {"a": 5})["Q"]
    assert best == pytest.approx(5 * stats.uniform(0, 5).mean() / stats.uniform(0, 5).moment(2))


@pytest.mark.parametrize(
    ("cost", "verdict"),
    [
        ("a/x + x", "convex"),
        ("exp(x/9) - a*log(x) + x^3/50 - x^2/200", "convex"),
        ("a/x + x + max(x - 4, 0)^2", "convex"),
        ("a/x + x + 2*abs(x - 9)", "convex"),
        ("a/x + x - 0.05*abs(x - 30)", "not convex"),
        ("a/x + x + if(x > 20, 1, 0)", "not convex"),
        ("a/x + 2*sqrt(x)", "not convex"),
    ],
)
def test_the_verdict_on_convexity_is_that_of_a_dense_grid(cost, verdict):
    found = fl.derive(crisp(cost, {"a": 10}, x={"min": 1, "max": 60})).convexity
    names = {"a": 10, "max": max, "choice": lambda test, a, b: a if test else b}

    def at(x):
        return value_of(cost.replace("if(", "choice("), names | {"x": x})

    is_convex = np.diff([at(x) for x in np.linspace(1, 60, 120)], 2).min() > -1e-9
    assert found["verdict"] == verdict and is_convex == (verdict == "convex")
    if not is_convex:
        middle = found["point"]["x"]
        ends = [end["x"] for end in found["chord"]] if found["chord"] else [middle - 0.01, middle + 0.01]
        assert at(middle) > (at(ends[0]) + at(ends[1])) / 2


def test_an_endless_range_proves_nothing_by_overflow():
    """The profit bends the wrong way only for a lot below 3, at the highest prices."""
    assert fl.derive(fl.example("price-dependent-demand")).convexity["verdict"] != "concave"


def test_a_profit_is_concave_by_its_minors():
    keys = {"profit": "(a - b*p + e)*(p - c) - e^2", "parameters": {"a": 90, "b": 2, "c": 5}}
    found = fl.derive(fl.Problem("custom", decisions={"p": {"min": 0}, "e": {"min": 0}}, **keys)).to_dict()["convexity"]
    assert found["verdict"] == "concave"
    assert [(minor["formula"], minor["sign"]) for minor in found["minors"]] == [("-2*b", "< 0"), ("4*b - 1", "> 0")]


def test_a_formula_that_is_right_only_at_the_data_is_left_out(monkeypatch, tmp_path, capsys):
    """The slip takes one vertex for another that happens to have the same value."""
    isolate = elimination.isolate

    def slip(zero, x, point):
        return isolate(zero, x, point).xreplace(
            {sympy.Symbol("C1", positive=True): sympy.Symbol("h[2]", positive=True)}
        )

    monkeypatch.setattr(elimination, "isolate", slip)
    crisp("900/Q + h*Q", {"h": [1, 2, 3]}, Q={"min": 1}).save(tmp_path / "lots.toml")
    status, out, err = run(capsys, "derive", tmp_path / "lots.toml", "--json")
    found = json.loads(out)
    assert (status, found["failed"]) == (1, ["closed_form.Q"]) and "closed_form.Q" in err
    assert "Q" not in found["closed_form"] and found["gradient"]


def test_a_step_without_end_is_named_and_the_rest_is_given(monkeypatch):
    def endless(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(derivation, "_SHARE", 0.06)
    monkeypatch.setattr(elimination.Elimination, "solve", endless)
    found = fl.derive(lots(), time_limit=30)
    assert "time limit" in found.not_derived["closed_form"] and not found.closed_form
    assert found.gradient and found.convexity["verdict"] == "convex"
    assert "time limit" in fl.derive(lots(), time_limit=1e-6).not_derived["objective"]
    with pytest.raises(OutOfTime):  # an inner limit does not catch the alarm of an outer one
        within(0.05, lambda: within(60, endless))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("intuitionistic", "layers"),
        ("soft-limits", "goals"),
        ("buyer-and-vendor", "players"),
        ("wagner-whitin", "no member is typical"),
        ("eoq --series demnd=1", '"demand"'),
        ("eoq --series demand=-1", "whole order"),
        ("eoq --time-limit 0", "above 0"),
        ("eoq -o page.pdf", ".html"),
    ],
)
def test_what_cannot_be_derived_is_refused_by_name(arguments, words, capsys):
    status, out, err = run(capsys, "derive", *arguments.split())
    assert (status, out, words in err) == (2, "", True)


def test_a_solve_does_not_import_sympy():
    script = "import sys, fuzzylot as fl; fl.example('eoq').solve(); sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
