"""Goals with their satisfaction, and the payoff table."""

from collections.abc import Mapping
from typing import Any

from fuzzylot.views import words
from fuzzylot.views.tables import Table

_AGGREGATES = {
    "max-min": "the least over the goals",
    "additive": "the weighted mean over the goals",
    "weighted-max-min": "the least over the goals, each divided by its share of the weights",
    "torabi-hassini": "{gamma:g} of the least over the goals, and {rest:g} of their weighted mean",
}
_MEANS = ("additive", "torabi-hassini")


def satisfaction_row(result: Mapping[str, Any]) -> tuple[str, str, str, str]:
    gamma = result.get("gamma", 0)
    meaning = _AGGREGATES[result["aggregation"]].format(gamma=gamma, rest=1 - gamma)
    return "satisfaction", words.number(result["satisfaction"], 6), meaning, ""


def is_priced_in_satisfaction(result: Mapping[str, Any]) -> bool:
    """Once every goal is met in full, the objective is optimised again, and multipliers are in its units."""
    return any(goal["satisfaction"] < 1 for goal in result.get("goals", {}).values())


def goal_tables(result: Mapping[str, Any]) -> list[Table]:
    return [_goals(result), *([_payoff(result["payoff"])] if "payoff" in result else [])] if "goals" in result else []


def _goals(result: Mapping[str, Any]) -> Table:
    is_weighted, is_a_mean = result["aggregation"] != "max-min", result["aggregation"] in _MEANS
    rows = [
        (
            name,
            *(words.number(goal[key]) for key in ("value", "best", "worst")),
            words.number(goal["satisfaction"], 4),
            words.number(goal["weight"]) * is_weighted,
            _standing(goal, is_a_mean),
        )
        for name, goal in result["goals"].items()
    ]
    headers = ("goal", "value", "best", "worst", "satisfaction", "weight", "at the optimum")
    note = "A goal's satisfaction is 0 at its worst value and 1 at its best, and follows a straight line between them."
    if any("about" in goal for goal in result["goals"].values()):
        note += " A goal with two sides shows the best and the worst of the side on which its value lies."
    return Table("Goals", headers, rows, range(1, 6), [note])


def _standing(goal: Mapping[str, Any], is_a_mean: bool) -> str:
    if words.number(goal["satisfaction"]) == "1":
        return "fully met"
    if is_a_mean:
        return "partly met" if goal["satisfaction"] > 1e-7 else "at its worst"
    return "holds the level down" if goal["binding"] else "does not limit the level"


def _payoff(payoff: Mapping[str, Mapping[str, float]]) -> Table:
    goals = list(next(iter(payoff.values())))
    rows = [(served, *(words.number(values[goal]) for goal in goals)) for served, values in payoff.items()]
    note = (
        "Each row gives the value of every goal under the policy that serves one goal alone. "
        "A best or worst that the problem does not state is taken from this table."
    )
    return Table("The payoff table", ("best policy for", *goals), rows, range(1, len(goals) + 1), [note])
