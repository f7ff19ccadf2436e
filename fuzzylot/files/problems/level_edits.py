"""Changes to a constraint's level or tolerance, to gamma, and to the goals that no key states."""

from collections.abc import Mapping
from typing import Any

from fuzzylot.errors import InputError
from fuzzylot.files.problems.indexed.keys import key_for
from fuzzylot.files.problems.sections.aggregation import GAMMA, as_table
from fuzzylot.files.problems.sections.decisions import is_free
from fuzzylot.formulations.statement import Statement

_MEANINGS = ("necessity", "possibility", "credibility", "feasibility", "tolerance")
_LIMITS = ("best", "worst", "weight")


def assign_level(keys: Mapping[str, Any], statement: Statement, name: str, value: Any) -> dict[str, Any] | None:
    """For a name such as supply.feasibility or gamma. None for any other. The value is checked when it is read."""
    if _means_gamma(keys, statement, name):
        return {**keys, "aggregation": as_table(keys.get("aggregation")) | {GAMMA: value}}
    owner, _, part = name.rpartition(".")
    owner = owner if owner in (*statement.constraints, *statement.goals) else owner.partition(".")[2]
    constraints, goal = keys.get("constraints", {}), statement.goals.get(owner)
    if part in _MEANINGS and (key := key_for(owner, constraints)) in constraints:
        entry = constraints[key] if isinstance(constraints[key], Mapping) else {"rule": constraints[key]}
        entry = {other: x for other, x in entry.items() if other not in (*_MEANINGS, "defuzzified")}
        return {**keys, "constraints": {**constraints, key: entry if is_free(value) else entry | {part: value}}}
    if goal is None or goal.role == "stated" or (owner in statement.choices and part not in _LIMITS):
        return None
    if goal.role == "soft":
        raise InputError(f"{name}: {owner} is a constraint with a tolerance. Set {owner}.tolerance, or its bound.")
    if part == "worst":
        return {**keys, "goals": {owner: {"maximize" if goal.maximises else "minimize": goal.text, part: value}}}
    raise InputError(f"{name}: of this goal only {owner}.worst can be set. For more, state it under [goals].")


def _means_gamma(keys: Mapping[str, Any], statement: Statement, name: str) -> bool:
    """A name of the user's own wins."""
    if name == f"aggregation.{GAMMA}":
        return True
    own = {*keys.get("parameters", ()), *statement.choices, *statement.outputs, *statement.families}
    own |= {*(p.name for p in statement.model.parameters), *(statement.items.columns if statement.items else ())}
    if name in own or as_table(keys.get("aggregation")).get("name") != "torabi-hassini":
        return False
    return name == GAMMA or (statement.gamma is not None and statement.gamma.data == name)
