"""A simulation of policies as tables."""

from collections.abc import Mapping
from typing import Any

from fuzzylot.views import words
from fuzzylot.views.tables import SCREEN_ROWS, Table, shortened

Policies = Mapping[str, Mapping[str, Any]]
"""The key `policies` of `fuzzylot simulate --json`."""


def simulation_tables(policies: Policies, goal: str, samples: int) -> list[Table]:
    """`goal` is "cost" or "profit"."""
    tables = [_decisions(policies), _figures(policies, goal, samples), _broken(policies)]
    return [shortened(table, SCREEN_ROWS) for table in tables if table.rows or table.notes]


def _decisions(policies: Policies) -> Table:
    columns = []
    for policy in policies.values():
        items = policy.get("items", {}).items()
        own = {f"{name}[{item}]": value for item, entry in items for name, value in entry["decisions"].items()}
        columns.append(policy["decisions"] | own)
    rows = [(name, *(words.fuzzy(column[name], 6) for column in columns)) for name in columns[0]]
    return Table("The policies", ("decision", *policies), rows, range(1, len(policies) + 1))


def _figures(policies: Policies, goal: str, samples: int) -> Table:
    def row(label: str, *path: Any, digits: int = 6) -> tuple[str, ...]:
        values: list[Any] = list(policies.values())
        for key in path:
            values = [value[key] for value in values]
        return label, *("none" if value is None else words.number(value, digits) for value in values)

    rows = [
        row("objective of the fuzzy model", "objective"),
        row(f"mean {goal}", "mean"),
        row("its standard error", "standard_error", digits=2),
        *(row(f"{percent} % quantile", "quantiles", place) for place, percent in enumerate((5, 50, 95))),
        row("mean regret", "regret", digits=4),
        row("mean difference from fuzzy", "difference", "mean", digits=4),
        row("its standard error", "difference", "standard_error", digits=2),
    ]
    notes = ["The regret is how much worse a policy does than each draw's own optimum, known in hindsight."]
    return Table(f"The {goal} in {samples:,} draws", ("figure", *policies), rows, range(1, len(policies) + 1), notes)


def _broken(policies: Policies) -> Table:
    """Only those that fail at all, and the worst first."""
    shares = [policy["broken"] for policy in policies.values()]
    worst = {name: max(other.get(name, 0) for other in shares) for own in shares for name in own}
    failing = sorted(filter(worst.get, worst), key=lambda name: -worst[name])
    rows = [(name, *(f"{words.number(100 * own.get(name, 0), 3)} %" for own in shares)) for name in failing]
    notes = ["A policy pays nothing for a broken constraint, so its regret in such a draw may be below 0."] * bool(rows)
    if len(failing) < len(worst):
        notes.append(f"Every policy keeps {'the other' if rows else 'the'} constraints in every draw.")
    headers = "constraint", *policies
    return Table("Draws in which a constraint fails", headers, rows, range(1, len(headers)), notes)
