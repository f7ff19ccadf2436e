"""A problem's formulas as they were typed, typeset. A line is a list of pieces, between which it may break."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fuzzylot.algebra.expression import Expr, walk
from fuzzylot.files.problems.indexed.keys import split_key
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.language.parser import Names, Parser, as_typed
from fuzzylot.formulations.language.scope import function_head
from fuzzylot.formulations.statement import Statement
from fuzzylot.views.members import key_of
from fuzzylot.views.notation import terms, typeset
from fuzzylot.views.subscripts import for_all, indexed
from fuzzylot.views.typesetting import Math, applied, differential, fraction, name, row, text

Line = list[Math]

_CUTS = "The signs − and + mark the lower and upper end of the α-cut at the level below them."
_EXPLAINED = {
    "normal_loss": "ψ is the standard normal loss function.",
    "normal_cdf": "Φ is the standard normal distribution function.",
    "free_loss": "free_loss is the greatest loss function of any distribution with mean 0 and variance 1.",
    "middle": "middle is the middle of a parameter's core.",
    "opposite": "opposite swaps the ends of each cut.",
    "fuzzy": "fuzzy makes a fuzzy number from its vertices.",
    "expected": "E is the expectation over the random variables.",
    "variance": "Var is the variance.",
    "probability": "P is the probability.",
    "lower": _CUTS,
    "upper": _CUTS,
}


@dataclass(frozen=True)
class Formulas:
    lead: str
    lines: list[Line]


def typed_names(statement: Statement, keys: Mapping[str, Any]) -> Names:
    """With these, the parser leaves every name, and every call of a definition, as it stands."""
    heads = map(function_head, [*statement.model.definitions, *keys.get("definitions", {})])
    return as_typed([head[0] for head in heads if head], statement.indexing)


def formula(statement: Statement, keys: Mapping[str, Any]) -> Formulas:
    names, goal = typed_names(statement, keys), goal_of(statement.model)
    bodies = [(key, _parsed(key, source, names)) for key, source in _sources(statement, keys)]
    used = {node.op for node in walk([body for _, body in bodies])}
    whose = "" if not statement.items else " of all items together" if statement.summed else " of an item"
    subject = "The cost or profit of each player" if statement.game else f"The {goal}{whose}"
    lead = [f"{subject}, as it is stated." if statement.has_objective else "There are goals, and no cost or profit."]
    if statement.summed and keys.get("extra_cost"):
        lead.append("The extra_cost counts too: once for each item, if it differs by item.")
    lead += dict.fromkeys(sentence for op, sentence in _EXPLAINED.items() if op in used)
    return Formulas(" ".join(lead), [_equation(key, body) for key, body in bodies])


def _sources(statement: Statement, keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each left-hand side with the text of its formula."""
    model, extra = statement.model, keys.get("extra_cost")
    sources = [(goal_of(model), str(model.profit or model.cost))] * statement.has_objective
    if statement.game:
        sources = [(f"{player.goal}_{name}", player.text) for name, player in statement.game.players.items()]
    elif extra and statement.summed:
        sources.append(("extra_cost", extra))
    elif extra:
        sources = [(goal_of(model), f"{sources[0][1]} {'-' if model.maximises else '+'} ({extra})")]
    sources += [(key, source) for key, source in model.definitions.items() if key not in statement.families]
    sources += [(output.name, output.formula) for output in model.outputs]
    derived = [key_of(statement, name) for name in (statement.compact or statement).derived]
    sources += [
        (key, as_formula(given))
        for key, given in keys.get("parameters", {}).items()
        if key in derived and not (key.endswith("]") and isinstance(given, list))
    ]
    return list(dict.fromkeys([*sources, *keys.get("definitions", {}).items()]))  # a custom model has them too


def as_formula(given: Any) -> str:
    """A parameter may be given by one formula, or by one for each vertex."""
    return f"fuzzy({', '.join(map(str, given))})" if isinstance(given, list | tuple) else str(given)


def _parsed(key: str, source: str, names: Names) -> Expr:
    parser, head = Parser(str(source), names), function_head(key)
    return parser.function(*head).body if head else parser.expression()


def equation(left: Math, right: Expr) -> Line:
    first, *rest = terms(right)
    return [row(left, "=", first), *rest]


def _equation(key: str, body: Expr) -> Line:
    if body.op == "ode":
        slope, unknown, time, start, value, _ = body.args
        *line, last = equation(fraction(differential(typeset(unknown)), differential(typeset(time))), slope)
        return [*line, row(last, text(",   ")), row(applied(typeset(unknown), [typeset(start)]), "=", typeset(value))]
    head = function_head(key)
    if not head and (split := split_key(key)):
        *line, last = equation(indexed(split.name, split.words), body)
        return [*line, row(last, for_all(split.words))]
    return equation(applied(name(head[0]), map(name, head[1])) if head else name(key), body)
