"""The names that a problem gives: how they are spelt, and which of them its expressions use."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any

from fuzzylot import limits
from fuzzylot.files.problems.entries import Entries, match, path_to
from fuzzylot.files.problems.keys import PLAIN_KEYS, TEXT_KEYS
from fuzzylot.files.problems.sections import aggregation, constraints, decisions, goals, numbers, players, random
from fuzzylot.formulations.formula import NAME_ADVICE
from fuzzylot.formulations.language.scope import close_name, function_head
from fuzzylot.formulations.language.tokens import is_name, names_used, plain_formula, plain_name, tokens

TO_THE_TOP = "this key belongs at the top. Move it above the first [table]."


def read_named(entries: Entries, where: str, value: Any, own: Collection[str], loosely: bool) -> dict[str, Any]:
    """A table whose keys stand in expressions. The model's `own` names may be matched loosely; users' never are."""

    def spelt(key: str) -> str:
        if where == "definitions" and (head := function_head(plain_name(key))):
            return f"{head[0]}({', '.join(head[1])})"
        return match(key, own if loosely else ()) or plain_name(key)

    table = entries.table(where, value, spelt)
    for name in list(table):
        if misplaced(entries, where, name, table[name]):
            del table[name]
        elif not is_name(name) and not (where == "definitions" and function_head(name)):
            guess = close_name(name, filter(is_name, [*own, re.sub(r"\W+", "_", name)]))
            if where == "definitions" and "(" in name:
                guess = ' A function has names for its arguments, as in "I(t)".'
            entries.refuse(path_to(where, name), table.pop(name), f"this cannot be a name. {NAME_ADVICE}{guess}")
    return table


def misplaced(entries: Entries, where: str, name: str, value: Any) -> bool:
    """In TOML, a key that is added at the end of the file lands in the last table."""
    key = match(name, PLAIN_KEYS)
    if key is None or not isinstance(value, str) or len(value) > limits.EXPRESSION_LENGTH:
        return False
    if key in ("extra_cost", "criterion"):
        is_formula = re.fullmatch(r"[^<>=]*+", plain_formula(value)) and re.search(r"[^\W\deE]", value)
        found = where != "definitions" and bool(is_formula)
    elif key in ("items", "printed"):
        found = bool(re.search(r"\.(csv|tsv|xlsx|parquet)$", value))
    else:
        schema = PLAIN_KEYS[key].kind.schema
        choices = schema.get("anyOf", [schema])[0].get("enum", ())
        found = bool(match(value, [choice for choice in choices if isinstance(choice, str)]))
    if found:
        entries.refuse(path_to(where, name), value, TO_THE_TOP)
    return found


def used_in(keys: Mapping[str, Any]) -> list[str]:
    """The names in all the expressions of canonical keys, those of functions included."""
    return list(dict.fromkeys(name for text, bound in _texts(keys) for name in names_used(text) if name not in bound))


def quantities_in(keys: Mapping[str, Any]) -> set[str]:
    """The names that stand for a value somewhere. So a column called Min is not wanted just because min(...) is."""
    found = set()
    for text, _ in _texts(keys):
        pairs = pairwise(tokens(plain_formula(text)))
        found |= {name.text for name, after in pairs if name.kind == "name" and after.text != "("}
    return found


def _texts(keys: Mapping[str, Any]) -> Iterator[tuple[str, Collection[str]]]:
    """Each with the names of its own arguments."""

    def entries(table: str) -> list[Any]:
        return [entry for entry in keys.get(table, {}).values() if entry is not None]

    texts = [keys[key] for key in TEXT_KEYS if key in keys]
    texts += map(constraints.text_of, entries("constraints"))
    texts += filter(None, map(constraints.condition_of, entries("constraints")))
    texts += (text for entry in entries("constraints") for text in constraints.formulas_of(entry))
    texts += aggregation.texts_of(keys.get("aggregation"))
    texts += (text for entry in entries("decisions") for text in decisions.texts_of(entry))
    texts += (text for text in entries("sets") if isinstance(text, str))
    texts += (text for entry in entries("random") for text in random.texts_of(entry))
    texts += (text for entry in entries("goals") for text in goals.texts_of(entry))
    texts += (text for entry in entries("players") for text in players.texts_of(entry))
    texts += (text for entry in entries("parameters") for text in numbers.formulas_in(entry))
    texts += (text for text in entries("closed_form") if isinstance(text, str))
    yield from ((text, ()) for text in texts)
    for key, text in keys.get("definitions", {}).items():
        yield text or "", (function_head(key) or (key, ()))[1]
