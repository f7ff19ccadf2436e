"""Hands a linear model's extreme scenarios to the search for the fuzzy optimum, and says which ends they settle."""

import numpy as np

from fuzzylot.studies.sensitivity.box_search import BoxSearch
from fuzzylot.studies.sensitivity.crisp_worlds import CrispWorlds
from fuzzylot.studies.sensitivity.linear_ranges import linear_ranges

_SAME = 1e-7


def exact_ends(worlds: CrispWorlds, search: BoxSearch) -> tuple[str, ...]:
    """Of objective_min and objective_max, those that are exact at every level.

    Each extreme scenario is solved and verified like any other. It counts only if that gives the expected optimum,
    and if no scenario of the search lies beyond it.
    """
    ranges = linear_ranges(worlds.statement, list(worlds.fuzzy), search.points[0])
    if ranges is None:
        return ()
    extremes = [ranges.extremes(box) for box in search.boxes]
    if points := [extreme.point for pair in extremes for extreme in pair if extreme]:
        search.add([np.array(points)])
    exact = []
    for column, figure in enumerate(worlds.figures[:2]):  # the search holds the least negated
        is_greatest = bool(column) != worlds.statement.model.maximises
        expected = np.array([pair[is_greatest].objective if pair[is_greatest] else np.nan for pair in extremes])  # type: ignore[union-attr]
        found = [search.values[search.ranked(box, column), column].max(initial=-np.inf) for box in search.boxes]
        if np.allclose(found, expected if is_greatest else -expected, rtol=_SAME, atol=_SAME / 100):
            exact.append(figure)
    return tuple(exact)
