"""How to solve, as against what."""

from __future__ import annotations

from dataclasses import dataclass, field

from fuzzylot.errors import InputError
from fuzzylot.solvers.request import Clock
from fuzzylot.solvers.request import Effort as Effort
from fuzzylot.solvers.request import Progress as Progress


@dataclass(frozen=True)
class Options:
    solver: str = "auto"
    effort: Effort = Effort.DEFAULT
    time_limit: float | None = None
    """In seconds, for scenarios that are solved together. If it runs out, each of them has it anew."""
    verbose: bool = False
    progress: Progress | None = field(default=None, compare=False)
    is_study: bool = False
    """Whether the scenarios are among many. Then a conflict of constraints is named only where that is quick, and a
    solver's crash spoils only its own scenario."""
    recomputes_all: bool = False
    """Whether the verifier works every scenario of a study out anew, and not a sample."""
    shares_time: bool = False
    """Whether the scenarios are steps of one solve, as the replies in a game are. Then none has the time anew."""

    def __post_init__(self) -> None:
        Clock(self.time_limit)  # refuses a bad limit before any work is done

    @classmethod
    def for_rows(cls, solver: str = "auto", effort: Effort = Effort.LOCAL, time_limit: float | None = None) -> Options:
        """For a study of many scenarios."""
        return cls(solver, effort, time_limit, is_study=True)


def effort_of(globally: bool, locally: bool) -> Effort:
    if globally and locally:
        raise InputError("--global (globally) asks for a longer search, and --local (locally) for none. Give one.")
    return Effort.GLOBAL if globally else Effort.LOCAL if locally else Effort.DEFAULT
