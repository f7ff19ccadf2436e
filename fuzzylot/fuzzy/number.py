"""A fuzzy number of any shape, with the operators of Chen's function principle."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from numbers import Real
from typing import Any

import numpy as np

from fuzzylot.algebra import intervals
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.intervals import Interval
from fuzzylot.errors import InputError
from fuzzylot.fuzzy import operators, written
from fuzzylot.fuzzy.defuzzifiers import read_defuzzifier
from fuzzylot.fuzzy.estimation import Estimator, Samples, expert_weights
from fuzzylot.fuzzy.shapes import KINDS, TRAPEZOID, Profile, Shape
from fuzzylot.fuzzy.written import Written, is_finite
from fuzzylot.text import shown

DRAWN_LEVELS = np.sin(np.linspace(0, np.pi / 2, 65)) ** 2  # close together at the ends, where curves are steep


class FuzzyNumber:
    """A fuzzy number, written as in a problem file.

    It iterates as four numbers, the ends of the support and of the core. Whatever describes one membership function
    describes the first layer of a number that has several. The operators follow the function principle: interval
    arithmetic at each level where a number has a vertex, with straight lines between.

    Args:
        *values: One to six ascending numbers, for a crisp number, an interval, a triangle, a trapezoid, a pentagon or
            a hexagon. Or one list of them, or one dictionary with the keys below.
        **keys: `vertices` with their `levels`, or `cut`, the two ends as formulas in `alpha`; either may have a
            `height`. Or layers: `membership` and `non_membership`; `truth`, `indeterminacy` and `falsity`; or
            `lower` and `upper`.

    Raises:
        InputError: If the vertices are out of order, the cuts are not nested, or the layers contradict one another.

    Example:
        >>> fl.FuzzyNumber(1, 2, 4) * fl.FuzzyNumber(2, 3) - 1
        FuzzyNumber(1, 3, 5, 11)
        >>> x = fl.FuzzyNumber(10, 12, 26)
        >>> x.cut(0.5), x.membership(19), x.to_list()
        ((11.0, 19.0), 0.5, [10.0, 12.0, 26.0])
        >>> x.graded_mean(), x.signed_distance(), round(x.centroid(), 9), x.defuzzify({"weights": [1, 6, 1]})
        (14.0, 15.0, 16.0, 13.5)
        >>> low = fl.FuzzyNumber([10, 12, 26], height=0.8)
        >>> low.to_data(), low.outline()[1].tolist()
        ({'vertices': [10, 12, 26], 'height': 0.8}, [0.0, 0.8, 0.8, 0.0])
        >>> fl.FuzzyNumber(membership=[9, 10, 12], non_membership=[8, 10, 15]).signed_distance()
        10.5
    """

    __slots__ = ("_vertices", "_written")
    __array_ufunc__ = None  # a NumPy scalar on the left defers to our operators

    def __init__(self, *values: Any, **keys: Any) -> None:
        given = [v.tolist() if isinstance(v, np.ndarray) else v for v in values]
        data = given[0] if len(given) == 1 else given
        if keys:
            data = {"vertices": data, **keys} if given else keys
        data = data._written if isinstance(data, FuzzyNumber) else data
        self._written: Written = data if isinstance(data, Written) else written.read(data)
        a1, a2, a3, a4 = (self._written.values[i] for i in self._shape.profiles[0].corners)
        self._vertices = (a1, a2, a3, a4)

    @classmethod
    def from_observations(
        cls,
        observations: Any,
        method: str | None = None,
        *,
        confidence: float | None = None,
        quantiles: Sequence[float] | None = None,
    ) -> FuzzyNumber:
        """The number that some observations give. One observation gives a crisp number.

        Args:
            observations: A list, array or Series of numbers.
            method: "mean", the default, gives a triangle with its peak at the mean and its feet at the ends of
                Student's confidence interval. If the mean is 0 or more, so is the lower foot. "sd" gives the crisp
                standard deviation, with n - 1.
            confidence: The level of that interval; 0.95 unless given.
            quantiles: In place of a method, three or four levels whose quantiles are the vertices.

        Returns:
            The number.

        Raises:
            InputError: If an observation is no finite number, or the arguments do not go together.

        Example:
            >>> round(fl.FuzzyNumber.from_observations([2.9, 3.4, 3.1, 2.7, 3.6]), 2)
            FuzzyNumber(2.69, 3.14, 3.59)
            >>> fl.FuzzyNumber.from_observations([10, 20, 40], quantiles=[0.25, 0.5, 0.75])
            FuzzyNumber(15, 20, 30)
        """
        return cls(Estimator.of(method, confidence, quantiles).of_one(Samples.one(observations)))

    @classmethod
    def from_experts(cls, experts: Sequence[Any], weights: Sequence[float] | None = None) -> FuzzyNumber:
        """The weighted mean of several experts' numbers, vertex by vertex.

        Args:
            experts: A number from each, in any form that `FuzzyNumber` takes.
            weights: One for each expert. Without them, all count equally.

        Returns:
            The number.

        Raises:
            InputError: If a number cannot be read, or the weights do not fit.

        Example:
            >>> fl.FuzzyNumber.from_experts([[40, 50, 70], [46, 50, 55]], weights=[2, 1])
            FuzzyNumber(42, 50, 65)
        """
        is_list = isinstance(experts, list | tuple | np.ndarray) and getattr(experts, "ndim", 1) > 0
        shares = expert_weights(weights, len(experts) if is_list else 0)
        first, *others = (cls(expert) * share for expert, share in zip(experts, shares, strict=True) if share)
        return sum(others, first) / sum(shares)

    @property
    def _shape(self) -> Shape:
        """Its levels, heights, curves and layers, without its values."""
        return self._written.shape

    @property
    def _first(self) -> tuple[Profile, Sequence[float]]:
        return self._shape.layer(self._written.values, 0)

    @property
    def vertices(self) -> tuple[float, float, float, float]:
        """The ends of the support and of the core, ascending."""
        return self._vertices

    @property
    def typed(self) -> list[float]:
        """The vertices as they were given."""
        profile, values = self._first
        return [values[i] for i in profile.places(self._written.counts[0])]

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return self[0], self[3]

    @property
    def core(self) -> tuple[float, float]:
        """The ends of the most possible values."""
        return self[1], self[2]

    @property
    def middle(self) -> float:
        """The middle of the core."""
        return self[1] if self[1] == self[2] else self[1] / 2 + self[2] / 2

    @property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest value of any layer."""
        return min(self._written.values), max(self._written.values)

    @property
    def height(self) -> float:
        """The greatest grade of membership."""
        return self._shape.profiles[0].height

    @property
    def kind(self) -> str:
        """The kind of its layers: intuitionistic, neutrosophic or interval-valued. Without layers it is empty."""
        return self._shape.kind

    @property
    def layers(self) -> dict[str, FuzzyNumber]:
        """Each layer by name, as an ordinary fuzzy number. Without layers it is empty."""
        shape, values, counts = self._written
        parts = zip(KINDS.get(self.kind, ()), shape.layers(values), counts, strict=False)
        return {name: FuzzyNumber(Written(Shape((p,)), own, (count,))) for name, (p, own), count in parts}

    @property
    def is_crisp(self) -> bool:
        """Whether it is one value, in every layer."""
        return len(set(self._written.values)) == 1

    @property
    def is_curved(self) -> bool:
        """Whether some layer is given by its cut."""
        return self._shape.is_curved

    @property
    def is_trapezoid(self) -> bool:
        """Whether one to four plain numbers describe it."""
        return self._shape == TRAPEZOID

    def to_list(self) -> list[float]:
        """Its vertices, without levels, heights, curves or further layers. `to_data` keeps those.

        Returns:
            The fewest that describe it: three for a triangle.
        """
        profile, values = self._first
        return [values[i] for i in profile.places(profile.fewest(values))]

    def to_data(self) -> Any:
        """All that describes it, as plain data.

        Returns:
            The number, list or dictionary with which a problem file gives it.
        """
        return written.to_data(self._written)

    def cut(self, alpha: Any) -> Interval:
        """The values whose membership is at least a share of the height.

        Args:
            alpha: A level from 0 (the support) to 1 (the core), or an array of levels.

        Returns:
            The lower and the upper end.

        Raises:
            InputError: If a level lies outside 0 to 1.
        """
        level = np.asarray(alpha, dtype=float)
        if not np.all((level >= 0) & (level <= 1)):
            raise InputError(f"alpha = {alpha}: a level lies between 0 and 1")
        profile, values = self._first
        low, high = profile.cuts(values, level)
        return (low, high) if level.ndim else (float(low), float(high))

    def membership(self, x: Any) -> Any:
        """How possible a value is.

        Args:
            x: A value, or an array of values.

        Returns:
            The grade of each, from 0 up to the height.

        Raises:
            InputError: If a value is NaN.
        """
        value = np.asarray(x, dtype=float)
        if np.isnan(value).any():
            raise InputError("NaN has no membership grade")
        profile, values = self._first
        left, right = profile.sides(np.array(values))
        grades = [np.interp(value, left, profile.left, left=0), np.interp(-value, -right, profile.right, left=0)]
        if profile.curves:
            grades = [curve.level_at(grade) for curve, grade in zip(profile.curves, grades, strict=True)]
        grade = np.minimum(*grades) * profile.height
        return grade if value.ndim else float(grade)

    def outline(self) -> tuple[Array, Array]:
        """The membership function, to be drawn with straight lines.

        Returns:
            Values from left to right, and their grades.
        """
        profile, values = self._first
        if not profile.curves:
            return np.array(values), np.array(profile.left + profile.right[::-1]) * profile.height
        low, high = profile.cuts(values, DRAWN_LEVELS)
        return np.r_[low, high[::-1]], np.r_[DRAWN_LEVELS, DRAWN_LEVELS[::-1]] * profile.height

    def defuzzify(self, method: Any = "graded-mean", layer_weights: Sequence[float] = ()) -> float:
        """One crisp number that stands for it.

        Args:
            method: A defuzzifier's name, or a dictionary as a problem file gives it.
            layer_weights: A weight for each layer. Without them, the layers count equally.

        Returns:
            The weighted mean of the layers' defuzzified values.

        Raises:
            InputError: If there is no such defuzzifier, or the weights do not fit.
        """
        return float(read_defuzzifier(method).of_numbers(self._shape, np.array(self._written.values), layer_weights))

    def graded_mean(self) -> float:
        """Defuzzify by the graded mean.

        Returns:
            The mean of the cuts' middles, weighted by their levels.
        """
        return self.defuzzify("graded-mean")

    def signed_distance(self) -> float:
        """Defuzzify by the signed distance.

        Returns:
            The plain mean of the cuts' middles.
        """
        return self.defuzzify("signed-distance")

    def centroid(self) -> float:
        """Defuzzify by the centroid.

        Returns:
            The centre of the area under the membership function.
        """
        return self.defuzzify("centroid")

    def _combine(self, operation: operators.Operation, other: Any) -> FuzzyNumber:
        if not isinstance(other, FuzzyNumber | Real):
            return NotImplemented
        return FuzzyNumber(operators.combined(operation, self._written, FuzzyNumber(other)._written))

    def _require_no_zero(self) -> None:
        if any(values[0] <= 0 <= values[-1] for _, values in self._shape.layers(self._written.values)):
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
        return self._combine(operators.quotient, other)

    def __rtruediv__(self, other: float) -> FuzzyNumber:
        return FuzzyNumber(other) / self

    def __pow__(self, exponent: float) -> FuzzyNumber:
        if not is_finite(exponent):
            raise InputError(f"an exponent is a finite crisp number, not {shown(exponent)}")
        if exponent < 0:
            self._require_no_zero()
        if self.extent[0] < 0 and exponent != round(exponent):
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
        return self._written[:2] == other._written[:2] if isinstance(other, FuzzyNumber) else NotImplemented

    def __hash__(self) -> int:
        return hash(self[0] if self.is_crisp else self._written.values)

    def __reduce__(self) -> tuple[type, tuple[Written]]:
        return FuzzyNumber, (self._written,)

    def _shortest(self) -> Any:
        return written.to_data(written.shortest(self._shape, self._written.values))

    def __repr__(self) -> str:
        data = self._shortest()
        if isinstance(data, Mapping):
            return f"FuzzyNumber({', '.join(f'{key}={value!r}' for key, value in data.items())})"
        return f"FuzzyNumber({', '.join(repr(v).removesuffix('.0') for v in self.to_list())})"

    def __format__(self, spec: str) -> str:
        return written.as_text(self._shortest(), spec or ".7g")

    def __round__(self, digits: int = 0) -> FuzzyNumber:
        return FuzzyNumber(operators.made(self._shape, [round(value, digits) for value in self._written.values]))

    def __str__(self) -> str:
        return format(self)

    def _repr_html_(self) -> str:
        """The numbers, and a sketch of each membership function."""
        low, high = (end / 2 for end in self.extent)  # halved, so that the width cannot overflow
        sketch = ""
        for dash, layer in enumerate(self.layers.values() or [self]):
            values, grades = layer.outline()
            places = 10 + 60 * ((values / 2 - low) / (high - low) if high > low else 0.5 + 0 * values)
            points = " ".join(f"{x:.1f},{round(23 - 22 * grade, 1):g}" for x, grade in zip(places, grades, strict=True))
            dashes = f' stroke-dasharray="{4 // dash}"' if dash else ""
            sketch += f'<polyline points="0,23 {points} 80,23" fill="none" stroke="currentColor"{dashes}/>'
        picture = f'<svg width="80" height="24" style="vertical-align:middle">{sketch}</svg>'
        return f"<span>{escape(str(self))} {picture}</span>"
