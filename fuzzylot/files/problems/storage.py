"""Problem files and the shipped examples: the way in for the rest of the package."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from fuzzylot.errors import InputError
from fuzzylot.files.decoding import StrPath
from fuzzylot.files.problems import reader
from fuzzylot.files.problems.documents import parse_keys, read_keys, write_keys
from fuzzylot.files.problems.edits import assign, with_rule, without_rules
from fuzzylot.files.problems.entries import match
from fuzzylot.files.problems.formats import format_of
from fuzzylot.files.problems.records import read_records
from fuzzylot.formulations.models import EXAMPLES, MODELS
from fuzzylot.formulations.statement import Statement
from fuzzylot.memory import without_collecting
from fuzzylot.text import did_you_mean, shown

__all__ = [
    "assign",
    "example_names",
    "example_path",
    "example_text",
    "gallery_names",
    "plain_keys",
    "read_problem_file",
    "read_statement",
    "with_rule",
    "without_rules",
    "write_problem_file",
]

_DATA = Path(__file__).parents[2] / "data"
_EXAMPLES, _GALLERY = _DATA / "examples", _DATA / "gallery"


def read_statement(
    keys: Mapping[str, Any], *, folder: Path | None = None, source: str | None = None
) -> tuple[Statement, dict[str, Any]]:
    """As `reader.read_statement`, once numbers have been made of the records that the keys name."""
    records = read_records(keys, folder, source)
    with without_collecting():
        return records.noted_in(*reader.read_statement(records.keys, folder=folder, source=source))


def read_problem_file(path: StrPath) -> tuple[Statement, dict[str, Any]]:
    """The statement and the canonical keys of a TOML or JSON file."""
    is_in_a_model = Path(path).parent == _EXAMPLES and Path(path).stem in EXAMPLES
    keys, warnings = (parse_keys(EXAMPLES[Path(path).stem], path), []) if is_in_a_model else read_keys(path)
    statement, canonical = read_statement(keys, folder=Path(path).parent, source=str(path))
    return replace(statement, warnings=(*warnings, *statement.warnings)), canonical


def write_problem_file(keys: Mapping[str, Any], path: StrPath) -> None:
    """Save as TOML or JSON, by the suffix. The keys are checked first, so the file can be read again."""
    statement, canonical = read_statement(keys)
    if not isinstance(canonical["model"], str):
        raise InputError(
            f"the model {shown(canonical['model'].name)} is defined in Python, so no file can hold it. "
            'To save the problem, state it with model = "custom".'
        )
    write_keys({"format": format_of(statement, canonical), **plain_keys(canonical)}, path)


@cache
def _files_in(folder: Path) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in folder.glob("*.toml")))


def example_names() -> list[str]:
    """Those named for a model come first."""
    names = {*_files_in(_EXAMPLES), *EXAMPLES}
    return [name for name in MODELS if name in names] + sorted(names - MODELS.keys())


def gallery_names() -> list[str]:
    """The worked examples from other people's papers and books."""
    return list(_files_in(_GALLERY))


def example_path(name: str) -> Path:
    """Where the example is kept, unless a model's own file holds it. Tables that it names lie beside it."""
    names = [*example_names(), *gallery_names()]
    found = match(str(name), names)
    if found is None:
        guess = did_you_mean(str(name), names)
        raise InputError(f"{shown(name)} is no example. Use one of: {', '.join(example_names())}.{guess}")
    return (_EXAMPLES if found in example_names() else _GALLERY) / f"{found}.toml"


def example_text(name: str) -> str:
    """Also that of a table which an example reads, by the name of its file."""
    if table := next((path for path in _DATA.glob("*/*.csv") if path.name == name), None):
        return table.read_text("utf-8")
    path = example_path(name)
    return EXAMPLES.get(path.stem) or path.read_text("utf-8")


def plain_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of canonical keys as plain data, with a row for each item."""
    return {key: list(value) if key == "items" else deepcopy(value) for key, value in keys.items()}
