"""The members for which a constraint or a goal stands: those of the indices that its text leaves free."""

from collections.abc import Iterable

from fuzzylot.algebra.expression import Expr
from fuzzylot.files.problems.entries import path_to
from fuzzylot.files.problems.indexed.keys import name_and_indices
from fuzzylot.formulations.language.scope import Scope
from fuzzylot.formulations.language.tokens import names_used
from fuzzylot.formulations.sets.members import Family, ForEach, indexed_name


def read_for_each(
    scope: Scope, table: str, key: str, text: str, roots: Iterable[Expr], condition: str | None = None
) -> tuple[str, ForEach | None]:
    """The entry's name, which is its key without any indices; and its members, if it has indices or a condition."""
    where, sets = path_to(table, key), scope.indexing.sets
    name, indices = name_and_indices(key, sets)
    traits = [scope.inspector(root) for root in roots]
    if any(each.broken for each in traits):
        return name, None
    free = {index.data.name for each in traits for index in each.free}
    named = tuple(word for word in dict.fromkeys([*names_used(text), *sets]) if word in free)
    if indices and sorted(indices) != sorted(named):
        has = f"leaves {' and '.join(named)} free" if named else "leaves no index free"
        scope.refuse(where, text, f'it {has}, so its key is "{indexed_name(name, named)}". Change one of the two.')
        return name, None
    test = None if condition is None else scope.condition(f"{where}.where", condition)
    if test is not None and (others := sorted({index.data.name for index in scope.inspector(test).free} - free)):
        scope.refuse(f"{where}.where", str(condition), f"the constraint has no free index {others[0]}. Check both.")
    if not named and test is None:
        return name, None
    return name, ForEach(Family(name, tuple(sets[index] for index in indices or named)), test)


def name_faults(table: str, keys: Iterable[str], scope: Scope) -> list[str]:
    """Two keys that differ only in their indices have one name."""
    seen: dict[str, str] = {}
    repeated = [key for key in keys if seen.setdefault(name_and_indices(key, scope.indexing.sets)[0], key) != key]
    return [f"{path_to(table, key)}: another entry has this name too. Choose another." for key in repeated]
