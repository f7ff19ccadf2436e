"""A model's own text, checked and written out in the names that problems use."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, get_args

from fuzzylot.algebra.expression import Expr, call, fold, names_in, rebuild
from fuzzylot.errors import InputError
from fuzzylot.formulations.language.inspector import BROKEN, Inspector
from fuzzylot.formulations.language.parser import MODEL_FUNCTIONS
from fuzzylot.formulations.language.scope import Scope, function_head
from fuzzylot.formulations.language.tokens import is_name, plain_name
from fuzzylot.formulations.model import Decision, Exceeds, Limit, Model, Option, Output, Parameter
from fuzzylot.formulations.statement import Requirement
from fuzzylot.text import did_you_mean, shown

_PARTS = {"parameters": Parameter, "decisions": Decision, "outputs": Output, "options": Option, "requires": Exceeds}
NAME_ADVICE = "A name is made of letters, digits and _, and starts with a letter."


class Formula(NamedTuple):
    objective: Expr
    outputs: dict[str, Expr]
    requirements: tuple[Requirement, ...]


def goal_of(model: Model) -> str:
    return "profit" if model.maximises else "cost"


def names_of(*parts: Iterable[Parameter | Decision | Output | Option]) -> list[str]:
    return [part.name for some in parts for part in some]


def defined_name(key: str) -> str:
    """The name that a definition's key gives: I for "I(t)"."""
    return (function_head(key) or (key,))[0]


def write_out(
    model: Model,
    symbols: Mapping[str, Expr],
    inspector: Inspector,
    faults: list[str],
    replaced: Mapping[str, Expr] | None = None,
) -> Formula:
    """`symbols` has a node for each parameter, decision and vertex, by name.

    `replaced` has the parameters for which the problem gives a decision or an expression, with that.
    """
    names = {**symbols, **{plain_name(p.symbol): symbols[p.name] for p in model.parameters if p.symbol}}

    def explain(name: str) -> str:
        if name in model.definitions:
            return f"{name} is not defined yet: a definition may use only earlier ones. Move it up."
        return f"{shown(name)} is no parameter, decision or definition of the model.{did_you_mean(name, scope.names)}"

    # With replacements, the model's text is first read as it is meant, and what that becomes is checked after.
    own = Inspector([decision.name for decision in model.decisions], (), False) if replaced else inspector
    scope = Scope(names, MODEL_FUNCTIONS, explain, own, faults, [plain_name(key) for key in model.definitions])
    made = {symbols[name]: value for name, value in (replaced or {}).items()}

    def written(where: str, text: str) -> Expr:
        value = scope.expression(where, text)
        if not replaced or value is BROKEN:
            return value
        try:
            (value,) = fold([value], _with_replacements, made)
            inspector.admit(value, where)
        except InputError as error:
            return scope.refuse(where, text, str(error))
        return value

    for key, text in model.definitions.items():
        if function_head(plain_name(key)):
            scope.define(f"model.definitions.{key}", plain_name(key), text)
        else:
            scope.names[plain_name(key)] = scope.expression(f"model.definitions.{key}", text)
    objective = written(f"model.{goal_of(model)}", str(model.profit or model.cost))
    outputs = {out.name: written(f"model.outputs.{out.name}", out.formula) for out in model.outputs}
    requirements = []
    for limit in model.requires:
        texts = limit.larger, limit.smaller
        sides = [scope.expression("model.requires", text) for text in texts]
        for text, side in zip(texts, sides, strict=True):
            if own(side).decides:
                scope.refuse("model.requires", text, "it holds a decision. State it as a constraint of the problem.")
        if not any(side is BROKEN or own(side).decides for side in sides):
            larger, smaller = (written("model.requires", text) for text in texts)
            labels = _label(texts[0], sides[0]), _label(texts[1], sides[1])
            requirements.append(Requirement(larger, smaller, labels, limit.reason, limit.or_equal))
    return Formula(objective, outputs, tuple(requirements))


def _with_replacements(node: Expr, args: list[Expr]) -> Expr:
    """A mark that takes a parameter as it was entered needs another form for an expression."""
    if node.op not in ("middle", "signed_distance") or args[0] is node.args[0]:
        return rebuild(node, args)
    if node.op == "signed_distance":
        raise InputError(f"this takes {node.args[0].data} as a given number. Give it one under [parameters].")
    return (call("lower", args[0], 1) + call("upper", args[0], 1)) / 2


