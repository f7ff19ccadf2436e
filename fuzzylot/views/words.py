"""Numbers and results in words, for every kind of report."""

from collections.abc import Iterable, Mapping
from typing import Any

_GAINS = {"cost": "saves {}", "profit": "earns {}", "satisfaction": "adds {} to the satisfaction"}


def number(value: float, digits: int = 7) -> str:
    """Whole digits are never hidden behind an exponent below 1e15."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def fuzzy(value: float | Iterable[float], digits: int = 7) -> str:
    """One number if the vertices agree to the digits shown, and else each of them, with a pointed peak only once."""
    texts = [number(vertex, digits) for vertex in (value if isinstance(value, Iterable) else [value])]
    half, is_odd = divmod(len(texts), 2)
    if half and not is_odd and texts[half - 1] == texts[half]:
        del texts[half]
    return texts[0] if len(set(texts)) == 1 else f"({', '.join(texts)})"


def decision(value: Any) -> str:
    text = fuzzy(value)
    return f"{text} at all {len(value)} vertices" if isinstance(value, list) and "(" not in text else text


def policy(decisions: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {decision(value)}" for name, value in decisions.items())


def worth(entry: Mapping[str, Any], goal: str, is_equality: bool = False) -> str:
    """What a constraint's multiplier means. `goal` is "cost", "profit" or "satisfaction"."""
    if not entry["binding"]:
        return f"slack of {number(entry['slack'], 5)}"
    if not entry["multiplier"]:
        return "binds; no gain from a small change"
    change = "a unit lower" if entry["multiplier"] < 0 else "a unit higher" if is_equality else "a unit looser"
    return f"binds; {change} {_GAINS[goal].format(number(abs(entry['multiplier']), 5))}"
