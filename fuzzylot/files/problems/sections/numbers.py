"""A parameter's value: a number of any shape, or an expression. Its spelling is settled first, its worth later."""

import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.problems.entries import Entries, compact, is_number, unpacked
from fuzzylot.files.values import AmbiguousError, parse_numbers
from fuzzylot.formulations.language.inspector import Inspector
from fuzzylot.formulations.language.parser import PROBLEM_FUNCTIONS
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.language.tokens import names_used, plain_formula
from fuzzylot.formulations.numbers import FuzzyNumber
from fuzzylot.text import shown

_OPERATION = re.compile(r"[*/^√(]|[\w.%)\]] *[-+]|[^\W\d]\[")
_POWER_OF_TEN = re.compile(r"(?<=\d)[eE][-+]")
_PLAIN = re.compile(r"(?:\d++\.?\d*+|\.\d++)%?")
_DATE = re.compile(r"(19|20)\d\d[-/]\d\d?[-/]\d\d?|\d\d?[-/]\d\d?[-/](19|20)\d\d")
_NOT_A_BOUND = 'A limit that depends on a parameter goes under [constraints], such as "Q <= room".'
_MOST_IN_FORMAT_1 = 4


def as_data(value: Any) -> Any:
    """A list or table that is typed as text, as on a command line, is written as in a problem file."""
    if isinstance(value, FuzzyNumber):
        return value.to_data()
    if isinstance(value, str) and len(value) <= limits.EXPRESSION_LENGTH and re.match(r"\s*\{.*[=:]", value, re.S):
        return from_text(value)
    return value


def from_text(text: str) -> Any:
    """The value that the text spells in TOML or JSON, or else the text."""
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return text


def read_scalar(entries: Entries, where: str, value: Any) -> Any:
    """One number, or the text of an expression."""
    if _is_formula(value):
        return _read_formula(entries, where, value)
    number = entries.number(where, value)
    return None if number is None else compact([number])


def read_vertices(entries: Entries, where: str, value: Any) -> Any:
    """One scalar, or a list of them."""
    value = unpacked(as_data(value))
    if isinstance(value, Mapping):  # a FuzzyNumber that stands for a layer
        return value
    if _is_formula(value):
        value = _listed(value)
    if isinstance(value, list | tuple) and 1 <= len(value) <= limits.ENTRIES:
        if not all(is_number(part) or isinstance(part, str) for part in value):
            entries.refuse(where, value, "give a number, or a list of them such as [10, 12, 15].")
            return None
        if len(value) > 1:
            parts = [read_scalar(entries, where, part) for part in value]
            return None if None in parts else parts
        (value,) = value
    if _is_formula(value):
        return _read_formula(entries, where, value)
    numbers = entries.numbers(where, value)
    return None if numbers is None else compact(numbers)


def is_new(data: Any) -> bool:
    if isinstance(data, list):
        return len(data) > _MOST_IN_FORMAT_1 or any(map(is_new, data))
    return isinstance(data, str)


def _is_formula(value: Any) -> bool:
    """Whether it is text that is no number, and has a name or an operation in it."""
    if not isinstance(value, str):
        return False
    try:
        parse_numbers(value)
    except AmbiguousError:
        return False
    except InputError:
        body = plain_formula(value[: limits.EXPRESSION_LENGTH]).strip().lstrip("([- ")
        return body.isidentifier() or bool(_OPERATION.search(_POWER_OF_TEN.sub("", body)))
    return False


def _listed(text: str) -> Any:
    """The places of a list that was typed as one text, such as (30/365, 45/365, 60/365); or else the text."""
    if isinstance(found := from_text(text[: limits.EXPRESSION_LENGTH]), list):
        return found
    body = text.strip()
    if body[:1] + body[-1:] not in ("()", "[]"):
        return text
    places, depth = [""], 0
    for sign in body[1:-1]:
        depth += (sign in "([{") - (sign in ")]}")
        if depth < 0:
            return text
        if sign in ",;" and depth == 0:
            places.append("")
        else:
            places[-1] += sign
    # A comma between digits may be a decimal mark, as in (0,5*price), unless all of three or more places are so parted.
    is_doubtful = re.search(r"\d,\d", body) and (len(places) == 2 or ", " in body)
    return places if len(places) > 1 and not is_doubtful else text


