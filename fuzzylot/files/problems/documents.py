"""Problem files as text: TOML and JSON, in and out."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from fuzzylot import limits
from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath, read_text
from fuzzylot.files.problems.entries import match
from fuzzylot.files.writing import replacing
from fuzzylot.text import printable, shown, visible

ParseFloat = Callable[[str], Any]

_JSON_ITEMS = re.compile(r'"items"\s*+:\s*+\[', re.I)
_HEADER = r"""[ \t]*+\[[ \t]*+[a-z"']"""
# A list of items runs to the next key or header, and [[items]] tables to the next other header.
_TOML_ITEMS = re.compile(
    rf"""^[ \t]*+(?:["']?items["']?[ \t]*+=[ \t]*+\[.*+(?:\n(?!{_HEADER}|[ \t]*+[a-z"'][^\n=]*+=).*+)*+"""
    rf"""|\[\[[ \t]*+["']?items["']?[ \t]*+\]\].*+(?:\n(?!{_HEADER}).*+)*+)""",
    re.I | re.M,
)
_ITEM_NAME = re.compile(r"""\bname["']?[ \t]*+=""", re.I)
# Valid TOML, but more likely meant as 1200 and 1500, or as 1.2 and 1.5, than as four numbers.
_PAIRED_COMMAS = re.compile(r"""[^#"']*?(\[ *+\d++,\d++(?:, ++\d++,\d++)++ *+\])""")
# The TOML parser needs time and memory that grow with the square of a dotted key's length.
_DEEP_KEY = re.compile(
    r"""(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){10}""", re.M
)
_ENTRY = re.compile(r"""\s*+(?P<key>"[^"]*+"|'[^']*+'|[^\W][^=#"'.\[\]{},]*+(?<![<>!]))\s*+=\s*+(?P<rest>.*)""")
_MENDED_LINES, _MENDED_LENGTH = 5_000, 200_000  # mending is slow, and nobody types a longer file
_CURLY = str.maketrans("“”„‘’\u00a0\u202f\u2212", '"""\'\'  -')
_NUMBER_LIST = re.compile(r"\[\n((?: +[-+.\de]+,?\n)+) *\]")


def read_keys(path: StrPath) -> tuple[Any, list[str]]:
    """What the file holds, and warnings about its encoding."""
    text, warnings = read_text(path, limits.PROBLEM_BYTES)
    return parse_keys(text, path), warnings


def parse_keys(text: str, path: StrPath) -> Any:
    """What a file of this name and text holds."""
    try:
        is_json = Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{")
        if len(text) > limits.PROBLEM_LENGTH and not (is_json and _JSON_ITEMS.search(text)):
            _check_size(text)
        return _with_typed_digits(text, _from_json if is_json else _from_toml)
    except InputError as error:
        fault = str(error)
    except RecursionError:
        fault = "its brackets are nested far too deeply. Check them."
    except ValueError:
        fault = "it holds a number with thousands of digits. Check the numbers."
    raise InputError(printable(f"{path}: {fault}"))


def _with_typed_digits(text: str, parse: Callable[[str, ParseFloat], Any]) -> Any:
    """A printed 75.30 says more than 75.3, so those rows are read once more, with their numbers left as text."""
    keys = parse(text, float)
    printed = [key for key in keys if match(key, ["printed"])] if isinstance(keys, dict) else []
    for key in printed:
        if not isinstance(keys[key], str):
            keys[key] = parse(text, lambda digits: digits.replace("_", ""))[key]
    return keys


def _check_size(text: str) -> None:
    """Before the TOML parser is called, which takes a second for each few megabytes."""
    items = "".join(_TOML_ITEMS.findall(text))
    if len(text) - len(items) > limits.PROBLEM_LENGTH:
        raise InputError(f"apart from any items, it is longer than the limit of {limits.PROBLEM_LENGTH:,} characters.")
    if len(_ITEM_NAME.findall(items)) > limits.ITEMS:
        raise InputError(f"items has more than the limit of {limits.ITEMS:,} rows.")


def _from_json(text: str, parse_float: ParseFloat) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_float=parse_float)
    except json.JSONDecodeError as error:
        place = text[max(error.pos - error.colno + 1, error.pos - 30) : error.pos + 30].partition("\n")[0]
        raise InputError(
            f"line {error.lineno}, at {shown(place.strip())}, is not valid JSON: {error.msg}. "
            'Write {"KEY": VALUE, ...}, with no comments and no comma before a closing bracket.'
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {shown(key)} is given twice. Remove one.")
        table[key] = value
    return table


def _from_toml(text: str, parse_float: ParseFloat) -> dict[str, Any]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.PROBLEM_LENGTH:
            raise InputError(f"line {number} is longer than the limit of {limits.PROBLEM_LENGTH:,} characters.")
        if line.count(".") >= 10 and _DEEP_KEY.search(line):
            raise InputError(f"line {number} has a key with ten dots or more. Put it in quotes.")
        if "[" in line and (paired := _PAIRED_COMMAS.match(line)):
            raise InputError(
                f"line {number}: in {shown(paired[1])} a comma may part two numbers or stand inside one. "
                "Write 1200 or 1.2 for one number, and a space after each comma of a list."
            )
    try:
        try:
            return tomllib.loads(text, parse_float=parse_float)
        except tomllib.TOMLDecodeError:
            if len(lines) > _MENDED_LINES or len(text) > _MENDED_LENGTH:
                raise
            return tomllib.loads("\n".join(_mended(lines)), parse_float=parse_float)
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        number = int(found[1]) if found else len(text.rstrip().split("\n"))
        line = lines[number - 1].strip()
        raise InputError(f"line {number}, {shown(line)}, is not valid TOML: {_advice(reason[:100], line)}") from None


def _advice(reason: str, line: str) -> str:
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "this key or table is given twice. Remove one, or merge them."
    if re.match(r"""[^="']*([<>]=|[≤≥])""", line):
        return 'a constraint needs a name. Under [constraints], write it as in cap = "Q <= 250".'
    if re.search(r"= *(True|TRUE|False|FALSE)\b", line):
        return "write true and false in small letters."
    if "\\" in line:
        return "a backslash starts an escape. Write / in a path, or put it in 'single quotes'."
    if reason.startswith("Unclosed array"):
        return "a list is still open here. Look for a missing ] or comma, here or above."
    return f'{reason}. Write KEY = VALUE, with "text in quotes", lists as [1, 2, 3], and each bracket closed.'


def _mended(lines: list[str]) -> list[str]:
    """Supply the quotes that people leave out. Whatever is then text gets the same checks as any other text."""
    mended, inside_text = [], False
    for line in lines:
        marks = line.count('"""') + line.count("'''")
        mended.append(line if inside_text or marks else _mended_line(line))
        inside_text ^= marks % 2 == 1
    return mended


def _mended_line(line: str) -> str:
    if _is_toml(line) or _is_toml(f"rows = [{line}\n]"):
        return line
    plain = visible(line).translate(_CURLY)
    entry = _ENTRY.fullmatch(plain)
    if entry is None:
        return plain
    key, rest = entry["key"].strip(), entry["rest"]
    key = key if key[0] in "\"'" else json.dumps(key, ensure_ascii=False)
    value = rest.partition("#")[0].strip()
    closed = value.count("(") == value.count(")") and value.count("[") == value.count("]")
    if _is_toml(f"{key} = {rest}") or not value or not closed or value[0] == "=" or re.search("[\"'{}]", value):
        return f"{key} = {rest}"
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return False
    return True


def write_keys(keys: Mapping[str, Any], path: StrPath) -> None:
    suffix, name = Path(path).suffix.lower(), printable(str(path))
    if suffix == ".json":
        text = _NUMBER_LIST.sub(_on_one_line, json.dumps(keys, ensure_ascii=False, indent=2)) + "\n"
    elif suffix == ".toml":
        text = _to_toml(keys)
    else:
        raise InputError(f"{name}: a problem file ends in .toml or .json. Choose one of them.")
    content = text.encode()
    if len(content) > (limits.PROBLEM_BYTES if "items" in keys else limits.PROBLEM_LENGTH):
        raise InputError(f"{name} would be too large to be read again. Keep the items in a table of their own.")
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def _to_toml(keys: Mapping[str, Any]) -> str:
    """Laid out here, because tomli_w would move a constraint that states its meaning behind the plain ones."""
    top = [_entry(key, value) for key, value in keys.items() if not isinstance(value, Mapping)]
    tables = [
        [f"[{name}]", *(_entry(key, value) for key, value in table.items())]
        for name, table in keys.items()
        if isinstance(table, Mapping)
    ]
    return "\n\n".join("\n".join(lines) for lines in (top, *tables)) + "\n"


def _entry(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(*pair) for pair in value.items())} }}" if value else "{}"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return "[\n" + "".join(f"  {_inline(row)},\n" for row in value) + "]"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip()


def _on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split()).rstrip(',')}]"
