"""The part of the JSON Schema for keys with indices. How long their lists must be is beyond a schema."""

from fuzzylot.files.problems.indexed.values import TABLE_FILE
from fuzzylot.files.problems.keys import DECISION
from fuzzylot.files.problems.kinds import Schema, record

INDEXED_KEY = r"^[^\[\]]+\[.+\]$"
_BY_MEMBER = {"$ref": "#/definitions/by_member"}


def indexed_definitions() -> Schema:
    """`by_member` is the value of an indexed parameter, and `indexed_decision` that of an indexed decision."""
    forms = [
        {"$ref": "#/definitions/number"},
        {"type": "array", "items": _BY_MEMBER, "minItems": 1, "description": "In the order of the set."},
        record(TABLE_FILE, ["file"]).schema,
        {"$ref": "#/definitions/record"},
        {"type": "object", "additionalProperties": _BY_MEMBER, "description": "By label."},
    ]
    table = record(DECISION).schema
    by_member = {
        key: {"description": DECISION[key].description, "allOf": [_BY_MEMBER]}
        for key in ("min", "max", "start", "value")
    }
    decision = {**table, "properties": {**table["properties"], **by_member}}
    fixed = {"type": ["number", "string", "array"], "items": _BY_MEMBER}
    return {"by_member": {"anyOf": forms}, "indexed_decision": {"anyOf": [fixed, decision]}}
