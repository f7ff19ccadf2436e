"""Prices for shared rows that raise the Lagrangian bound, by Kelley's cutting planes."""

import numpy as np

from fuzzylot.algebra.functions import Array


class Planes:
    """The bound is concave in the prices, and the rows' excesses at each relaxed optimum are its slopes."""

    def __init__(self, is_equality: Array) -> None:
        self.is_equality = is_equality
        self.prices: list[Array] = []
        self.floors: list[float] = []
        self.excesses: list[Array] = []

    def add(self, prices: Array, floor: float, excess: Array) -> None:
        self.prices.append(prices)
        self.floors.append(floor)
        self.excesses.append(excess)

    def peak(self) -> tuple[Array, float]:
        """The most promising prices near those tried, and the highest bound that they may give."""
        from scipy.optimize import linprog

        prices, floors, excesses = np.array(self.prices), np.array(self.floors), np.array(self.excesses)
        size = abs(floors).max() or 1.0
        steepest = abs(excesses).max(axis=0)
        unit = size / np.where(steepest > 0, steepest, 1.0)
        reach = np.maximum(3 * abs(prices[floors.argmax()]) / unit, 0.02)
        heights = (floors - floors.max() - (excesses * prices).sum(axis=1)) / size
        bounds = [*zip(-reach * self.is_equality, reach, strict=True), (None, None)]
        cuts = np.c_[-excesses * unit / size, np.ones(len(floors))]
        found = linprog(np.r_[0 * unit, -1.0], 1e3 * cuts, 1e3 * heights, bounds=bounds)
        if not found.success:
            return prices[floors.argmax()], floors.max()
        return found.x[:-1] * unit, floors.max() + found.x[-1] * size
