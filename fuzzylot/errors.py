"""What can go wrong: bad input, or a problem without an optimum."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The input cannot be used. `faults` holds one sentence for each thing to mend."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class SolveError(RuntimeError):
    """There is no optimum to report. `status` is "infeasible", "unbounded" or "failed"."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.message = message
        self.status = status
        self.context: dict[str, Any] = {}

    def to_dict(self) -> dict[str, Any]:
        """The result as `fuzzylot solve --json` prints it."""
        return {"format": 1, "status": self.status, "message": self.message, **self.context}


class InfeasibleError(SolveError):
    """The rules named in `conflict` cannot hold together; `proved` is false if only a local solver says so."""

    def __init__(self, message: str, conflict: Iterable[str] = (), proved: bool = False) -> None:
        super().__init__(message, "infeasible")
        self.conflict = list(conflict)
        self.proved = proved

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "conflict": self.conflict, "proved": self.proved}
