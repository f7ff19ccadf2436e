"""The numbers that were made from records, each with its count of observations."""

from collections.abc import Mapping

from fuzzylot.formulations.estimates import Estimate
from fuzzylot.views.tables import Table


def estimate_tables(estimates: Mapping[str, Estimate], most: int) -> list[Table]:
    """Of a long list, each parameter shows its share of the `most` rows."""
    share = max(1, most // max(1, len(estimates)))
    rows = [
        (name, item, format(estimate.numbers[place], ".5g"), f"{estimate.counts[place]:,}", estimate.method)
        for name, estimate in estimates.items()
        for place, item in enumerate(estimate.items[:share] or [""])
    ]
    left_out = sum(len(estimate.counts) for estimate in estimates.values()) - len(rows)
    headers = "from records", "item", "number", "n", "method"
    return [Table("Numbers made from records", headers, rows, [3], left_out=left_out)] if rows else []
