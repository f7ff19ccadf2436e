"""One problem under every arithmetic and defuzzifier."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

from fuzzylot.algebra.expression import walk
from fuzzylot.api.problem import Problem
from fuzzylot.errors import InputError, SolveError
from fuzzylot.formulations.statement import Statement
from fuzzylot.fuzzy.arrays import as_array
from fuzzylot.fuzzy.defuzzifiers import DEFUZZIFIERS, Defuzzifier
from fuzzylot.fuzzy.methods import ARITHMETICS
from fuzzylot.solvers.ipopt.choosing import choose_solver

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[str, Defuzzifier]
"""An arithmetic and a defuzzifier."""


@dataclass(frozen=True)
class Method:
    """`status` is the solver's, or "refused". Without a solution, `message` says why."""

    arithmetic: str
    defuzzifier: str
    status: str
    objective: float | None = None
    support: list[float] | None = None
    decisions: dict[str, Any] = field(default_factory=dict)
    message: str = ""
    warnings: list[str] = field(default_factory=list)
    satisfaction: float | None = None


def method_pairs(statement: Statement) -> list[Pair]:
    """Every arithmetic with every named defuzzifier, and with the problem's own if that is another."""
    return list(product(ARITHMETICS, dict.fromkeys([*DEFUZZIFIERS.values(), statement.ranking])))


def under_method(problem: Problem, arithmetic: str, ranking: Defuzzifier) -> Problem:
    return problem._with_keys({**problem._keys, "arithmetic": arithmetic, "defuzzifier": ranking.to_data()})


def is_fuzzy(statement: Statement) -> bool:
    """Whether the method can make any difference."""
    columns = statement.items.columns.values() if statement.items else ()
    return (
        not all(number.is_crisp for number in statement.parameters.values())
        or not all(as_array(column).is_crisp.all() for column in columns)
        or any(statement.vertex_count(name) > 1 for name in statement.choices)
        or any(node.op == "fuzzy" for node in walk(statement.expressions()))
    )


def compare_methods(problem: Problem, solver: str = "auto") -> list[Method]:
    choose_solver(solver)  # a wrong name is one fault, not a refusal for each method
    return [_method(problem, *pair, solver) for pair in method_pairs(problem._statement)]


def _method(problem: Problem, arithmetic: str, ranking: Defuzzifier, solver: str) -> Method:
    name = ranking.name if ranking in DEFUZZIFIERS.values() else ranking.words
    try:
        found = under_method(problem, arithmetic, ranking).solve(solver=solver)
    except (InputError, SolveError) as error:
        message = " ".join(str(error).splitlines())
        return Method(arithmetic, name, getattr(error, "status", "refused"), message=message)
    support, satisfaction = list(found.fuzzy_objective.support), found._row.extras.get("satisfaction")
    return Method(
        arithmetic, name, found.status, found.objective, support, found.decisions, "", found.warnings, satisfaction
    )


def spread_out(values: Mapping[str, Any]) -> dict[str, Any]:
    """The vertices of Q become Q_1, Q_2 and so on."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        flat |= {f"{name}_{i}": x for i, x in enumerate(value, 1)} if isinstance(value, list) else {name: value}
    return flat


def methods_frame(methods: Sequence[Method]) -> pd.DataFrame:
    import pandas as pd

    first, last = ["arithmetic", "defuzzifier", "status", "objective"], ["support_low", "support_high", "message"]
    policies = pd.DataFrame([spread_out(method.decisions) for method in methods], range(len(methods)), dtype=float)
    policies = policies.rename(columns=lambda name: f"{name}_" if name in first + last else name)
    rows = [
        (
            m.arithmetic,
            m.defuzzifier,
            m.status,
            m.objective,
            *(m.support or (None, None)),
            m.message or " ".join(m.warnings),
        )
        for m in methods
    ]
    table = pd.DataFrame(rows, columns=first + last).astype(dict.fromkeys(["objective", *last[:2]], float))
    if any(method.satisfaction is not None for method in methods):
        policies["satisfaction"] = pd.Series([method.satisfaction for method in methods], dtype=float)
    return pd.concat([table[first], policies, table[last]], axis=1).set_index(first[:2])
