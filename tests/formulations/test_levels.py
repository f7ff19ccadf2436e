"""Degrees of feasibility, fuzzy equalities and levels that are parameters, against formulas worked out by hand."""

import pytest

import fuzzylot as fl

PRICE, BUDGET = [2, 3, 6], [50, 60, 64]  # their expected intervals are [2.5, 4.5] and [55, 62]
LEVELS = [0.2, 0.5, 0.9, 1]


def spending(rule="a*x <= b", goal="profit", parameters=(), arithmetic="function", **meaning):
    return fl.Problem(
        "custom",
        parameters={"a": PRICE, "b": BUDGET, **dict(parameters)},
        decisions={"x": {"min": 0.1}},
        constraints={"money": {"rule": rule, **meaning}},
        arithmetic=arithmetic,
        **{goal: "x"},
    )


def by_jimenez(degree):
    return (62 - 7 * degree) / (2.5 + 2 * degree)


def by_possibility(level):
    return (64 - 4 * level) / (2 + level)


def by_necessity(level):
    return (60 - 10 * level) / (3 + 3 * level)


def by_credibility(level):
    return by_possibility(2 * level) if level <= 0.5 else by_necessity(2 * level - 1)


@pytest.mark.parametrize("rule", ["a*x <= b", "b >= a*x", "b - a*x >= 0"])
@pytest.mark.parametrize("degree", [0, 0.7])
def test_feasibility_compares_expected_intervals(rule, degree):
    assert spending(rule, feasibility=degree).solve().objective == pytest.approx(by_jimenez(degree))


@pytest.mark.parametrize(
    ("meaning", "expected"),
    [
        ("feasibility", by_jimenez),
        ("possibility", by_possibility),
        ("necessity", by_necessity),
        ("credibility", by_credibility),
    ],
)
def test_a_level_that_is_a_parameter_can_be_swept(meaning, expected):
    problem = spending(parameters={"level": 0.5}, **{meaning: "level"})
    table = fl.sweep(problem, vary={"level": [*LEVELS, 1.1]}, progress=False)
    assert list(table.objective[:4]) == pytest.approx(list(map(expected, LEVELS)))
    assert meaning in table.message[4]


@pytest.mark.parametrize("arithmetic", ["alpha-cut", "extension"])
def test_the_expected_interval_of_curved_cuts(arithmetic):
    # a² has the ends (2 + α)² and (6 - 3α)², whose means are 19/3 and 21.
    solution = spending("a*a*x <= b", arithmetic=arithmetic, feasibility=0.25).solve()
    assert solution.objective == pytest.approx((62 - 7 / 4) / (0.75 * 19 / 3 + 21 / 4))


def test_vertex_wise_needs_vertices_in_order():
    assert spending("a*x + b <= 100", arithmetic="vertex-wise", feasibility=1).solve().objective == pytest.approx(
        38 / 4.5
    )
    assert spending("x <= b - 0*a", arithmetic="vertex-wise", feasibility=1).solve().objective == pytest.approx(55)
    with pytest.raises(fl.InputError, match="vertex-wise"):
        spending(arithmetic="vertex-wise", feasibility=1).solve()


@pytest.mark.parametrize("level", [0.4, 1])
@pytest.mark.parametrize("rule", ["a*x == b", "b == a*x^2/x"])
def test_a_fuzzy_equality_is_a_band(rule, level):
    def band(**meaning):
        problems = (spending(rule, goal, {"level": level}, **meaning) for goal in ("cost", "profit"))
        return [problem.solve().objective for problem in problems]

    assert band(feasibility="level") == pytest.approx([by_jimenez(1 - level / 2), by_jimenez(level / 2)])
    assert band(possibility="level") == pytest.approx([by_necessity(1 - level), by_possibility(level)])


@pytest.mark.parametrize("periods", [3, 510])
def test_each_member_may_have_its_own_level(periods):
    def plan(levels):
        return fl.Problem(
            "custom",
            cost="sum(x[t], t)",
            sets={"t": periods},
            parameters={"d": BUDGET, "level[t]": levels},
            decisions={"x[t]": {"min": 0}},
            constraints={"meet": {"rule": "x[t] == d", "feasibility": "level[t]"}},
        )

    assert plan([0, 0.5, 1] * (periods // 3)).solve().objective == pytest.approx(periods * (55 + 7 / 4))
    with pytest.raises(fl.InputError, match=r"meet\[2\].*feasibility"):
        plan([0, 1.5, *[1] * (periods - 2)]).solve()


def test_a_band_with_curved_cuts_is_proved():
    solution = spending("a*x == b", arithmetic="alpha-cut", feasibility=0.4).solve()
    assert (solution.objective, solution.optimality) == (pytest.approx(by_jimenez(0.2)), "global")


def test_a_fuzzy_equality_without_a_key_gets_a_note():
    notes = spending("a*x == b").solve().warnings
    assert any("feasibility" in note and "possibility" in note for note in notes)
    assert not spending("a*x == b", defuzzified=True).solve().warnings


def test_a_conflict_at_the_default_necessity_names_the_other_meanings():
    problem = spending().with_rule("least", "x >= 10")
    with pytest.raises(fl.InfeasibleError, match=r"necessity of 1.*possibility or a feasibility"):
        problem.solve()
    assert problem.with_values({"money.feasibility": 0.5}).solve().objective == pytest.approx(by_jimenez(0.5))


@pytest.mark.parametrize(
    ("keys", "number"),
    [
        ({"possibility": "1/2"}, 1),
        ({"rule": "a*x == b", "possibility": 0.5}, 3),
        ({"possibility": "level", "parameters": {"level": 0.5}}, 3),
        ({"feasibility": 0}, 3),
    ],
)
def test_a_problem_is_saved_in_the_lowest_format(keys, number, tmp_path):
    spending(**keys).save(tmp_path / "saved.toml")
    assert f"format = {number}" in (tmp_path / "saved.toml").read_text()
    assert fl.load(tmp_path / "saved.toml") == spending(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"feasibility": 1.6}, "feasibility"),
        ({"feasibility": "2*level", "parameters": {"level": 0.6}}, "feasibility"),
        ({"possibility": "level", "parameters": {"level": 0}}, "possibility"),
        ({"feasibility": "a/10"}, "not crisp"),
        ({"feasibility": "x"}, "holds a decision"),
        ({"feasibility": 0, "possibility": 0.5}, "different meanings"),
        ({"rule": "a*x == b", "necessity": 0.5}, "no necessity"),
    ],
)
def test_faults_are_named(keys, words):
    with pytest.raises(fl.InputError, match=words):
        spending(**keys)
