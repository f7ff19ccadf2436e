"""Numbers from observations and experts, against SciPy's and NumPy's own statistics."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import fuzzylot as fl
from fuzzylot.fuzzy.estimation import Estimator, Samples
from fuzzylot.fuzzy.sampling import value_at

observed = fl.FuzzyNumber.from_observations


def test_the_mean_has_students_interval():
    values = [2.9, 3.4, 3.1, 2.7, 3.6]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.8)
    assert observed(values, confidence=0.8).to_list() == approx([low, 3.14, high])
    assert observed(values, "sd").middle == approx(np.std(values, ddof=1))


def test_only_a_mean_of_zero_or_more_has_its_foot_moved():
    assert observed([0, 0, 9]).support[0] == 0
    assert observed([0, 0, -9]).support[0] < -9 and observed([0, 0, -9]).support[1] > 0


def test_one_observation_or_equal_ones_give_a_crisp_number():
    assert observed([0.1]) == observed([0.1] * 7) == observed([0.1], quantiles=[0, 0.5, 1]) == 0.1


@pytest.mark.parametrize("seed", range(5))
def test_counted_zeros_are_observations_like_any_other(seed):
    random = np.random.default_rng(seed)
    sample, values, zeros = random.integers(6, size=25), random.normal(1, 3, 25), random.integers(2, 6, 7)
    samples, levels = Samples(sample, values, zeros), (0, 0.17, 0.5, 1)
    whole = [np.r_[values[sample == i], np.zeros(zeros[i])] for i in range(7)]
    assert (
        approx(np.array([np.quantile(x, levels) for x in whole])) == Estimator.of(quantiles=levels).vertices(samples).T
    )
    assert Estimator.of("sd").vertices(samples, 4)[0] == approx([2 * x.std(ddof=1) for x in whole])


def test_experts_are_averaged_vertex_by_vertex_whatever_their_shapes():
    mean = fl.FuzzyNumber.from_experts([[40, 50, 70], [44, 48, 56, 60], 60, [0, 1000]], [2, 1, 1, 0])
    assert mean.to_list() == approx([46, 52, 54, 65])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: observed([]), "give a list of numbers"),
        (lambda: observed([1, float("nan")]), r"observations\[2\]"),
        (lambda: observed([1], "sd"), "two observations"),
        (lambda: observed([1, 2], confidence=95), "below 1"),
        (lambda: observed([1, 2], "sd", quantiles=[0, 0.5, 1]), "two methods"),
        (lambda: observed([1, 2], quantiles=[0.9, 0.5, 0.1]), "ascending"),
        (lambda: fl.FuzzyNumber.from_experts([1, 2], [1]), "each of the 2 experts"),
        (lambda: fl.FuzzyNumber.from_experts([1, 2], [0, 0]), "one above 0"),
    ],
)
def test_a_refusal_names_its_cause(make, words):
    with pytest.raises(fl.InputError, match=words):
        make()


@pytest.mark.parametrize(
    "data",
    [[1, 2, 7], [0, 0, 3], [2, 5], [1, 2, 4, 8], [1, 2, 4, 5, 9], {"cut": ["1 + alpha^2", "5 - 3*sqrt(alpha)"]}],
    ids=str,
)
def test_draws_have_the_membership_as_their_density(data):
    number, shares = fl.FuzzyNumber(data), np.array([0.01, 0.2, 0.5, 0.77, 0.99])
    grid = np.linspace(*number.support, 20_001)
    areas = np.cumsum(number.membership((grid[1:] + grid[:-1]) / 2))
    profile, vertices = number._first
    assert value_at(shares, profile, np.array(vertices)) == approx(np.interp(shares, areas / areas[-1], grid[1:]), 1e-4)
