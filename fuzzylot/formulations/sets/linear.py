"""A linear formula of arrays as a sparse matrix. No expression is made for any single member.

As in linopy, a decision is one block of columns, and each operation acts on all members at once. A max, a min or an abs
of decisions becomes a block of epigraph variables (Boyd and Vandenberghe, 2004, section 4.1.3).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fuzzylot import limits
from fuzzylot.algebra.arrays import Array
from fuzzylot.algebra.expression import Expr, fold, holding, walk
from fuzzylot.algebra.operations import OPERATIONS
from fuzzylot.errors import InputError
from fuzzylot.formulations.sets.grounding import Incidence

KINKS = {"max": 1, "case_max": 1, "abs": 1, "min": -1, "case_min": -1}
"""1 for those that are convex, and -1 for those that are concave."""


class NotLinear(Exception):
    """The model must be written out member by member."""


class Affine(NamedTuple):
    """A x + b, with a row of A for each entry. With a single row, or a single number for b, that serves all entries."""

    matrix: Any
    """None where no decision is in it."""
    constant: Array

    def spread(self, count: int, columns: int) -> Affine:
        """With exactly `count` entries."""
        matrix = sparse.csr_array((count, columns)) if self.matrix is None else _repeated(self.matrix, count)
        return Affine(matrix, np.broadcast_to(self.constant, count))


def kinks_in(roots: Sequence[Expr], sizes: Mapping[Any, int], decisions: Collection[Any]) -> dict[Expr, int]:
    """Those that hold a decision, with the number of their entries. `sizes` has that of each symbol."""

    def visit(node: Expr, args: list[int]) -> int:
        if isinstance(node.data, Incidence):
            return node.data.count
        return max(args) if args else sizes[node.data] if node.op == "symbol" else np.size(node.data)

    counts: dict[Expr, int] = {}
    fold(roots, visit, counts)
    varying = holding(roots, decisions)
    return {node: counts[node] for node in walk(roots) if node.op in KINKS and node in varying}


class LinearForms:
    """`blocks` has the columns of each decision's symbol and each kink, and `values` an array for any other symbol."""

    def __init__(self, blocks: Mapping[Any, range], values: Mapping[Any, Array]) -> None:
        self.blocks, self.values = blocks, values
        self.columns = sum(map(len, blocks.values()))
        self.epigraphs: dict[Expr, list[Affine]] = {}
        """For each kink that has been met, what is at most 0 where its variables lie on the safe side of it."""

    def __call__(self, roots: Sequence[Expr]) -> list[Affine]:
        with np.errstate(all="ignore"):
            return fold(roots, self._visit)

    def _visit(self, node: Expr, args: list[Affine]) -> Affine:
        if node.op == "symbol" and node.data in self.blocks:
            return self._variables(self.blocks[node.data])
        if node in self.blocks:
            return self._epigraph(node, args)
        if not args:
            return Affine(None, np.ravel(self.values[node.data] if node.op == "symbol" else node.data))
        if isinstance(node.data, Incidence):
            return _added_up(args[0], node.data)
        constant = OPERATIONS[node.op].value(*(arg.constant for arg in args))
        varying = [arg for arg in args if arg.matrix is not None]
        if not varying:
            return Affine(None, constant)
        if node.op == "neg":
            return Affine(-args[0].matrix, constant)
        if node.op == "add":
            count = max(arg.matrix.shape[0] for arg in varying)
            first, *second = (_repeated(arg.matrix, count) for arg in varying)
            return Affine(first + second[0] if second else first, constant)
        if node.op == "mul" and len(varying) == 1:
            factor = next(arg.constant for arg in args if arg.matrix is None)
            return Affine(_scaled(varying[0].matrix, factor), constant)
        if node.op == "div" and args[1].matrix is None:
            return Affine(_scaled(args[0].matrix, 1 / args[1].constant), constant)
        raise NotLinear

    def _variables(self, block: range) -> Affine:
        entries = np.ones(len(block)), np.arange(block.start, block.stop), np.arange(len(block) + 1)
        return Affine(sparse.csr_array(entries, (len(block), self.columns)), np.zeros(1))

    def _epigraph(self, kink: Expr, args: list[Affine]) -> Affine:
        own, sign = self._variables(self.blocks[kink]), KINKS[kink.op]
        pieces = [arg.spread(len(self.blocks[kink]), self.columns) for arg in args]
        if kink.op == "abs":
            pieces.append(Affine(-pieces[0].matrix, -pieces[0].constant))
        self.epigraphs[kink] = [Affine(sign * (piece.matrix - own.matrix), sign * piece.constant) for piece in pieces]
        return own


def _repeated(matrix: Any, count: int) -> Any:
    return matrix if matrix.shape[0] == count else _picked(matrix, np.zeros(count, int))


def _picked(matrix: Any, rows: Array) -> Any:
    if (size := int(np.diff(matrix.indptr)[rows].sum(dtype=np.int64))) > limits.INDEXED_TERMS:
        raise InputError(
            f"a formula has {size:,} terms for all its members, and the limit is {limits.INDEXED_TERMS:,}. "
            "Make a long sum that they all share a decision, and tie it down by a constraint with ==."
        )
    return matrix[rows]


def _scaled(matrix: Any, factors: Array) -> Any:
    if len(factors) == 1:
        return matrix * factors[0]
    matrix = _repeated(matrix, len(factors))
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def _added_up(terms: Affine, incidence: Incidence) -> Affine:
    constant = incidence(terms.constant)
    if terms.matrix is None:
        return Affine(None, constant)
    is_shared = terms.matrix.shape[0] == 1
    picked = _picked(terms.matrix, np.zeros_like(incidence.sources) if is_shared else incidence.sources)
    # The targets ascend, so the rows that are added up lie next to one another.
    starts = picked.indptr[np.searchsorted(incidence.targets, np.arange(incidence.count + 1))]
    matrix = sparse.csr_array((picked.data, picked.indices, starts), (incidence.count, picked.shape[1]))
    matrix.sum_duplicates()
    return Affine(matrix, constant)
