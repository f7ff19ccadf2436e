"""Which constraints cannot hold together: an irreducible infeasible subsystem, by QuickXplain (Junker, 2004).

Bounds that the user has set count as constraints. The order of a fuzzy decision and a model's own bounds are given.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.deadline import TimeUp
from fuzzylot.solvers.answer import Outcome
from fuzzylot.solvers.bounds.tightening import Tightener
from fuzzylot.solvers.interfaces import NotApplicable, Planner
from fuzzylot.solvers.program import ConstraintId, Program
from fuzzylot.solvers.request import SHORT_SEARCH, Clock, Effort, Request

_ONE_BY_ONE = 40
"""With more constraints than this left, the copies of one for all items or members count as one."""
_QUICK_TESTS = 120


class Conflict(NamedTuple):
    ids: Sequence[ConstraintId]
    is_proved: bool
    is_irreducible: bool = False
    was_cut_short: bool = False


class Conflicts:
    def __init__(self, program: Program, planner: Planner) -> None:
        self.program, self.planner = program.bounds_as_constraints(), planner
        self.tighten = Tightener(self.program)
        ids = enumerate(constraint.id for constraint in self.program.constraints)
        self.droppable = {i: each for i, each in ids if each.kind in ("stated", "bound")}
        self.ids = list(dict.fromkeys(self.droppable.values()))
        self.families = list(dict.fromkeys(each.family for each in self.ids))

    def _dropped(self, kept: Sequence[ConstraintId]) -> list[int]:
        wanted = set(kept)
        families = wanted.difference(self.ids)
        return [i for i, each in self.droppable.items() if each not in wanted and each.family not in families]

    def _are_empty_by_ranges(self, kept: Sequence[ConstraintId], parameters: Array) -> Array:
        return self.tighten(*self.tighten.whole(len(parameters)), parameters, self._dropped(kept))[2]

    def find(self, request: Request, is_proved: bool) -> Conflict:
        """For one scenario without a feasible point. `is_proved` says whether it is known to have none."""
        verdicts: dict[frozenset[ConstraintId], bool | None] = {frozenset(self.ids): is_proved or None}
        time_for_proofs, quick_tests = Clock(2 * SHORT_SEARCH), count()

        def is_infeasible(kept: Sequence[ConstraintId]) -> bool:
            if frozenset(kept) not in verdicts:
                effort = Effort.DEFAULT if is_proved and time_for_proofs.left > 0 else Effort.LOCAL
                verdicts[frozenset(kept)] = self._is_infeasible(kept, request.about(request.parameters, effort=effort))
            return verdicts[frozenset(kept)] is not False

        def is_empty_by_ranges(kept: Sequence[ConstraintId]) -> bool:
            return next(quick_tests) < _QUICK_TESTS and bool(self._are_empty_by_ranges(kept, request.parameters)[0])

        ids = self.ids
        with suppress(TimeUp, NotApplicable):
            if is_empty_by_ranges(ids):  # far cheaper than solving, so it narrows the field first
                fewer = _quickxplain(is_empty_by_ranges, [], ids)
                ids = fewer if self._are_empty_by_ranges(fewer, request.parameters)[0] else ids
            ids = _quickxplain(is_infeasible, [], self.families if len(ids) > _ONE_BY_ONE else ids)
            is_infeasible(ids)
            return Conflict(ids, bool(verdicts[frozenset(ids)]), is_irreducible=True)
        smallest = min((kept for kept, verdict in verdicts.items() if verdict is not False), key=len)
        return Conflict(sorted(smallest, key=str), bool(verdicts[smallest]), was_cut_short=request.clock.left <= 0)

    def _is_infeasible(self, kept: Sequence[ConstraintId], request: Request) -> bool | None:
        """None if no feasible point was found, and yet nothing proves that there is none."""
        if self._are_empty_by_ranges(kept, request.parameters)[0]:
            return True
        dropped = set(self._dropped(kept))
        constraints = tuple(each for i, each in enumerate(self.program.constraints) if i not in dropped)
        method = self.planner.method(replace(self.program, constraints=constraints))
        answer = method.solve(replace(request, stops_if_feasible=True))
        request.clock.check()
        return (bool(answer.is_closed[0]) or None) if answer.outcome[0] == Outcome.NO_POINT else False

    def by_ranges(self, parameters: Array) -> list[Conflict | None]:
        """For many scenarios at once, by a deletion filter. None where bound tightening proves nothing."""
        ids = self.ids if len(self.ids) <= _ONE_BY_ONE else self.families
        is_proved = self._are_empty_by_ranges(ids, parameters)
        is_needed = np.ones((len(parameters), len(ids)), bool)
        for i in range(len(ids)):
            is_needed[:, i] = False
            for pattern in np.unique(is_needed, axis=0):
                alike = np.flatnonzero((is_needed == pattern).all(axis=1))
                kept = [each for each, keep in zip(ids, pattern, strict=True) if keep]
                is_needed[alike[~self._are_empty_by_ranges(kept, parameters[alike])], i] = True
        found = (Conflict([ids[i] for i in np.flatnonzero(needed)], True) for needed in is_needed)
        return [conflict if proved else None for conflict, proved in zip(found, is_proved, strict=True)]


def _quickxplain(
    is_infeasible: Callable[[list[ConstraintId]], bool],
    kept: list[ConstraintId],
    doubtful: list[ConstraintId],
    changed: bool = True,
) -> list[ConstraintId]:
    """The fewest of `doubtful` that are infeasible together with `kept`."""
    if not doubtful or (changed and is_infeasible(kept)):
        return []
    if len(doubtful) == 1:
        return doubtful
    first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
    from_second = _quickxplain(is_infeasible, kept + first, second)
    return _quickxplain(is_infeasible, kept + from_second, first, bool(from_second)) + from_second
