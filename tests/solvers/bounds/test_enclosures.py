"""What proofs rest on, against values at sampled points: linear enclosures, their bounds, and convexity."""

import numpy as np
import pytest

from fuzzylot.algebra.expression import call, const, symbol, walk
from fuzzylot.algebra.numeric import evaluate
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.solvers.bounds.convexity import Convexity
from fuzzylot.solvers.bounds.relaxation import Relaxation
from fuzzylot.solvers.bounds.taylor import Models, centre_of, radius_of
from fuzzylot.solvers.program import Constraint, ConstraintId, Program, Variable

X, Y, P = map(symbol, "xyp")
VARIABLES = Variable("x", "x"), Variable("y", "y")
FUNCTIONS = [name for name, operation in OPERATIONS.items() if len(operation.directions) == 1 and name != "convex"]
PAIRS = ["add", "add", "mul", "mul", "div", "pow", "max", "min", "case_max"]


def random_expression(rng, depth, functions=FUNCTIONS, pairs=PAIRS):
    if depth == 0:
        return [X, Y, X, Y, P, const(rng.uniform(-3, 3))][rng.integers(6)]
    first, second = (random_expression(rng, int(d), functions, pairs) for d in (depth - 1, rng.integers(depth)))
    kind = rng.random()
    if kind < 0.3:
        return call(str(rng.choice(functions)), first)
    if kind < 0.45:
        return first ** float(rng.choice([-3, -2, -1, -0.5, 0.3, 1.5, 2, 3, 4]))
    return call(str(rng.choice(pairs)), *((first, second) if rng.random() < 0.5 else (second, first)))


def random_boxes(rng, count=40):
    """Small and large ones, some of which end at 0; and points in each, with the axes point, box and variable."""
    low = rng.uniform(-3, 4, (count, 2)) * (rng.random((count, 2)) > 0.15)
    high = low + 10 ** rng.uniform(-5, 1, (count, 2))
    shares = np.r_[[[0, 0], [0, 1], [1, 0], [1, 1]], rng.random((60, 2))][:, None]
    return low, high, np.clip(low + shares * (high - low), low, high)


def values_at(roots, points, p):
    found = evaluate(roots, {"x": points[..., 0], "y": points[..., 1], "p": p})
    return np.array([np.broadcast_to(value, points.shape[:-1]) for value in found])


def is_defined(roots, points, p):
    """Whether every part has a finite value: 1/(1/0) has none, whatever NumPy makes of it."""
    return np.isfinite(values_at(walk(roots), points, p)).all(axis=0)


@pytest.mark.parametrize("seed", range(4))
@np.errstate(all="ignore")
def test_every_value_lies_in_its_enclosures(seed):
    rng, tested = np.random.default_rng(seed), 0
    for _ in range(100):
        root, (low, high, points), p = random_expression(rng, 4), random_boxes(rng), rng.uniform(-2, 2, 40)
        models = Models([root], "xy", ["p"])
        form, undefined = models(low, high, models.given.evaluate(p[:, None]))
        (values,), defined = values_at([root], points, p), is_defined([root], points, p)
        plane = form.value[0] + (form.slopes[:, 0].T * (points - centre_of(low, high)) / radius_of(low, high)).sum(
            axis=2
        )
        slack = 1e-12 * (abs(values) + abs(form.value[0])) + 1e-30
        outside = (values < form.low - slack) | (values > form.high + slack) | undefined
        outside |= (values < plane + form.below - slack) | (values > plane + form.above + slack)
        assert not (outside & defined).any()
        tested += (defined & np.isfinite(plane + form.below + form.above)).sum()
    assert tested > 100_000


def test_the_remainder_shrinks_with_the_square_of_the_box():
    models = Models([call("exp", X * Y) / call("sqrt", X) + call("normal_cdf", Y)], "xy", [])
    radii = np.array([[1e-2], [1e-3]])
    form, _ = models(np.array([1.0, 2.0]) - radii, np.array([1.0, 2.0]) + radii, np.zeros((2, 0)))
    wide, narrow = (form.above - form.below)[0]
    assert wide / narrow == pytest.approx(100, rel=0.1)


def test_rounding_is_enclosed():
    models, far = Models([(X - 5) - X], "x", []), np.array([[1e40]])
    form, _ = models(far, 2 * far, np.zeros((1, 0)))
    assert form.low[0, 0] <= -5 <= form.high[0, 0]


@pytest.mark.parametrize("seed", range(3))
@np.errstate(all="ignore")
def test_no_feasible_point_below_the_ceiling_is_cut_off(seed):
    rng, kept, dropped = np.random.default_rng(seed), 0, 0
    for _ in range(80):
        roots, (low, high, points), p = [random_expression(rng, 3) for _ in range(3)], random_boxes(rng), np.ones(40)
        limits = np.nan_to_num(np.median(values_at(roots, points, p), axis=(1, 2)))
        rows = (
            Constraint(ConstraintId("a"), roots[1], "<=", const(limits[1])),
            Constraint(ConstraintId("b"), roots[2], ">=", const(limits[2])),
        )
        relaxation = Relaxation(Program(VARIABLES, ("p",), roots[0], rows))
        loss, a, b = values_at(roots, points, p)
        ceiling = np.nan_to_num(np.median(loss, axis=0), nan=np.inf)
        given, duals = relaxation.models.given.evaluate(p[:, None]), rng.exponential(size=(40, 2))
        found = relaxation.assess(low, high, given, ceiling, duals)
        wanted = is_defined(roots, points, p) & (a <= limits[1]) & (b >= limits[2]) & (loss < ceiling)
        holds = (found.bound <= loss + 1e-12 * abs(loss) + 1e-30) & (
            (found.low <= points) & (points <= found.high)
        ).all(axis=2)
        assert holds[wanted].all()
        kept, dropped = kept + wanted.sum(), dropped + (found.bound == np.inf).sum()
    assert kept > 5000 and dropped > 500


@np.errstate(all="ignore")
def test_what_is_called_convex_lies_below_its_chords():
    rng, proved = np.random.default_rng(0), 0
    for _ in range(400):
        root, (low, high, points), p = random_expression(rng, 3), random_boxes(rng), rng.uniform(-2, 2, 40)
        convex = Convexity(Program(VARIABLES, ("p",), root, ()))(p[:, None], low, high)
        ends = points, points[::-1]
        (a,), (b,), (middle,) = (values_at([root], x, p) for x in (*ends, (ends[0] + ends[1]) / 2))
        tested = convex & is_defined([root], ends[0], p) & is_defined([root], ends[1], p)
        assert (middle <= (a + b) / 2 + 1e-9 * (abs(a) + abs(b)) + 1e-12)[tested].all()
        proved += (tested & (middle < (a + b) / 2 - 1e-6)).any()
    assert proved > 25
