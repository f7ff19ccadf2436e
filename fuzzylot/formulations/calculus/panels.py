"""A composite Gauss rule for one integral, whose panels are split until it is accurate at the probes."""

from collections.abc import Sequence

from fuzzylot.formulations.calculus import rules
from fuzzylot.formulations.calculus.probing import Reference
from fuzzylot.formulations.calculus.rules import Node

_MOST_PANELS = 96
_NARROWEST = 1e-120
_GRADING = 0.125


def fitted_rule(reference: Reference, level: int, rough_ends: tuple[bool, bool]) -> Sequence[Node] | None:
    """On the range from 0 to 1. None if it would take too many panels."""
    nodes: list[Node] = []
    pending, made = [(0.0, 1.0)], 1
    while pending:
        low, high = pending.pop()
        is_whole = high - low == 1
        ladder = rules.ladder((rough_ends[0] and low == 0, rough_ends[1] and high == 1))
        candidates = ladder[min(level, len(ladder) - 1) :] if level or is_whole else [rules.gauss(3), *ladder]
        errors = zip(candidates, reference.errors(low, high, candidates), strict=True)
        if rule := next((rule for rule, error in errors if error <= 1), None):
            nodes += rules.on_panel(rule, low, high)
            continue
        cut = _cut(reference, low, high)
        made += 1
        if made > _MOST_PANELS or not low + _NARROWEST < cut < high:
            return None
        pending += [(cut, high), (low, cut)]
    return nodes


def _cut(reference: Reference, low: float, high: float) -> float:
    """Close to a limit of the integral if the rest of the panel is easy, as after a quick decay; else the middle."""
    finest = rules.ladder((False, False))[-1:]
    near_low, near_high = low + _GRADING * (high - low), high - _GRADING * (high - low)
    if low == 0 and next(reference.errors(near_low, high, finest)) <= 1:
        return near_low
    if high == 1 and next(reference.errors(low, near_high, finest)) <= 1:
        return near_high
    return (low + high) / 2
