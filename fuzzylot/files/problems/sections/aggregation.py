"""The key `aggregation`: a word, or a table with a name and Torabi and Hassini's gamma."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fuzzylot.algebra.expression import Expr, symbol
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.statement import AGGREGATIONS, Domain
from fuzzylot.fuzzy.number import FuzzyNumber

GAMMA = "gamma"
_GAMMA_IF_TAKEN = "aggregation_gamma"
_WITH_GAMMA = "torabi-hassini"
_WHERE = f"aggregation.{GAMMA}"


class Aggregation(NamedTuple):
    name: str
    gamma: Expr | None = None
    parameters: Mapping[str, FuzzyNumber] = {}
    """A gamma that is a number becomes a parameter, so that it can be swept."""

    @property
    def domains(self) -> list[Domain]:
        return [Domain(self.gamma, "fraction", GAMMA, "aggregation")] if self.gamma else []


def as_table(entry: Any) -> dict[str, Any]:
    return dict(entry) if isinstance(entry, Mapping) else {"name": entry or AGGREGATIONS[0]}


def texts_of(entry: Any) -> list[str]:
    gamma = as_table(entry).get(GAMMA)
    return [gamma] if isinstance(gamma, str) else []


def write_out_aggregation(scope: Scope, entry: Any) -> Aggregation:
    """Call it once the scope has all the user's names, which win over gamma."""
    table = as_table(entry)
    name, gamma = table.get("name"), table.get(GAMMA)
    example = f'{{ name = "{_WITH_GAMMA}", {GAMMA} = 0.4 }}'
    if name is None:
        scope.faults.append(f"aggregation.name is missing. Add it, as in {example}.")
    elif gamma is None and name == _WITH_GAMMA:
        scope.faults.append(f"{_WHERE} is missing. Give the weight of the least satisfaction, as in {example}.")
    elif gamma is not None and name != _WITH_GAMMA:
        scope.faults.append(f"{_WHERE} belongs to {_WITH_GAMMA}, not to {name}. Remove it.")
    elif isinstance(gamma, str):
        return Aggregation(name, _formula(scope, gamma))
    elif gamma is not None:
        parameter = GAMMA
        while parameter in scope.names or parameter in scope.indexing.sets:
            parameter = _GAMMA_IF_TAKEN if parameter == GAMMA else f"{parameter}_"
        return Aggregation(name, symbol(parameter), {parameter: FuzzyNumber(gamma)})
    return Aggregation(name or AGGREGATIONS[0])


def _formula(scope: Scope, text: str) -> Expr:
    gamma = scope.expression(_WHERE, text)
    traits = scope.inspector(gamma)
    if traits.decides or traits.fuzzy or traits.loose:
        return scope.refuse(_WHERE, text, "give a number from 0 to 1, or an expression in crisp parameters.")
    return gamma