def _read_formula(entries: Entries, where: str, text: str) -> str | None:
    if _may_be_no_calculation(plain_formula(text[: limits.EXPRESSION_LENGTH]).strip("()[] ")):
        advice = "Write a list as in [10, 12, 15], or give the result."
        entries.refuse(where, text, f"this may be a list or a date as well as a calculation. {advice}")
        return None
    return entries.expression(where, text)


def _may_be_no_calculation(text: str) -> bool:
    """People write a range as 10-20, a triangle as 10/12/15 and a date as 2020-01-01."""
    for sign, fewest in (("-", 2), ("/", 3)):
        parts = [part.strip() for part in text.split(sign)]
        if len(parts) >= fewest and all(map(_PLAIN.fullmatch, parts)):
            values = [float(part.rstrip("%")) for part in parts]
            return values == sorted(values) or bool(_DATE.fullmatch(text))
    return False


def calculated(entries: Entries, where: str, value: Any, advice: str = _NOT_A_BOUND) -> Any:
    """The number that a calculation such as "1/365" gives, or None for a fault. Any other value stays as it is."""
    if not _is_formula(value) or value.strip("+-− ").lower() in ("inf", "infinity"):
        return value
    text = _read_formula(entries, where, value)
    try:
        return text and worked_out(where, text, advice)
    except InputError as error:
        entries.faults += error.faults
        return None


def calculated_cell(entries: Entries, where: str, value: Any) -> Any:
    """The same for a cell of an inline item. Words and shapes are left to the reader of tables."""
    if not isinstance(value, str) or value.strip().isidentifier() or isinstance(as_data(value), Mapping):
        return value
    advice = "Give an expression in other columns under [parameters]."
    if _is_formula(value) and isinstance(places := _listed(value), list):
        return [calculated(entries, where, place, advice) for place in places]
    return calculated(entries, where, value, advice)


def formulas_in(data: Any) -> Iterator[str]:
    """The expressions in a value, apart from the sides of a cut, which are in alpha alone."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, list):
        for part in data:
            yield from formulas_in(part)
    elif isinstance(data, Mapping):
        yield from formulas_in([part for key, part in data.items() if key != "cut"])


def worked_out(where: str, data: Any, advice: str = "Write one such as 12.5.") -> Any:
    """The value with each of its expressions replaced by a number. Raises `InputError` if one holds a name."""
    if isinstance(data, list):
        return [worked_out(where, part) for part in data]
    if isinstance(data, Mapping):
        return {key: part if key == "cut" else worked_out(where, part) for key, part in data.items()}
    if not isinstance(data, str):
        return data
    faults: list[str] = []
    scope = Scope({}, PROBLEM_FUNCTIONS, partial(_no_number, advice), Inspector((), (), False), faults)
    value = scope.expression(where, data)
    if value.op != "const":
        raise InputError(faults or f"{where} = {shown(data)}: here an expression must come to one number.")
    return value.data


def _no_number(advice: str, name: str) -> str:
    return f"{shown(name)} is not a number, and no parameter that may stand here. {advice}"


def settle(entries: Entries, where: str, data: Any, own_names: Collection[str]) -> FuzzyNumber | str | None:
    """The number; or, if the value uses any of the problem's own names, the text of the expression that gives it."""
    uses_names = any(name in own_names for text in formulas_in(data) for name in names_used(text))
    if uses_names and not isinstance(data, Mapping):
        return data if isinstance(data, str) else f"fuzzy({', '.join(map(str, data))})"
    try:
        plain = worked_out(where, data)
    except InputError as error:
        entries.faults += error.faults
        return None
    if isinstance(plain, list) and plain != sorted(plain):
        entries.refuse(where, data, f"the values must ascend, as in {compact(sorted(plain))}.")
        return None
    try:
        return FuzzyNumber(plain)
    except InputError as error:
        for fault in error.faults:
            entries.refuse(where, data, fault.rstrip(".") + ".")
        return None
