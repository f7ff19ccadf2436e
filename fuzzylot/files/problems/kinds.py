"""Kinds of value. Each knows how it is read, how a schema describes it, and which format it needs."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fuzzylot.files.problems.entries import Entries, compact, match, path_to, unpacked

Schema = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    schema: Schema
    read: Callable[[Entries, str, Any], Any] = lambda entries, where, value: value
    """Gives the value in its canonical spelling, or None once it has noted a fault."""
    format_of: Callable[[Any], int] = lambda value: 1
    """The lowest format that can hold this canonical value."""


@dataclass(frozen=True)
class Key:
    kind: Kind
    description: str
    format: int = 1
    """The first format that has the key."""
    aliases: tuple[str, ...] = ()


Keys = Mapping[str, Key]


def highest(formats: Iterable[int]) -> int:
    """The format of a whole, from those of its parts."""
    return max(formats, default=1)


def read_record(
    entries: Entries, where: str, value: Any, keys: Keys, advise: Callable[[str], str] = lambda _: ""
) -> dict[str, Any]:
    """A table that may have only these keys, each read by its kind. One with a fault has the value None."""
    meant = {spelling: name for name, key in keys.items() for spelling in (name, *key.aliases)}
    table = entries.record(where, value, keys, advise, lambda key: meant.get(match(key, meant) or "", key))
    return {name: keys[name].kind.read(entries, path_to(where, name), entry) for name, entry in table.items()}


def record(keys: Keys, required: Collection[str] = ()) -> Kind:
    """A table with these keys."""

    def read(entries: Entries, where: str, value: Any) -> dict[str, Any] | None:
        before = len(entries.faults)
        table = read_record(entries, where, value, keys)
        return table if len(entries.faults) == before else None

    def format_of(value: Mapping[str, Any]) -> int:
        return highest(max(keys[name].format, keys[name].kind.format_of(entry)) for name, entry in value.items())

    properties = {
        spelling: {"description": key.description, **key.kind.schema}
        for name, key in keys.items()
        for spelling in (name, *key.aliases)
    }
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return Kind(schema | ({"required": list(required)} if required else {}), read, format_of)


def named(kind: Kind) -> Kind:
    """A table whose keys the user chooses. Its section reads it, because the names need checks of their own."""
    schema = {"type": "object", "additionalProperties": kind.schema}
    return Kind(schema, format_of=lambda table: highest(map(kind.format_of, table.values())))


def either(plain: Kind, table: Kind) -> Kind:
    """A short form, or a table that says more."""

    def pick(value: Any) -> Kind:
        return table if isinstance(value, Mapping) else plain

    return Kind(
        {"anyOf": [plain.schema, table.schema]},
        lambda entries, where, value: pick(value).read(entries, where, value),
        lambda value: pick(value).format_of(value),
    )


def list_of(kind: Kind, example: str, longest: int = 100) -> Kind:
    def read(entries: Entries, where: str, value: Any) -> list[Any] | None:
        value = unpacked(value)
        if not isinstance(value, list | tuple) or not 1 <= len(value) <= longest:
            entries.refuse(where, value, f"give a list such as {example}.")
            return None
        found = [kind.read(entries, f"{where}[{i}]", entry) for i, entry in enumerate(value, 1)]
        return None if None in found else found

    schema = {"type": "array", "items": kind.schema, "minItems": 1, "maxItems": longest}
    return Kind(schema, read, lambda values: highest(map(kind.format_of, values)))


def word(choices: Collection[str], *added: Collection[str]) -> Kind:
    """One of some words. `added` has the words that came with format 1, with format 2, and so on.

    A word that none of those lists has needs the next format.
    """
    return Kind(
        {"enum": list(choices)},
        lambda entries, where, value: entries.word(where, value, choices),
        lambda value: format_of_word(value, *added),
    )


def format_of_word(word: str, *added: Collection[str]) -> int:
    return next((number for number, words in enumerate(added, 1) if word in words), len(added) + 1)


def number(test: Callable[[float], bool] = lambda _: True, advice: str = "", **schema: float) -> Kind:
    """One crisp number that passes the test."""

    def read(entries: Entries, where: str, value: Any) -> Any:
        found = entries.number(where, value)
        if found is not None and not test(found):
            entries.refuse(where, value, advice)
            return None
        return None if found is None else compact([found])

    return Kind({"type": "number", **schema}, read)


def bound(unbounded: float) -> Kind:
    """A number, or the infinity that stands for no bound."""
    return Kind({"type": ["number", "string"]}, lambda entries, where, value: entries.bound(where, value, unbounded))


FLAG = Kind({"type": "boolean"}, Entries.flag)
TEXT = Kind({"type": "string"}, Entries.text)
NUMBER = number()
LEVEL = number(lambda x: 0 < x <= 1, "give a level above 0 and at most 1, such as 0.8.", exclusiveMinimum=0, maximum=1)
SHARE = number(lambda x: 0 <= x <= 1, "give a number from 0 to 1.", minimum=0, maximum=1)
POSITIVE = number(lambda x: x > 0, "give a number above 0.", exclusiveMinimum=0)
WEIGHT = number(lambda x: x >= 0, "give a weight of 0 or more.", minimum=0)
