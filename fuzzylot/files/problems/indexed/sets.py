"""The [sets] table: a count, a range, a list of labels, or the name of another set."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from fuzzylot import limits
from fuzzylot.algebra.expression import Expr, const
from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import Entries, damaged, is_number, path_to, unpacked
from fuzzylot.formulations.formula import NAME_ADVICE
from fuzzylot.formulations.language.nodes import CONSTANTS
from fuzzylot.formulations.language.parser import parse_expression
from fuzzylot.formulations.language.tokens import is_name, plain_name
from fuzzylot.formulations.sets.members import IndexSet, Label
from fuzzylot.fuzzy.number import FuzzyNumber
from fuzzylot.text import did_you_mean, shown, visible

_FORMS = 'give a count such as 12, a range such as "0..12", a list such as ["bolt", "nut"], or the name of another set.'
_PLAIN_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_LARGEST = 10**15


def read_sets(entries: Entries, table: Any) -> dict[str, Any]:
    """In canonical form. An entry with a fault is None."""
    sets = {}
    for name, value in entries.table("sets", table, plain_name).items():
        where = path_to("sets", name)
        try:
            if not is_name(name):
                raise InputError(f"this cannot be a name. {NAME_ADVICE}")
            sets[name] = _canonical(value)
        except InputError as error:
            entries.refuse(where, value, str(error))
            sets[name] = None
    return sets


def _canonical(value: Any) -> Any:
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}..{value.stop - 1}"
    if isinstance(value, range):
        _require_size(len(value))
        value = list(value)
    value = value.tolist() if hasattr(value, "tolist") else unpacked(value)
    if isinstance(value, str) and len(value) <= limits.NAME_LENGTH:
        return value.strip()
    if _is_whole(value):
        _require_size(int(value))
        return int(value)
    if not isinstance(value, list | tuple):
        raise InputError(_FORMS)
    _require_size(len(value))
    if not all(_is_whole(label) or (isinstance(label, str) and not damaged(label)) for label in value):
        raise InputError("a member is a whole number, or a label in quotes.")
    labels = [visible(label) if isinstance(label, str) else str(int(label)) for label in value]
    if not all(0 < len(label) <= limits.NAME_LENGTH for label in labels):
        raise InputError(f"a label has from 1 to {limits.NAME_LENGTH} characters.")
    if len(set(labels)) < len(labels):
        raise InputError(f"it lists {shown(Counter(labels).most_common(1)[0][0])} twice. Remove one.")
    return labels if any(isinstance(label, str) for label in value) else list(map(int, value))


def _is_whole(value: Any) -> bool:
    if isinstance(value, Integral):
        return is_number(value) and abs(int(value)) < _LARGEST
    return is_number(value) and abs(value) < _LARGEST and value == int(value)


def _require_size(size: int) -> None:
    if size < 1:
        raise InputError("it has no members. Give it one at least.")
    if size > limits.MEMBERS:
        raise InputError(f"it has {size:,} members, and the limit is {limits.MEMBERS:,}.")


def members_from(labels: Sequence[str]) -> list[Label]:
    """Those of a table: whole numbers if all are written plainly as such, so that 007 stays text."""
    found = list(dict.fromkeys(labels))
    return list(map(int, found)) if all(map(_PLAIN_WHOLE.fullmatch, found)) else [*found]


class SetTable:
    """The sets of a problem, each worked out when it is first asked for.

    `stated` is the canonical table. It receives the sets that take their members from a table.
    """

    def __init__(
        self, entries: Entries, stated: dict[str, Any], numbers: Mapping[str, FuzzyNumber], formulas: Mapping[str, str]
    ) -> None:
        self.entries, self.stated, self.numbers, self.formulas = entries, stated, numbers, formulas
        self.sizing: set[str] = set()
        """The parameters that ranges use."""
        self.indices: set[str] = set(stated)
        """Every name that stands for a set, whether or not its members are known yet."""
        self._made: dict[str, IndexSet | None] = {}

    def origin(self, name: str) -> str:
        """The set of which a name is a second index, or else the name."""
        seen = {name}
        while isinstance(other := self.stated.get(name), str) and other in self.indices and other not in seen:
            seen.add(name := other)
        return name

    def is_open(self, name: str) -> bool:
        """Whether a table is still to give it its members."""
        return self.origin(name) not in self.stated

    def adopt(self, name: str, labels: Sequence[str]) -> None:
        self.stated[self.origin(name)] = members_from(labels)

    def get(self, name: str) -> IndexSet | None:
        """None if it is open, or has a fault."""
        if self.is_open(name):
            return None
        if name not in self._made:
            origin = self.origin(name)
            if origin != name and origin == self.origin(origin):
                other = self.get(origin)
                members = other.members if other else None
            else:
                members = self._members(name)
            self._made[name] = IndexSet(name, members, origin) if members else None
        return self._made[name]

    def _members(self, name: str) -> Sequence[Label] | None:
        value = self.stated[name]
        if not isinstance(value, str):
            return range(1, value + 1) if isinstance(value, int) else value and tuple(value)
        try:
            if value in self.indices:
                raise InputError("it leads back to itself. Give one of these sets its members.")
            first, dots, last = value.rpartition("..")
            start, stop = self._whole(first) if dots else 1, self._whole(last)
            _require_size(stop - start + 1)
        except InputError as error:
            self.entries.refuse(path_to("sets", name), value, str(error))
            return None
        return range(start, stop + 1)

    def _whole(self, text: str) -> int:
        try:
            end = parse_expression(text, self._parameter)
        except RecursionError:
            raise InputError("its parameters depend on themselves. Give one of them a number.") from None
        if end.op != "const" or not _is_whole(end.data):
            raise InputError(f"{shown(text.strip())} is no whole number. {_FORMS[0].upper()}{_FORMS[1:]}")
        return int(end.data)

    def _parameter(self, name: str) -> Expr:
        self.sizing.add(name)
        if name in self.formulas:
            return parse_expression(self.formulas[name], self._parameter)
        if name not in self.numbers:
            if name in CONSTANTS:
                return const(CONSTANTS[name])
            guess = did_you_mean(name, [*self.indices, *self.numbers]) or f" For labels, write a list: [{shown(name)}]."
            raise InputError(f"{shown(name)} is no set, and no parameter without indices.{guess}")
        low, high = self.numbers[name].extent
        if low != high:
            raise InputError(f"{name} is fuzzy, and a set needs a crisp size. Give {name} one number.")
        return const(low)
