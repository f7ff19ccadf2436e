"""Fuzzy numbers from observations and from experts.

A mean is known to within Student's confidence interval, which gives the feet of a triangle. Single observations spread
as their sample quantiles do, interpolated between order statistics as in `numpy.quantile`. Many samples are worked on
at once, and their zeros are only counted: most items sell nothing on most days.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.written import is_finite
from fuzzylot.text import shown

MEAN, SD, QUANTILES = METHODS = ("mean", "sd", "quantiles")
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Samples:
    """Observations, each with the index of its sample. A sample has as many further `zeros` as that array says."""

    sample: Array
    values: Array
    zeros: Array

    @staticmethod
    def one(observations: Any) -> Samples:
        values = _numbers("observations", observations, "[2.9, 3.4, 3.1]")
        return Samples(np.zeros(len(values), int), np.array(values), np.zeros(1, int))

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.sample, minlength=len(self.zeros)) + self.zeros

    @cached_property
    def means(self) -> Array:
        """NaN for an empty sample."""
        with np.errstate(all="ignore"):
            first = self._sums(self.values) / self.counts
            # The second pass mends the rounding of the first, so that equal observations have exactly that mean.
            return first + (self._sums(self.values - first[self.sample]) - self.zeros * first) / self.counts

    @cached_property
    def deviations(self) -> Array:
        """With n - 1, so NaN for fewer than two observations."""
        with np.errstate(all="ignore"):
            squares = self._sums((self.values - self.means[self.sample]) ** 2) + self.zeros * self.means**2
            return np.where(self.counts > 1, np.sqrt(squares / (self.counts - 1)), np.nan)

    def _sums(self, terms: Array) -> Array:
        return np.bincount(self.sample, terms, len(self.zeros))

    def quantiles(self, levels: Sequence[float]) -> Array:
        """The axes are level and sample."""
        ascending = np.append(self.values[np.lexsort((self.values, self.sample))], np.nan)
        listed = self.counts - self.zeros
        starts = np.cumsum(listed) - listed
        negatives = self._sums(self.values < 0).astype(int)

        def order_statistic(rank: Array) -> Array:
            """Counted from 0. The zeros stand between the negative values and the others."""
            is_zero = (rank >= negatives) & (rank < negatives + self.zeros)
            place = starts + np.where(rank < negatives, rank, rank - self.zeros)
            return np.where(is_zero, 0.0, ascending[np.clip(place, 0, len(ascending) - 1)])

        ranks = np.outer(levels, self.counts - 1)
        below, above = order_statistic(np.floor(ranks).astype(int)), order_statistic(np.ceil(ranks).astype(int))
        return np.where(self.counts > 0, below + (ranks % 1) * (above - below), np.nan)


@dataclass(frozen=True)
class Estimator:
    """How a sample becomes a number. Make one with `of`, which checks its arguments."""

    method: str = MEAN
    confidence: float = CONFIDENCE
    levels: tuple[float, ...] = ()

    @staticmethod
    def of(method: str | None = None, confidence: float | None = None, quantiles: Any = None) -> Estimator:
        method = method or (MEAN if quantiles is None else QUANTILES)
        if method not in METHODS:
            raise InputError(f'method = {shown(method)}: use "mean" or "sd", or give quantiles.')
        if confidence is not None and method != MEAN:
            raise InputError(f'confidence belongs to the method "mean", and not to {shown(method)}. Remove it.')
        if confidence is not None and not (is_finite(confidence) and 0 < confidence < 1):
            raise InputError(f"confidence = {shown(confidence)}: give a level above 0 and below 1, such as 0.95.")
        if method != QUANTILES:
            if quantiles is not None:
                raise InputError(f"quantiles and method = {shown(method)} are two methods. Remove one.")
            return Estimator(method, CONFIDENCE if confidence is None else float(confidence))
        levels = [] if quantiles is None else _numbers("quantiles", quantiles, "[0.1, 0.5, 0.9]")
        if len(levels) not in (3, 4) or levels != sorted(levels) or levels[0] < 0 or levels[-1] > 1:
            raise InputError("quantiles: give three or four ascending levels from 0 to 1, such as [0.1, 0.5, 0.9].")
        return Estimator(method, levels=tuple(levels))

    @property
    def fewest(self) -> int:
        """The observations that it needs."""
        return 2 if self.method == SD else 1

    def vertices(self, samples: Samples, periods: float = 1.0) -> Array:
        """Of the figure over so many `periods` of observation. The axes are vertex and sample.

        A sample with too few observations has NaN.
        """
        if self.method == SD:  # the periods are taken as independent, so their variances add up
            return samples.deviations[None] * math.sqrt(periods)
        if self.method == QUANTILES:
            return np.maximum.accumulate(samples.quantiles(self.levels)) * periods
        from scipy.special import stdtrit

        counts, means = samples.counts, samples.means
        with np.errstate(all="ignore"):
            t = stdtrit(counts - 1, (1 + self.confidence) / 2)
            half_width = np.where(counts > 1, t * samples.deviations / np.sqrt(counts), 0.0)
            lowest = np.where(means >= 0, np.maximum(means - half_width, 0.0), means - half_width)
            return np.array([lowest, means, means + half_width]) * periods

    def of_one(self, samples: Samples, periods: float = 1.0) -> list[float]:
        """The vertices for a single sample; one number if they are all the same."""
        if samples.counts[0] < self.fewest:
            raise InputError("a standard deviation needs two observations or more.")
        vertices = self.vertices(samples, periods)[:, 0].tolist()
        if not all(map(math.isfinite, vertices)):
            raise InputError("the observations are too large to work with. Give them in a larger unit.")
        return vertices if len(set(vertices)) > 1 else vertices[:1]


def expert_weights(weights: Any, count: int) -> list[float]:
    """Checked, and equal unless given."""
    if not count:
        raise InputError("experts: give a number for each expert, as in [[40, 50, 70], [45, 50, 55]].")
    if weights is None:
        return [1.0] * count
    found = _numbers("weights", weights, "[2, 1]")
    if len(found) != count:
        raise InputError(f"weights: give one for each of the {count} experts, and not {len(found)}.")
    if min(found) < 0 or not any(found):
        raise InputError(f"weights = {shown(weights)}: give weights of 0 or more, and one above 0 at least.")
    return found


def _numbers(name: str, given: Any, example: str) -> list[float]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping) and getattr(given, "ndim", 1) == 1
    values = list(given) if is_list else []
    if not values:
        raise InputError(f"{name} = {shown(given)}: give a list of numbers, such as {example}.")
    for place, value in enumerate(values, 1):
        if not is_finite(value):
            raise InputError(f"{name}[{place}] = {shown(value)}: give a finite number, or leave it out.")
    return [float(value) for value in values]
