"""The witnesses of a node of the linear program. They speak of the bits, also where a column is a whole integer."""

from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix
from bqpbb.lp.rows import DualBound, Rows, together
from bqpbb.lp.witnesses import linear_fields, rows_in_use
from bqpbb.methods.linear_programming.linearisation import Linearisation
from bqpbb.problem.constraints import UNBOUNDED, Constraints, Products
from bqpbb.representations.witnesses import NO_CUTOFF, Witness, fields_of_rows, reducing


def of_zero_products(program: Linearisation) -> Witness:
    """The program leaves these products out, since they are 0 at every feasible point."""
    count = program.zeros.shape[1]
    terms = Products._make([np.arange(count), *program.zeros, np.ones(count, np.int64)])
    return reducing(
        "substitution", *fields_of_rows(Constraints(terms, *np.zeros((2, count), np.int64))), program.zeros.T
    )


def of_dual(
    program: Linearisation, dual: DualBound, limits: IntMatrix, cutoff: int = NO_CUTOFF, scale: float = 1.0
) -> Witness:
    """The limits are those of the integers, as far as branching has made them tighter than the bits do."""

    def fields() -> list[Any]:
        rows, multipliers = rows_in_use(dual)
        factors = np.hstack((np.tile(np.arange(program.size), (2, 1)), program.factors))
        if program.integers.is_shared.any():
            reduced = dual.reduced[: program.size]
            held = np.flatnonzero((np.abs(np.where(reduced > 0, *limits)) < UNBOUNDED) & (reduced != 0))
            columns = sparse.eye_array(program.size, len(program.costs), dtype=np.int64, format="csr")[held]
            rows = together([rows, Rows(columns, *limits[:, held])])
            multipliers = np.append(multipliers, -reduced[held])
            rows = rows._replace(matrix=rows.matrix @ _expansion(program))
        return linear_fields(rows, scale * multipliers, factors, True, cutoff)

    return Witness("linear", fields, int(cutoff != NO_CUTOFF), is_lasting=True, includes=dual)


def of_branching(program: Linearisation, column: int, below: int, is_down_first: bool) -> Witness:
    if not program.integers.is_shared[column]:
        return Witness("branch", lambda: [[2 * column + is_down_first, 2 * program.size]], parts=2)
    bits, sign = np.flatnonzero(program.integers.leaders == column), -1 if is_down_first else 1
    terms = Products(0 * bits, bits, bits, sign * program.integers.weights[bits])
    row = Constraints(terms, np.array([-UNBOUNDED]), np.array([-below - 1 if is_down_first else below]))
    return Witness("branch_on_row", lambda: fields_of_rows(row), parts=2)


def _expansion(program: Linearisation) -> Any:
    """Return the matrix that takes each column to its bits."""
    products = np.arange(program.size, len(program.costs))
    places = np.append(program.integers.leaders, products), np.arange(len(program.costs))
    return sparse.csr_array(
        (np.append(program.integers.weights, np.ones_like(products)), places), (len(places[1]),) * 2
    )
