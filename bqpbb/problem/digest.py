"""A problem's fingerprint, which ties certificates and checkpoints to it. Stored files need it never to change."""

import hashlib
from typing import Any

import numpy as np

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
