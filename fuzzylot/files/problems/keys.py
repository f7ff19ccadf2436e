"""Every key of a problem file. The reader, the choice of a format and the JSON Schema all follow these tables."""

import math
from collections.abc import Collection
from typing import Any

from fuzzylot.files.problems import kinds, orders
from fuzzylot.files.problems.entries import Entries
from fuzzylot.files.problems.kinds import (
    FLAG,
    LEVEL,
    NUMBER,
    TEXT,
    Key,
    Keys,
    Kind,
    either,
    list_of,
    named,
    record,
    word,
)
from fuzzylot.files.problems.sections import notation, numbers
from fuzzylot.files.problems.sections.random import RANDOM_VARIABLE
from fuzzylot.formulations.game import JOINT, NASH
from fuzzylot.formulations.language.tokens import names_used
from fuzzylot.formulations.models import MODELS
from fuzzylot.formulations.statement import AGGREGATIONS
from fuzzylot.fuzzy.defuzzifiers import ALIASES, DEFUZZIFIERS
from fuzzylot.fuzzy.methods import ARITHMETICS
from fuzzylot.fuzzy.shapes import DECISION_SHAPES, KINDS

FORMAT = 3
"""The latest format. A problem is saved in the earliest one that can hold it."""
CUSTOM = "custom"
METHODS: dict[str, Collection[str]] = {
    "arithmetic": ARITHMETICS,
    "defuzzifier": tuple(DEFUZZIFIERS),
    "quantity": tuple(DECISION_SHAPES),
}
"""The first choice of each is its default."""

# The words that came with format 1, and with format 2. A released format is fixed for good, so its list never grows.
_ARITHMETICS_ADDED = (("function", "alpha-cut", "extension", "defuzzify-first"), ("vertex-wise",))
_DEFUZZIFIERS_ADDED = (
    ("graded-mean", "signed-distance", "centroid"),
    ("yager", "expected-value", "possibilistic-mean"),
)
_SHAPES_ADDED = (("crisp", "triangular", "trapezoidal"), ("pentagonal", "hexagonal"))
_AGGREGATIONS_ADDED = ((), ("max-min", "additive"))


def _format_of_vertices(value: Any) -> int:
    return 2 if numbers.is_new(value) else 1


_EXPRESSION = Kind({"type": ["string", "number"]}, Entries.expression)
_SCALAR = Kind({"type": ["number", "string"]}, numbers.read_scalar)
_VERTICES = Kind(
    {"type": ["number", "string", "array"], "items": _SCALAR.schema, "minItems": 1},
    numbers.read_vertices,
    _format_of_vertices,
)

OUTLINE: Keys = {
    "vertices": Key(_VERTICES, "The corners of the membership function, in ascending order.", 2),
    "levels": Key(
        list_of(_SCALAR, "[0, 0.3, 1, 0.3, 0]"), "The membership at each vertex. Seven or more vertices need it.", 2
    ),
    "height": Key(_SCALAR, "The greatest membership, above 0 and at most 1. The levels are multiplied by it.", 2),
    "cut": Key(
        list_of(_EXPRESSION, '["900 + 100*alpha", "1200 - 200*alpha"]', 2),
        "The two ends of the α-cut, as expressions in alpha. This gives curved sides.",
        2,
    ),
}
_LAYER = either(_VERTICES, record(OUTLINE))
LAYERS: Keys = {
    layer: Key(_LAYER, f"A layer of a number of the kind {kind}, which has {', '.join(layers)}.", 2)
    for kind, layers in KINDS.items()
    for layer in layers
}
FUZZY_NUMBER = either(_VERTICES, record({**OUTLINE, **LAYERS}))

_RANKING_NAME = word([*DEFUZZIFIERS, *ALIASES], *_DEFUZZIFIERS_ADDED)
DEFUZZIFIER: Keys = {
    "name": Key(_RANKING_NAME, "The defuzzifier that upper_weight tilts.", 2),
    "upper_weight": Key(kinds.SHARE, "The weight of each cut's upper end. The usual value is 0.5.", 2),
    "weights": Key(list_of(kinds.WEIGHT, "[1, 3, 4, 3, 1]"), "A weight for each vertex, as in a paper's formula.", 2),
    "levels": Key(list_of(_SCALAR, "[0, 0.3, 1, 0.3, 0]"), "The level of each of those weights.", 2),
}

_FIXED = Kind(
    {"anyOf": [{"type": ["number", "array"], "items": NUMBER.schema, "minItems": 1}, {"const": "free"}]},
    format_of=_format_of_vertices,
)


