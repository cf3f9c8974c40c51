"""A problem's fingerprint, which ties certificates and checkpoints to it. Stored files need it never to change."""

import contextlib
import hashlib
from typing import Any

import numpy as np

from bqpbb.errors import InputError
from bqpbb.problem.numbers.released_rows import RELEASED_ROUNDINGS
from bqpbb.problem.statement import Statement


def digest_of(statement: Statement) -> str:
    objective, constraints = statement.objective, statement.constraints
    matrix = objective.matrix if objective.matrix.has_sorted_indices else objective.matrix.sorted_indices()
    integers: list[Any] = [matrix.indptr, matrix.indices]
    if constraints:
        integers += [*constraints.terms, constraints.lower, constraints.upper]
    reals = [matrix.data, objective.linear + 0.0, [objective.constant + 0.0]]  # adding 0.0 makes -0.0 into 0.0
    digest = hashlib.sha256(f"{objective.kind} {statement.sense} {[len(array) for array in integers]}".encode())
    for arrays, dtype in ((integers, "<i8"), (reals, "<f8")):
        for array in arrays:
            digest.update(np.ascontiguousarray(array, dtype).data)
    return digest.hexdigest()


def with_digest(statement: Statement, digest: str) -> Statement | None:
    """The statement with the integer constraints on which a stored file rests. None if that is of another problem."""
    if digest_of(statement) == digest:
        return statement
    for rounding in RELEASED_ROUNDINGS if statement.batches else ():
        with contextlib.suppress(InputError):  # that release refused the problem
            if digest_of(released := statement.rounded_by(rounding)) == digest:
                return released
    return None
