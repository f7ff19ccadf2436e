"""How finely integrals and expectations are written out. A solve refines this until they are accurate."""

from typing import NamedTuple

Probe = tuple[tuple[str, float], ...]
"""A crisp value for each parameter and decision, by name."""

SIDE = "side of the cuts"
"""In a probe: where in its support each `fuzzy(...)` stands, from 0 to 1."""


class Fineness(NamedTuple):
    probes: tuple[Probe, ...] = ()
    """The points at which each sum must be accurate, the most important first."""
    level: int = 0
    """How many of the coarsest rules are passed over, for errors that crisp points do not show."""


COARSEST = Fineness()