def _or_calculated(kind: Kind) -> Kind:
    def read(entries: Entries, where: str, value: Any) -> Any:
        number = numbers.calculated(entries, where, value)
        return None if number is None else kind.read(entries, where, number)

    return Kind(_SCALAR.schema, read)


DECISION: Keys = {
    "min": Key(_or_calculated(kinds.bound(-math.inf)), "The least value."),
    "max": Key(_or_calculated(kinds.bound(math.inf)), "The greatest value."),
    "start": Key(_or_calculated(NUMBER), "Where the solver starts."),
    "integer": Key(FLAG, "Whether it is a whole number."),
    "value": Key(_FIXED, "The value at which it is fixed: one number, or the vertices of a fuzzy one."),
    "shape": Key(
        word(DECISION_SHAPES, *_SHAPES_ADDED), "The shape of a fuzzy decision, whose vertices the solver chooses.", 2
    ),
    "shared": Key(FLAG, "Whether it is one decision for all items.", 2),
    "binary": Key(FLAG, "Whether it is 0 or 1.", 3),
    "initial": Key(_SCALAR, "With indices, its value before the first member, such as the opening stock.", 3),
}

SET = Kind({"type": ["integer", "string", "array"], "items": {"type": ["integer", "string"]}, "minItems": 1})


def _or_formula(kind: Kind) -> Kind:
    """A number, or an expression in parameters."""

    def read(entries: Entries, where: str, value: Any) -> Any:
        scalar = numbers.read_scalar(entries, where, value)
        if isinstance(scalar, str) and names_used(scalar):
            return scalar
        return None if scalar is None else _or_calculated(kind).read(entries, where, value)

    return Kind({"anyOf": [kind.schema, TEXT.schema]}, read, lambda value: 3 if isinstance(value, str) else 1)


_LEVEL = _or_formula(LEVEL)
_TOLERANCE = _or_formula(kinds.number(lambda x: x >= 0, "give a tolerance of 0 or more.", minimum=0))

CONSTRAINT: Keys = {
    "rule": Key(_EXPRESSION, 'A comparison, such as "space*Q <= 500".'),
    "necessity": Key(_LEVEL, "The constraint holds over the whole cut at 1 minus this level. The default is 1."),
    "possibility": Key(_LEVEL, "The constraint holds somewhere in the cut at this level."),
    "credibility": Key(_LEVEL, "The mean of possibility and necessity is at least this level.", 2),
    "feasibility": Key(_or_formula(kinds.SHARE), "The degree of feasibility, which compares expected intervals.", 3),
    "tolerance": Key(_TOLERANCE, "How far the bound may be passed. The constraint is then a goal.", 3),
    "defuzzified": Key(FLAG, "The constraint compares defuzzified values."),
    "where": Key(_EXPRESSION, 'A condition on indices that keeps it to some members, such as "t > 1".', 3),
    "player": Key(TEXT, "In a game, the one player whom it restricts.", 3),
}

GOAL: Keys = {
    "minimize": Key(_EXPRESSION, "The expression that should be small.", 2, ("minimise",)),
    "maximize": Key(_EXPRESSION, "The expression that should be large.", 2, ("maximise",)),
    "target": Key(_EXPRESSION, "The expression that should be about some value.", 3),
    "about": Key(list_of(_SCALAR, "[950, 1000, 1100]", 4), "The triangle or trapezoid in which the target lies.", 3),
    "best": Key(_SCALAR, "The value that satisfies fully. Without it, the payoff table gives one.", 2),
    "worst": Key(_SCALAR, "The poorest value that is accepted. Without it, the payoff table gives one.", 2),
    "weight": Key(kinds.POSITIVE, "Its weight under any aggregation but max-min. The default is 1.", 2),
}

_AGGREGATION_NAME = word(AGGREGATIONS, *_AGGREGATIONS_ADDED)
AGGREGATION: Keys = {
    "name": Key(_AGGREGATION_NAME, "The aggregation.", 3),
    "gamma": Key(_or_formula(kinds.SHARE), "Under torabi-hassini, the weight of the least satisfaction.", 3),
}

_NAMES = {"type": "array", "items": TEXT.schema}
PLAYER: Keys = {
    "cost": Key(_EXPRESSION, "The player's cost, which that player minimises.", 3),
    "profit": Key(_EXPRESSION, "The player's profit, which that player maximises.", 3),
    "chooses": Key(Kind(_NAMES, orders.read_chosen), "The decisions that belong to the player.", 3),
}
_STAGES = {"type": "array", "items": {"anyOf": [TEXT.schema, _NAMES]}, "minItems": 1}
_ORDER = Kind({"anyOf": [_STAGES, {"enum": [NASH, JOINT]}]}, orders.read_order)

