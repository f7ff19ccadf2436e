"""Trapezoidal fuzzy numbers under Chen's function principle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.intervals import Interval
from fuzzylot.errors import InputError
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS
from fuzzylot.text import shown

SPREAD_TO_FOUR = {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}
"""For one to four given numbers, which of them each vertex of the trapezoid takes."""
DISTINCT = {1: [0], 2: [0, 3], 3: [0, 1, 3], 4: [0, 1, 2, 3]}
"""The way back: which vertices those numbers are."""


class FuzzyNumber:
    """A crisp number, an interval, a triangle or a trapezoid, from one to four ascending numbers.

    It always iterates as four vertices. The operators follow the function principle: interval
    arithmetic on the support and on the core, with straight lines between.

    >>> FuzzyNumber(1, 2, 4) * FuzzyNumber(2, 3) - 1
    FuzzyNumber(1, 3, 5, 11)
    """

    __slots__ = ("_vertices",)
    __array_ufunc__ = None  # a NumPy scalar on the left defers to our operators

    def __init__(self, *values: float | Iterable[float]) -> None:
        given: list[Any] = [v.tolist() if isinstance(v, np.ndarray) else v for v in values]
        if len(given) == 1 and isinstance(given[0], Iterable) and not isinstance(given[0], str | bytes | Mapping):
            given = list(given[0])
        if len(given) not in SPREAD_TO_FOUR:
            raise InputError(f"a fuzzy number has 1 to 4 values, not {len(given)}")
        if not all(map(_is_finite, given)):
            raise InputError(f"a fuzzy number is made of finite numbers, not {shown(given)}")
        if given != sorted(given):
            raise InputError(f"the values {_listed(given, 15)} must ascend, as in {_listed(sorted(given), 15)}")
        a1, a2, a3, a4 = (float(given[i]) + 0.0 for i in SPREAD_TO_FOUR[len(given)])
        self._vertices = (a1, a2, a3, a4)

    @property
    def vertices(self) -> tuple[float, float, float, float]:
        return self._vertices

    @property
    def support(self) -> tuple[float, float]:
        return self[0], self[3]

    @property
    def core(self) -> tuple[float, float]:
        return self[1], self[2]

    @property
    def is_crisp(self) -> bool:
        return self[0] == self[3]

    def to_list(self) -> list[float]:
        """The fewest numbers that describe it, as a problem file would give them."""
        a1, a2, a3, a4 = self._vertices
        if a1 == a2 and a3 == a4:
            return [a1] if a1 == a4 else [a1, a4]
        return [a1, a2, a4] if a2 == a3 else [a1, a2, a3, a4]

    def cut(self, alpha: Any) -> Interval:
        """The ends of the α-cut, for a level or an array of levels from 0 (the support) to 1 (the core)."""
        level = np.asarray(alpha, dtype=float)
        if not np.all((level >= 0) & (level <= 1)):
            raise InputError(f"alpha = {alpha}: a level lies between 0 and 1")
        low, high = np.interp(level, (0, 1), (self[0], self[1])), np.interp(level, (0, 1), (self[3], self[2]))
        return (low, high) if level.ndim else (float(low), float(high))

    def membership(self, x: Any) -> Any:
        """The grade from 0 to 1 of a value or an array of values."""
        a1, a2, a3, a4 = self._vertices
        value = np.asarray(x, dtype=float)
        if np.isnan(value).any():
            raise InputError("NaN has no membership grade")
        rising = np.interp(value, (a1, a2), (0, 1)) if a1 < a2 else value >= a1
        falling = np.interp(value, (a3, a4), (1, 0)) if a3 < a4 else value <= a4
        grade = np.minimum(rising, falling).astype(float)
        return grade if value.ndim else float(grade)

    def defuzzify(self, method: str = "graded-mean") -> float:
        method = str(method).strip().lower().replace("_", "-").replace(" ", "-")
        if method not in DEFUZZIFIERS:
            raise InputError(f"{method!r} is no defuzzifier: use {', '.join(DEFUZZIFIERS)}")
        if self.is_crisp:
            return self[0]
        if math.isinf(self[3] - self[0]):
            return 2 * (self / 2).defuzzify(method)
        # A shift and a power of two change no digit, and keep the centroid's squares in range.
        unit = 2.0 ** (math.frexp(self[3] - self[0])[1] - 1)
        return self[0] + unit * float(DEFUZZIFIERS[method].of_trapezoid([(v - self[0]) / unit for v in self]))

    def graded_mean(self) -> float:
        return self.defuzzify("graded-mean")

    def signed_distance(self) -> float:
        return self.defuzzify("signed-distance")

    def centroid(self) -> float:
        return self.defuzzify("centroid")

    def _combine(self, operation: Callable[[Interval, Interval], Interval], other: Any) -> FuzzyNumber:
        if not isinstance(other, FuzzyNumber | Real):
            return NotImplemented
        right: Any = np.array(FuzzyNumber(other).vertices)  # type: ignore[arg-type]
        left = np.array(self._vertices)
        with np.errstate(all="ignore"):
            low, high = operation((left[:2], left[:1:-1]), (right[:2], right[:1:-1]))
        return FuzzyNumber(low[0], low[1], high[1], high[0])

    def _require_no_zero(self) -> None:
        if self[0] <= 0 <= self[3]:
            raise InputError(f"cannot divide by {self}, which contains zero")

    def __add__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(intervals.add, other)

    def __mul__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self._combine(intervals.multiply, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> FuzzyNumber:
        return self * -1

    def __sub__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self + -other

    def __rsub__(self, other: float) -> FuzzyNumber:
        return -self + other

    def __truediv__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        FuzzyNumber(other)._require_no_zero()
        return self._combine(_quotient, other)

    def __rtruediv__(self, other: float) -> FuzzyNumber:
        return FuzzyNumber(other) / self

    def __pow__(self, exponent: float) -> FuzzyNumber:
        if not _is_finite(exponent):
            raise InputError(f"an exponent is a finite crisp number, not {shown(exponent)}")
        if exponent < 0:
            self._require_no_zero()
        if self[0] < 0 and exponent != round(exponent):
            raise InputError(f"{self} reaches below zero, so it has no power {exponent}")
        return self._combine(intervals.power, exponent)

    def __iter__(self) -> Iterator[float]:
        return iter(self._vertices)

    def __len__(self) -> int:
        return 4

    def __getitem__(self, index: Any) -> Any:
        return self._vertices[index]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Real):
            return self.is_crisp and self[0] == other
        return self._vertices == other._vertices if isinstance(other, FuzzyNumber) else NotImplemented

    def __hash__(self) -> int:
        return hash(self[0] if self.is_crisp else self._vertices)

    def __reduce__(self) -> tuple[type, tuple[float, ...]]:
        return FuzzyNumber, self._vertices

    def __repr__(self) -> str:
        return f"FuzzyNumber({', '.join(repr(v).removesuffix('.0') for v in self.to_list())})"

    def __format__(self, spec: str) -> str:
        texts = [format(vertex, spec or ".7g") for vertex in self.to_list()]
        return texts[0] if self.is_crisp else f"({', '.join(texts)})"

    def __round__(self, digits: int = 0) -> FuzzyNumber:
        return FuzzyNumber(round(vertex, digits) for vertex in self)

    def __str__(self) -> str:
        return f"{self[0]:.7g}" if self.is_crisp else _listed(self.to_list())

    def _repr_html_(self) -> str:
        """The numbers, and a sketch of the membership function."""
        a1, a2, a3, a4 = (vertex / 2 for vertex in self._vertices)  # halved, so that the width cannot overflow
        x1, x2, x3, x4 = (10 + 60 * ((x - a1) / (a4 - a1) if a4 > a1 else 0.5) for x in (a1, a2, a3, a4))
        points = f"0,23 {x1:.1f},23 {x2:.1f},1 {x3:.1f},1 {x4:.1f},23 80,23"
        sketch = f'<polyline points="{points}" fill="none" stroke="currentColor"/>'
        return f'<span>{self} <svg width="80" height="24" style="vertical-align:middle">{sketch}</svg></span>'


def _is_finite(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def _quotient(x: Interval, y: Interval) -> Interval:
    ends = np.array([top / bottom for top in x for bottom in y])
    return ends.min(axis=0), ends.max(axis=0)


def _listed(values: Iterable[float], digits: int = 7) -> str:
    return "(" + ", ".join(f"{float(value):.{digits}g}" for value in values) + ")"
