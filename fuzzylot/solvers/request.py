"""What a back end is asked: the scenarios, how hard to try, and for how long."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.deadline import TimeUp
from fuzzylot.errors import InputError
from fuzzylot.solvers.tolerances import SEARCH_GAP
from fuzzylot.text import shown

DEFAULT_SECONDS = 600.0
SHORT_SEARCH = 5.0
"""The seconds of global search for one scenario by default."""
LONG_SEARCH = 60.0
"""Those with `Effort.GLOBAL`, and where the integers are too many to enumerate, unless a time limit is set."""

Progress = Callable[[int, int, str], None]
"""Hears how many are done, of how many (0 if that is unknown), and what they are."""


class Effort(Enum):
    """How hard to try for a proof where bounds and convexity give none."""

    LOCAL = "local"
    DEFAULT = "default"
    GLOBAL = "global"


class Clock:
    """The time limit of one solve."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"time_limit = {shown(seconds)}: give a number of seconds above 0.")
        self.is_default = seconds is None
        self.seconds = DEFAULT_SECONDS if seconds is None else float(seconds)
        self._end = time.monotonic() + self.seconds
        self._share_of_search = 1.0

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    @property
    def is_nearly_up(self) -> bool:
        """A search for proofs ends here, so that there is time to finish its best point."""
        return self.left <= 0.1 * self.seconds

    def check(self) -> None:
        if self.left <= 0:
            raise TimeUp

    def search_seconds(self, effort: Effort) -> float:
        """How long the global search may take for one scenario."""
        if effort == Effort.GLOBAL:
            return LONG_SEARCH if self.is_default else self.left
        return SHORT_SEARCH * self._share_of_search

    def shorten_searches(self) -> None:
        """Once one stage of a solve is unproved, so is the whole. Later searches only look for better points."""
        self._share_of_search = 0.1


@dataclass
class Log:
    """What has run, for the result's `method` and `solver`."""

    steps: dict[str, None] = field(default_factory=dict)
    solver: dict[str, str] | None = None
    """The name and version of the solver whose point and multipliers stand."""

    def add(self, step: str) -> None:
        self.steps[step] = None


@dataclass(frozen=True)
class Request:
    parameters: Array
    """A row a scenario, and a column for each of the program's parameters."""
    clock: Clock = field(default_factory=Clock)
    effort: Effort = Effort.DEFAULT
    initial: Array | None = None
    """A further point to try in each scenario. NaN leaves a variable to the method."""
    cutoff: Array | None = None
    """For each scenario, an objective above which its optimum is of no interest and need not be proved."""
    closed_form: Callable[[], Array] | None = None
    """Gives each scenario's least objective without its constraints, or NaN."""
    gap: float = SEARCH_GAP
    stops_if_feasible: bool = False
    """Whether any feasible point will do."""
    progress: Progress | None = None
    log: Log = field(default_factory=Log)

    def __len__(self) -> int:
        return len(self.parameters)

    def __getitem__(self, scenarios: Any) -> Request:
        closed_form = self.closed_form
        return replace(
            self,
            parameters=self.parameters[scenarios],
            initial=None if self.initial is None else self.initial[scenarios],
            cutoff=None if self.cutoff is None else self.cutoff[scenarios],
            closed_form=closed_form and (lambda: closed_form()[scenarios]),
        )

    def about(self, parameters: Array, **changes: Any) -> Request:
        """A request for another program, within the same solve."""
        plain: dict[str, Any] = {"initial": None, "cutoff": None, "closed_form": None}
        return replace(self, parameters=parameters, **(plain | changes))

    @property
    def cutoffs(self) -> Array:
        return np.full(len(self), np.inf) if self.cutoff is None else self.cutoff