HEADERS = Kind({"type": ["string", "array"], "items": TEXT.schema, "minItems": 1})
_ITEM = {"type": "object", "properties": {"name": {"type": ["string", "number"], "description": "The item's name."}}}
_PRINTED_ROW = {"type": "object", "properties": {"place": {"description": "Where the paper prints this row."}}}


def _path_or_rows(row: kinds.Schema) -> Kind:
    return Kind({"type": ["string", "array"], "items": row})


PLAIN_KEYS: Keys = {
    "$schema": Key(TEXT, "In a JSON file, the path of the schema for an editor. It has no other effect.", 2),
    "format": Key(Kind({"enum": list(range(1, FORMAT + 1))}), "The format of the file. It may be left out."),
    "title": Key(TEXT, "What reports call the problem.", 2),
    "source": Key(TEXT, "The work that the problem comes from, for reports.", 2),
    "model": Key(Kind({"enum": [*MODELS, CUSTOM]}), "A shipped model, or custom for a cost or profit of your own."),
    "arithmetic": Key(word(ARITHMETICS, *_ARITHMETICS_ADDED), "How a formula acts on fuzzy numbers."),
    "defuzzifier": Key(either(_RANKING_NAME, record(DEFUZZIFIER)), "How a fuzzy number becomes one crisp value."),
    "quantity": Key(word(DECISION_SHAPES, *_SHAPES_ADDED), "The shape of the decision Q."),
    "layer_weights": Key(
        list_of(kinds.WEIGHT, "[2, 1]"), "The weights of the layers of intuitionistic and like numbers.", 2
    ),
    "cost": Key(_EXPRESSION, "The cost of a custom model, which is minimised."),
    "profit": Key(_EXPRESSION, "The profit of a custom model, which is maximised."),
    "extra_cost": Key(_EXPRESSION, "An expression that is added to the cost, or taken from the profit."),
    "criterion": Key(_EXPRESSION, "A crisp expression to optimise in place of the defuzzified cost or profit.", 2),
    "aggregation": Key(
        either(_AGGREGATION_NAME, record(AGGREGATION)), "How the satisfactions of the goals are combined.", 2
    ),
    "game": Key(_ORDER, "The order in which the players move, or nash, or joint.", 3),
    "items": Key(
        _path_or_rows({**_ITEM, "additionalProperties": FUZZY_NUMBER.schema}),
        "The path of a table with a row for each item, or a list of such rows.",
    ),
    "printed": Key(
        _path_or_rows(_PRINTED_ROW), "The figures that a paper prints, as rows or the path of a table. For audit.", 2
    ),
}
"""The keys that stand above the first [table]."""

TABLES: Keys = {
    "sets": Key(named(SET), 'Each is a count, a range such as "0..12", a list of labels, or another set.', 3),
    "parameters": Key(
        named(FUZZY_NUMBER), "The given quantities: crisp numbers, fuzzy numbers, or expressions in other ones."
    ),
    "random": Key(named(RANDOM_VARIABLE), 'Random variables, such as "normal(100, 15)", or tables of outcomes.', 3),
    "options": Key(Kind({"type": "object"}), "The model's own switches."),
    "columns": Key(named(HEADERS), "For name or a parameter, the header of its column, or one for each vertex.", 2),
    "definitions": Key(
        named(_EXPRESSION), 'Named expressions, and functions such as "I(t)". Each may use earlier ones.'
    ),
    "decisions": Key(named(either(_FIXED, record(DECISION))), "What is chosen: a fixed value, or a table of bounds."),
    "constraints": Key(
        named(either(_EXPRESSION, record(CONSTRAINT, ["rule"]))), "Rules, each under a name of your choice."
    ),
    "goals": Key(named(record(GOAL)), "Fuzzy aims, each under a name of your choice.", 2),
    "players": Key(named(record(PLAYER)), "The players of a game, each with a cost or profit and decisions.", 3),
    "closed_form": Key(named(_EXPRESSION), "Your formula for each decision, or for objective. For compare.", 2),
    "symbols": Key(named(notation.SYMBOL), "For a name, its symbol in LaTeX, such as h_v. For derive and report.", 3),
    "labels": Key(named(notation.LABEL), "For a name, its meaning, or a table of meaning and unit.", 3),
}

KEYS: Keys = {**PLAIN_KEYS, **TABLES}
PROBLEM = record(KEYS, ["model"])
TEXT_KEYS = tuple(name for name, key in PLAIN_KEYS.items() if key.kind is _EXPRESSION)
