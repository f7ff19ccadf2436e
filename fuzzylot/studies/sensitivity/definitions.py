"""The definitions that a table of sensitivities shows beside the policy, such as each party's profit."""

import math
from collections.abc import Iterable
from typing import Any

from fuzzylot.engine.result import Result, is_summed
from fuzzylot.errors import InputError
from fuzzylot.formulations.statement import Statement
from fuzzylot.text import did_you_mean, shown


def chosen_definitions(statement: Statement, names: Any) -> list[str]:
    """An indexed one stands for all its members."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f'definitions = {shown(names)}: give a list of names, such as ["buyer_cost"].')
    chosen = list(dict.fromkeys(member for name in names for member in statement.members_of(str(name))))
    faults = []
    for name in chosen:
        if name not in statement.outputs:
            known = f" It has {', '.join(list(statement.outputs)[:20])}." if statement.outputs else " It has none."
            advice = did_you_mean(name, statement.outputs) or known
            faults.append(f"{shown(name)} is no definition or output of this problem that has a value.{advice}")
        elif not is_summed(statement, name):
            faults.append(f'{name} differs by item. Define a total, such as "sum({name})", and show that.')
    if faults:
        raise InputError(faults)
    return chosen


def defuzzified(result: Result, name: str) -> float:
    """NaN where the result gives the definition no value. Its warnings then say why."""
    if name not in result.outputs:
        return math.nan
    policies = result.policies
    number = policies.formulation.lift(result.statement.outputs[name])
    return float(number.exact(policies.values, policies.shape)[0, 0])
