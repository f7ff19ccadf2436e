"""The JSON Schema: it takes every file that ships, marks slips, and describes each key that the reader has."""

import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from test_problem_keys import NEW, OLD, keys_of, problem

from fuzzylot.cli import main
from fuzzylot.files.problems import keys
from fuzzylot.files.problems.schema import problem_schema
from fuzzylot.files.problems.storage import example_names, example_text, gallery_names, read_statement
from fuzzylot.fuzzy import defuzzifiers, written

SCHEMA = problem_schema()
VALIDATOR = Draft7Validator(SCHEMA)
MANUAL = Path(__file__).parents[2] / "docs" / "problem-file.md"


def test_the_command_prints_a_valid_schema(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["schema"])
    assert not stop.value.code
    printed = json.loads(capsys.readouterr().out)
    Draft7Validator.check_schema(printed)
    assert printed == SCHEMA


@pytest.mark.parametrize("name", [*example_names(), *gallery_names()])
def test_every_example_fits(name):
    VALIDATOR.validate(tomllib.loads(example_text(name)))


def test_whatever_is_saved_fits(tmp_path):
    for text in (*NEW, *OLD):
        problem(text).save(tmp_path / "p.json")
        VALIDATOR.validate(json.loads((tmp_path / "p.json").read_text("utf-8")))


@pytest.mark.parametrize(
    "slip",
    [
        'arithmetik = "extension"',
        'arithmetic = "extention"',
        'defuzzifier = { name = "yager", upper_wieght = 0.8 }',
        "[parameters]\ndemand = { vertices = [1, 2, 3], hieght = 0.5 }",
        "[parameters]\nmine = { membership = { vertexes = [1, 2, 3] } }",
        '[options]\npairing = "publised"',
        "[decisions]\nQ = { maximum = 5 }",
        '[constraints]\na = { rule = "Q <= 5", necessity = 2 }',
        "[constraints]\na = { necessity = 1 }",
        '[goals]\na = { minimize = "Q", wurst = 5 }',
    ],
)
def test_a_slip_is_marked(slip):
    assert VALIDATOR.is_valid(keys_of(""))
    assert not VALIDATOR.is_valid(keys_of(slip))


def properties_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", {}).items()
    for part in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        yield from properties_in(part)


def test_every_key_has_a_description():
    described = list(properties_in(SCHEMA))
    assert {"model", "demand", "height", "shared", "worst", "downtime"} <= dict(described).keys()
    assert not [name for name, entry in described if not entry.get("description", "").endswith(".")]


def test_the_tables_have_the_keys_that_numbers_and_defuzzifiers_take():
    assert {*keys.OUTLINE, *keys.LAYERS} == set(written.KEYS)
    assert set(keys.DEFUZZIFIER) == set(defuzzifiers.TABLE_KEYS)


def test_the_manual_names_every_key():
    page = MANUAL.read_text("utf-8")
    tables = keys.KEYS, keys.OUTLINE, keys.LAYERS, keys.DEFUZZIFIER, keys.DECISION, keys.CONSTRAINT, keys.GOAL
    spellings = {name: (f"`{name}`", f"`[{name}]`", f"{name} = ") for table in tables for name in table}
    assert not [name for name, forms in spellings.items() if not any(form in page for form in forms)]


def test_a_json_file_may_name_its_schema():
    assert read_statement(keys_of('"$schema" = "fuzzylot.schema.json"'))[1] == read_statement(keys_of(""))[1]
