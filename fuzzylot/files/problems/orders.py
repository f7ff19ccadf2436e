"""The key `game`, which gives the order of moves, and the lists of names in [players]."""

import re
from typing import Any

from fuzzylot import limits
from fuzzylot.files.problems.entries import Entries, match, unpacked
from fuzzylot.formulations.game import JOINT, NASH
from fuzzylot.formulations.language.tokens import plain_name

ORDER_ADVICE = f'Write "{NASH}", "{JOINT}", or the order of moves, as in ["maker", ["north", "south"]].'
_PART = re.compile(r"""[^\s,;"'()\[\]]+|[()\[\]]""")


def read_order(entries: Entries, where: str, value: Any) -> Any:
    """The canonical order, in which a stage of one player is that player's name."""
    if isinstance(value, str) and (word := match(value.strip("\"' ")[:20], [NASH, JOINT])):
        return word
    listed = _as_list(value)
    stages = [_names(stage) for stage in listed or ()]
    if not stages or not all(stages):
        entries.refuse(where, value, f"this is no order of moves. {ORDER_ADVICE}")
        return None
    return [stage[0] if len(stage) == 1 else stage for stage in stages if stage]


def read_chosen(entries: Entries, where: str, value: Any) -> list[str] | None:
    """The decisions that one player chooses."""
    listed = _as_list(value)
    names = None if listed is None else _names(listed)
    if names is None:
        entries.refuse(where, value, 'give the names of decisions, as in ["p", "Q"].')
    return names and list(dict.fromkeys(names))


def _names(value: Any) -> list[str] | None:
    names = value if isinstance(value, list | tuple) else [value]
    if all(isinstance(name, str) and len(name) <= limits.NAME_LENGTH for name in names):
        return [plain_name(name).strip() for name in names]
    return None


def _as_list(value: Any) -> list[Any] | None:
    """Text, as from a command line or a cell, may leave out the quotes and the outer brackets."""
    value = unpacked(value)
    if isinstance(value, list | tuple):
        return list(value) if len(value) <= limits.ENTRIES else None
    if not isinstance(value, str) or len(value) > limits.EXPRESSION_LENGTH:
        return None
    open_lists: list[list[Any]] = [[]]
    for part in _PART.findall(value):
        if part in "([":
            open_lists.append([])
        elif part not in ")]":
            open_lists[-1].append(part)
        elif len(open_lists) > 1:
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        else:
            return None
    if len(open_lists) > 1:
        return None
    (whole,) = open_lists
    return whole[0] if len(whole) == 1 and isinstance(whole[0], list) else whole
