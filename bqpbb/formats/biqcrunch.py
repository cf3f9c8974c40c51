"""BiqCrunch's format: a header, the right-hand sides, and lines `constraint block i j value`.

Constraint 0 is the objective. Block 1 is one triangle of a symmetric matrix over (x, 1). An entry in block 2 is a
slack: 1 makes its row an upper limit, -1 a lower one.
"""

import re

import numpy as np

from bqpbb.coefficients import matrix_of
from bqpbb.constraints import Products
from bqpbb.formats.text import Records, Source
from bqpbb.problem import Problem


def read_biqcrunch(text: Source) -> Problem:
    records = Records(text, comments='#*;"', separators="{}(),")
    sense, count, blocks = (
        records.next(meaning)[0].partition("=")[0]
        for meaning in ("the sense", "the number of constraints", "the number of blocks")
    )
    if sense not in ("1", "+1", "-1") or blocks not in ("1", "2"):
        raise records.error(
            "the header must give the sense (1 or -1), the number of constraints and of blocks (1 or 2)"
        )
    rows = records.count(count, "the number of constraints")
    size = records.size(re.sub("=.*", "", records.next("the block sizes")[0])) - 1
    sides = np.array(records.numbers(rows, "right-hand sides"))

    lower, upper, entries = sides.copy(), sides.copy(), []
    for words in records:
        records.expect(words, "constraint block i j value")
        row, value = records.index(words[0], 0, rows), records.number(words[4])
        if records.index(words[1], 1, int(blocks)) == 1:
            entries.append(
                (row, records.index(words[2], 1, size + 1) - 1, records.index(words[3], 1, size + 1) - 1, value)
            )
        elif row and value:
            (lower if value > 0 else upper)[row - 1] = -np.sign(value) * np.inf
        else:
            raise records.error("a slack must belong to a constraint, and be 1 or -1")
    table = np.array(entries).reshape(-1, 4)
    owners, firsts, seconds = table[:, 0].astype(np.int64), *np.sort(table[:, 1:3].astype(np.int64)).T
    if unused := set(range(1, rows + 1)) - set(owners.tolist()):
        raise records.error(f"the file is truncated: constraint {min(unused)} of {rows} has no entry")
    weights = table[:, 3] * np.where(firsts == seconds, 1, 2)
    constants = np.bincount(owners, weights * (firsts == size), rows + 1)
    seconds = np.where(seconds == size, firsts, seconds)  # x times 1 is x times x

    own, other = (owners == 0) & (firsts < size), (owners > 0) & (firsts < size)
    matrix = matrix_of(firsts[own], seconds[own], weights[own], (size, size))
    problem = Problem.qubo(matrix, constant=constants[0], sense="min" if sense == "-1" else "max")
    terms = Products(owners[other] - 1, firsts[other], seconds[other], weights[other])
    return problem._with(terms, rows, lower - constants[1:], upper - constants[1:])
