"""An indexed name of a solution as a labelled pandas object."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fuzzylot.engine.constraints import ENTRY_KEYS
from fuzzylot.engine.members import by_member, indexed_constraints, places_of_constraint
from fuzzylot.engine.result import Result
from fuzzylot.formulations.sets.members import IndexSet


def labelled_table(result: Result, name: str) -> Any:
    statement = result.statement
    if isinstance(name, str) and name not in statement.families and name in indexed_constraints(statement):
        sets, places = places_of_constraint(result, name)
        is_listed = places >= 0
        columns = {key: getattr(result.constraints, key)[0, places[is_listed]] for key in ENTRY_KEYS}
        return pd.DataFrame(columns, _axis(sets)[is_listed])
    table = by_member(result, str(name))
    if len(table.values) > 1:
        return pd.DataFrame(table.values.T, _axis(table.sets), pd.RangeIndex(1, len(table.values) + 1, name="vertex"))
    (values,) = table.columns().values()
    *leading, last = table.sets
    if not leading:
        return pd.Series(values, _axis([last]), name=name, copy=True)
    return pd.DataFrame(values.reshape(-1, len(last)), _axis(leading), _axis([last]), copy=True)


def _axis(sets: Sequence[IndexSet]) -> Any:
    if len(sets) == 1:
        return pd.Index(list(sets[0].members), name=sets[0].name)
    return pd.MultiIndex.from_product([list(own.members) for own in sets], names=[own.name for own in sets])
