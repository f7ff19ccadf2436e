"""A statement as it was typed, with indices, becomes a compact one, whose expressions are arrays."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from fuzzylot.algebra.expression import Expr
from fuzzylot.errors import InputError
from fuzzylot.formulations.formula import goal_of
from fuzzylot.formulations.sets.expressions import BY_MEMBER, mapped, plain_fields
from fuzzylot.formulations.sets.grounding import Grounder, LocatedFault
from fuzzylot.formulations.statement import StatedForm, Statement

_TABLES = {"derived": "parameters", "outputs": "definitions", "constraints": "constraints", "goals": "goals"}


@contextmanager
def noting_faults(faults: list[str], where: str) -> Iterator[None]:
    try:
        yield
    except LocatedFault as fault:
        faults += fault.faults
    except InputError as error:
        faults.append(f"{where}: {error}")
    except RecursionError:
        faults.append(f"{where}: with its definitions, its sums and cases are nested too deeply. Simplify it.")


def compacted(statement: Statement, grounder: Grounder, path_to: Callable[[str, str], str]) -> Statement:
    """Raises `InputError` with a fault for each key that has one. `path_to` names a key of a table."""
    faults: list[str] = []
    changed: dict[str, Any] = {}
    for field in BY_MEMBER:
        changed[field] = {}
        for name, entry in getattr(statement, field).items():
            with noting_faults(faults, path_to(_TABLES[field], name)):
                changed[field][name] = _grounded(entry, grounder)
    for field, value in plain_fields(statement).items():
        own_faults: list[str] = [] if isinstance(value, StatedForm) else faults
        with noting_faults(own_faults, goal_of(statement.model) if field == "objective" else field):
            changed[field] = mapped(value, grounder.ground)
        if isinstance(value, StatedForm) and own_faults:  # they must not stop a solve
            changed[field] = replace(value, formulas={}, faults=(*value.faults, *own_faults))
    if faults:
        raise InputError(dict.fromkeys(faults))
    return replace(statement, **changed)


def _grounded(entry: Any, grounder: Grounder) -> Any:
    if isinstance(entry, Expr) or entry.each is None:
        return mapped(entry, grounder.ground)
    points, each = grounder.points_of(entry.each)
    return replace(mapped(entry, partial(grounder.ground, points=points)), each=each)