def _label(text: str, side: Expr) -> str:
    if side.op == "symbol":
        return str(side.data)
    names = names_in(side)
    return f"{text} (from {' and '.join(names)})" if names else text


def model_faults(model: Model) -> list[str]:
    """What is wrong with the make-up of a model. Its formulas are checked as they are written out."""
    return list(_type_faults(model)) or [*_name_faults(model), *_value_faults(model)]


def _is_list(value: Any, kind: type) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str) and all(isinstance(v, kind) for v in value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -math.inf <= value <= math.inf  # type: ignore[operator]


def _type_faults(model: Model) -> Iterator[str]:
    if not isinstance(model.name, str) or not model.name.strip():
        yield f"model.name = {shown(model.name)}: give the model a name."
    if [isinstance(text, str) for text in (model.cost, model.profit) if text is not None] != [True]:
        yield 'model: give either cost or profit, as text such as cost="A*D/Q + h*Q/2".'
    if not isinstance(model.definitions, Mapping) or not _is_list(
        [*model.definitions, *model.definitions.values()], str
    ):
        yield 'model.definitions: give names and their formulas as text, as in {"idle": "1 - D/P"}.'
    if not _is_list(model.warnings, str):
        yield "model.warnings: give a list of sentences."
    for field in ("variant", "closed_form"):
        if not (getattr(model, field) is None or callable(getattr(model, field))):
            yield f"model.{field} = {shown(getattr(model, field))}: give a function, or leave it out."
    for field, kind in _PARTS.items():
        parts = getattr(model, field)
        if not _is_list(parts, kind):
            yield f"model.{field} = {shown(parts)}: give a list of {kind.__name__} objects."
            continue
        for part in parts:
            for key in ("name", "symbol", "formula", "larger", "smaller", "description", "unit", "reason"):
                if not isinstance(getattr(part, key, ""), str):
                    yield f"model.{field}: {key} = {shown(getattr(part, key))} must be text."


def _name_faults(model: Model) -> Iterator[str]:
    shared = names_of(model.parameters, model.decisions)
    symbols = [plain_name(p.symbol) for p in model.parameters if p.symbol not in ("", p.name)]
    in_formulas = shared + symbols + [defined_name(plain_name(key)) for key in model.definitions]
    in_problems = shared + names_of(model.outputs, model.options)
    for name in dict.fromkeys(in_formulas + in_problems):
        if not is_name(name):
            advice = f"Write {shown(plain_name(name))}." if is_name(plain_name(name)) else NAME_ADVICE
            yield f"model: {shown(name)} cannot stand in a formula. {advice}"
    for name in Counter(in_formulas) - Counter(set(in_formulas)) | Counter(in_problems) - Counter(set(in_problems)):
        yield f"model: {shown(name)} names two things. Rename one."
    for name in (goal_of(model), "objective"):
        if name in in_problems:
            yield f'model: "{name}" is what constraints call the objective. Choose another name.'
    if not model.decisions:
        yield 'model.decisions is empty. Give at least one, such as Decision("Q", min=0).'


def _value_faults(model: Model) -> Iterator[str]:
    for parameter in model.parameters:
        where = f"model.parameters.{parameter.name}"
        if parameter.limit not in get_args(Limit):
            yield f"{where}: limit = {shown(parameter.limit)} must be one of {', '.join(get_args(Limit))}."
        if parameter.default is not None and not (_is_number(parameter.default) and math.isfinite(parameter.default)):
            yield f"{where}: default = {shown(parameter.default)} must be one finite number."
    for decision in model.decisions:
        where = f"model.decisions.{decision.name}"
        for key, barred in (("min", [math.inf]), ("max", [-math.inf]), ("start", [math.inf, -math.inf])):
            value = getattr(decision, key)
            if value is not None and (not _is_number(value) or value in barred):
                yield f"{where}: {key} = {shown(value)} must be one finite number."
        if not _is_list(decision.breakpoints, Real):
            yield f"{where}: breakpoints = {shown(decision.breakpoints)} must be a list of numbers."
    for option in model.options:
        if not _is_list(option.choices, str):
            yield f"model.options.{option.name}: choices = {shown(option.choices)} must be a list of words."
