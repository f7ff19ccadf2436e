"""What can go wrong: bad input, or a problem without an optimum."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The input cannot be used.

    Args:
        faults: One sentence for each thing to mend. They are kept as the list `faults`.

    Example:
        >>> try:
        ...     fl.example("eoq").with_values(demand=-5)
        ... except fl.InputError as error:
        ...     print(len(error.faults), "demand" in error.faults[0])
        1 True
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = [faults] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)


class SolveError(RuntimeError):
    """There is no optimum to report.

    Args:
        message: What is wrong, and how to mend it.
        status: "infeasible", "unbounded" or "failed". For the first two, the attribute `proved` says whether that is
            proved.

    Example:
        >>> try:
        ...     fl.Problem("custom", cost="1/Q", decisions={"Q": {"min": 1}}).solve()
        ... except fl.SolveError as error:
        ...     print(error.status)
        unbounded
    """

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.message = message
        self.status = status
        self.proved = False
        self.context: dict[str, Any] = {}

    def to_dict(self) -> dict[str, Any]:
        """The result as `fuzzylot solve --json` prints it.

        Returns:
            Plain data, with the keys `status` and `message` among others.

        Example:
            >>> fl.SolveError("The solver stopped.").to_dict()["status"]
            'failed'
        """
        proved = {"proved": self.proved} if self.status == "unbounded" else {}
        return {"format": 1, "status": self.status, "message": self.message, **self.context, **proved}


class InfeasibleError(SolveError):
    """No policy was found that keeps all the constraints.

    Args:
        message: What is wrong, and how to mend it.
        conflict: The names of constraints that cannot hold together.
        proved: Whether it is proved that no such policy exists.

    Example:
        >>> problem = fl.example("eoq").with_rule("small", "Q <= 100").with_rule("large", "Q >= 200")
        >>> try:
        ...     problem.solve()
        ... except fl.InfeasibleError as error:
        ...     print(error.conflict, error.proved)
        ['small', 'large'] True
    """

    def __init__(self, message: str, conflict: Iterable[str] = (), proved: bool = False) -> None:
        super().__init__(message, "infeasible")
        self.conflict = list(conflict)
        self.proved = proved

    def to_dict(self) -> dict[str, Any]:
        """The result as `fuzzylot solve --json` prints it.

        Returns:
            The keys of any `SolveError`, with `conflict` and `proved`.

        Example:
            >>> fl.InfeasibleError("They conflict.", ["small", "large"], True).to_dict()["conflict"]
            ['small', 'large']
        """
        return {**super().to_dict(), "conflict": self.conflict, "proved": self.proved}
