"""Keys with indices, such as "x[i,t]", and keys for single members, such as "x[bolt,3]"."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fuzzylot import limits
from fuzzylot.files.problems.entries import Entries, path_to
from fuzzylot.formulations.language.tokens import is_name, plain_name
from fuzzylot.formulations.sets.members import indexed_name
from fuzzylot.text import shown

_SUBSCRIPTED = re.compile(r"\s*([^\[\]]+?)\s*\[(.+)\]\s*", re.DOTALL)


class SplitKey(NamedTuple):
    name: str
    subscripts: str
    """As typed, without the brackets."""

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(plain_name(word) for word in self.subscripts.split(","))


def split_key(key: Any) -> SplitKey | None:
    """None for a key without square brackets."""
    match = _SUBSCRIPTED.fullmatch(key) if isinstance(key, str) and len(key) <= limits.NAME_LENGTH else None
    return SplitKey(plain_name(match[1]), match[2].strip()) if match else None


def name_in(key: str) -> str:
    """x for "x[i,t]"."""
    split = split_key(key)
    return split.name if split else key


def key_for(name: str, table: Collection[str]) -> str:
    """The key under which canonical keys declare a name. It stands before those for single members."""
    return name if name in table else next((key for key in table if name_in(key) == name), name)


def name_and_indices(key: str, sets: Collection[str]) -> tuple[str, tuple[str, ...]]:
    """Of a constraint or a goal. Its name may be any text, so brackets give indices only if they hold sets."""
    split = split_key(key)
    return (split.name, split.words) if split and set(split.words) <= set(sets) else (key, ())


@dataclass
class IndexedKeys:
    """The tables of a draft are keyed by plain names. This keeps the rest of their keys."""

    sets: dict[str, Any] = field(default_factory=dict)
    """The [sets] table in canonical form."""
    indices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    """The table in which each indexed name stands."""
    given: dict[str, Any] = field(default_factory=dict)
    """The values of the indexed parameters as they came. They are read once the sets are known."""
    exceptions: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For a parameter or a decision, the entries for some of its members, by their subscripts."""

    def separate(self, entries: Entries, where: str, table: Any) -> Any:
        """The table with the indices taken from its keys, and without the entries for single members."""
        if not isinstance(table, Mapping) or len(table) > limits.ENTRIES:
            return table
        splits = {key: split for key in table if table[key] is not None and (split := split_key(key))}
        splits = {key: split for key, split in splits.items() if is_name(split.name)}
        declaring: dict[str, str] = {}
        for key in sorted(splits, key=lambda key: not set(splits[key].words) <= self.sets.keys()):
            if all(map(is_name, splits[key].words)):
                declaring.setdefault(splits[key].name, key)
        plain = {}
        for key, value in table.items():
            if key not in splits or not (splits[key].name in declaring or self.sets):
                plain[key] = value
                continue
            name, subscripts = splits[key]
            if name not in declaring:
                advice = (
                    f'Declare all its members first, with sets in the key, as in "{name}[{next(iter(self.sets))}]".'
                )
                entries.faults.append(f"{path_to(where, key)}: this is for single members of {name}. {advice}")
            elif name in table or (key != declaring[name] and where in ("definitions", "random")):
                entries.faults.append(f"{path_to(where, key)}: {name} is given twice. Remove one.")
            elif key == declaring[name]:
                plain[name], self.indices[name], self.tables[name] = value, splits[key].words, where
                entries.faults += _index_faults(path_to(where, key), self.indices[name])
            else:
                self.exceptions.setdefault(name, {})[subscripts] = value
        return plain

    def where(self, name: str) -> str:
        """Its key, as messages name it."""
        return path_to(self.tables[name], indexed_name(name, self.indices[name]))

    def keyed(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The way back from `separate`."""
        keyed = {}
        for name, value in table.items():
            keyed[indexed_name(name, self.indices.get(name, ()))] = value
            keyed |= {f"{name}[{member}]": entry for member, entry in self.exceptions.get(name, {}).items()}
        return keyed


def _index_faults(where: str, indices: tuple[str, ...]) -> list[str]:
    if len(indices) > limits.INDICES:
        return [f"{where}: it has more than the limit of {limits.INDICES} indices."]
    repeated = next((index for index in indices if indices.count(index) > 1), None)
    advice = f"For a second index over the same members, add j = {shown(repeated)} under [sets]."
    return [f"{where}: it names {repeated} twice. {advice}"] if repeated else []
