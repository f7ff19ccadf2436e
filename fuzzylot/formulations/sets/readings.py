"""The crisp values that a bound, a subscript or a `where` reads off fuzzy parameters, as in upper(d[t], 0)."""

from dataclasses import replace

import numpy as np

from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr
from fuzzylot.formulations.lift.formulation import Formulation, stated_values
from fuzzylot.formulations.sets.writing_out import Writer
from fuzzylot.formulations.statement import Statement


def read_off(parameters: Statement, grounded: Expr) -> Array:
    """`parameters` is a compact statement that has the problem's numbers and methods, and no formulas."""
    writer = Writer(parameters)
    roots = writer.entries(grounded)
    statement = replace(writer.statement(), outputs={f"{i}": root for i, root in enumerate(roots)})
    values = stated_values(statement)
    formulation = Formulation(statement, values)
    return np.array([formulation.lift(root).exact(values, (1, len(formulation.items)))[0, 0] for root in roots])
