"""Every entry of the table of operations, each part against its value."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pyomo.core as pyo
import pytest

from fuzzylot.algebra.derivative import derivative
from fuzzylot.algebra.expression import call, symbol
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.solvers.pyomo.writer import Writer

NAMES = [name for name in OPERATIONS if name != "hull"]  # a hull has no value
CONDITIONS = {"and": 2, "or": 2, "if": 1}  # how many of the first arguments are tests


def sample(name, count, seed=0):
    """Arguments within the domain, a row each."""
    operation = OPERATIONS[name]
    points = np.random.default_rng(seed).uniform(-4, 4, (len(operation.directions), count))
    if operation.domain != "any" or name == "pow":
        points[0] = abs(points[0]) + 0.1
    if name == "normal_quantile":
        points[0] /= 4.2
    points[: CONDITIONS.get(name, 0)] = points[: CONDITIONS.get(name, 0)] > 0
    return points.round() if name == "eq" else points


def node_of(name):
    return call(name, *map(symbol, range(len(OPERATIONS[name].directions))))


@pytest.mark.parametrize("name", NAMES)
def test_the_derivative_is_the_finite_difference(name):
    value, points = OPERATIONS[name].value, sample(name, 30)
    for i in range(CONDITIONS.get(name, 0), len(points) * (name != "eq")):
        step = 1e-6 * np.eye(len(points))[i, :, None]
        (slope,) = evaluate([derivative(node_of(name), i)], dict(enumerate(points)))
        assert slope == pytest.approx((value(*points + step) - value(*points - step)) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_directions_and_curvature_are_as_stated(name):
    operation, a, b = OPERATIONS[name], sample(name, 400), sample(name, 400, seed=1)
    for i, direction in enumerate(operation.directions):
        moved = np.where(np.arange(len(a))[:, None] == i, b, a)
        rise = (operation.value(*moved) - operation.value(*a)) * np.sign(b[i] - a[i])
        assert (rise * direction >= 0).all() if direction else rise.min() < 0 < rise.max()
    if operation.curvature:
        sag = (operation.value(*a) + operation.value(*b)) / 2 - operation.value(*(a + b) / 2)
        assert (sag * operation.curvature >= -1e-14).all()


@pytest.mark.parametrize("name", NAMES)
def test_the_range_holds_every_value_and_what_it_implies_every_argument(name):
    operation = OPERATIONS[name]
    low, inner, high = np.sort([sample(name, 400, seed) for seed in range(3)], axis=0)
    with np.errstate(all="ignore"):
        value, boxes = operation.value(*inner), list(zip(low, high, strict=True))
        implied = operation.implies((value, value), *boxes)
        ranges = [operation.over(*boxes), *implied]
    for (least, greatest), x in zip(ranges, [value, *inner], strict=False):
        assert ((least <= x + 1e-9) & (x - 1e-9 <= greatest)).all()


@pytest.mark.parametrize("name", NAMES)
def test_every_form_has_the_same_value(name):
    operation, points, tests = OPERATIONS[name], sample(name, 8), CONDITIONS.get(name, 0)
    expected = operation.value(*points)
    assert operation.casadi(ca, *map(ca.DM, points)).elements() == pytest.approx(expected, abs=1e-12)
    if operation.as_cases:
        assert evaluate([operation.as_cases(*node_of(name).args)], dict(enumerate(points)))[0] == pytest.approx(
            expected
        )
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(points)))
    arguments = [call("le", 0.5, arg) if i < tests else arg for i, arg in enumerate(node_of(name).args)]
    (built,) = Writer(model, model.x).write([call(name, *arguments)])
    for point, value in zip(points.T.tolist(), expected, strict=True):
        model.x.set_values(dict(enumerate(point)))
        assert float(pyo.value(built)) == pytest.approx(value, abs=1e-9)


def test_an_entry_that_lacks_a_part_is_an_error():
    with pytest.raises(TypeError, match="range over intervals"):
        replace(OPERATIONS["sin"], interval=None)


def test_rounding_decides_no_condition_and_a_missing_value_chooses_no_case():
    assert [OPERATIONS[name].value(3 * 0.1, 0.3) for name in ("le", "lt", "eq")] == [1, 0, 1]
    assert (OPERATIONS["ceil"].value(3 * 0.1 / 0.1), OPERATIONS["floor"].value(0.3 / 0.1)) == (3, 3)
    assert np.isnan(evaluate([call("if", call("le", symbol("x"), 1), 2, 3)], {"x": np.nan}))
