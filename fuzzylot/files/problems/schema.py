"""The JSON Schema of a problem file in its canonical spelling, made from the tables that the reader follows."""

from copy import deepcopy
from typing import Any

from fuzzylot.files.problems.indexed.schema import INDEXED_KEY, indexed_definitions
from fuzzylot.files.problems.keys import FUZZY_NUMBER, KEYS, PROBLEM
from fuzzylot.files.problems.kinds import Schema
from fuzzylot.files.problems.record_keys import ITEM_TABLE_SCHEMA, RECORD_SCHEMA
from fuzzylot.formulations.models import MODELS


def problem_schema() -> Schema:
    """Draft 7, which is the latest that the common editors read in full."""
    schema = deepcopy(PROBLEM.schema)
    tables = schema["properties"]
    decision = KEYS["decisions"].kind.schema["additionalProperties"]
    number = {"$ref": "#/definitions/number"}
    tables["items"]["items"]["additionalProperties"] = number
    for key in ("items", "printed"):
        tables[key] = {"description": tables[key].pop("description"), "anyOf": [tables[key], ITEM_TABLE_SCHEMA]}
    tables["parameters"]["additionalProperties"] = {"anyOf": [number, {"$ref": "#/definitions/record"}]}
    tables["decisions"]["additionalProperties"] = {"$ref": "#/definitions/decision"}
    for table in ("parameters", "decisions"):
        # In draft 7 a description beside $ref is not read, hence allOf.
        entry = {"allOf": [tables[table]["additionalProperties"]]}
        tables[table]["properties"] = {
            name: {"description": words, **entry} for name, words in _meanings(table).items()
        }
    tables["parameters"]["patternProperties"] = {INDEXED_KEY: {"$ref": "#/definitions/by_member"}}
    tables["decisions"]["patternProperties"] = {INDEXED_KEY: {"$ref": "#/definitions/indexed_decision"}}
    tables["options"] |= {"properties": _options(), "additionalProperties": False}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "fuzzylot problem",
        "description": "A fuzzy inventory problem: a model with its data, methods and constraints.",
        **schema,
        "definitions": deepcopy(
            {"number": FUZZY_NUMBER.schema, "record": RECORD_SCHEMA, "decision": decision, **indexed_definitions()}
        ),
    }


def _meanings(table: str) -> dict[str, str]:
    """For each name that shipped models have in a table, what it means in which of them."""
    users: dict[str, dict[str, list[str]]] = {}
    for model in MODELS.values():
        for part in getattr(model, table):
            words = ", in ".join(filter(None, (part.description, getattr(part, "unit", ""))))
            users.setdefault(part.name, {}).setdefault(words, []).append(model.name)
    return {
        name: " ".join(f"{words} ({', '.join(models)})." for words, models in meanings.items())
        for name, meanings in users.items()
    }


def _options() -> dict[str, Any]:
    options = [option for model in MODELS.values() for option in model.options]
    found: dict[str, Any] = {}
    for name, words in _meanings("options").items():
        choices = [option.choices for option in options if option.name == name]
        listed = {"enum": list(dict.fromkeys(word for some in choices for word in some))} if all(choices) else {}
        found[name] = {"description": words, **listed}
    return found
