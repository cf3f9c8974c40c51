"""The Biq Mac formats: a line `n m`, then m lines `i j weight` with indices from 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bqpbb.coefficients import Matrix, matrix_of
from bqpbb.formats.graph_file import GraphFile
from bqpbb.formats.text import Records, Text
from bqpbb.problem import Problem


class _Entries(NamedTuple):
    size: int
    rows: NDArray[np.int64]  # from 0, and never above the columns
    columns: NDArray[np.int64]
    weights: NDArray[np.float64]
    lines: NDArray[np.int64]

    def symmetric(self) -> Matrix:
        upper = matrix_of(self.rows, self.columns, self.weights, (self.size, self.size))
        return upper + sparse.triu(upper, 1).T


def read_graph(text: Text, refuse_loops: bool = False) -> GraphFile:
    entries = _entries(text)
    for line in entries.lines[entries.rows == entries.columns][: int(refuse_loops)]:
        raise text.error(
            line, "a diagonal entry, so this may be a QUBO; say which with --format qubo or --format maxcut"
        )
    return GraphFile(entries.symmetric(), None)


def read_qubo(text: Text) -> Problem:
    """The entries are one triangle of a symmetric Q, so that one off the diagonal counts twice."""
    return Problem.qubo(_entries(text).symmetric())


def write(problem: Problem, comment: str) -> str:
    """A max-cut problem, or a minimised QUBO without a constant, in the format of its kind."""
    objective = problem._objective
    matrix = objective.matrix
    if objective.kind == "qubo":
        matrix = sparse.triu(matrix + matrix.T) / 2 + sparse.diags_array(objective.linear)
    entries = sparse.csr_array(matrix).sorted_indices().tocoo()
    lines = [f"# {comment}", f"# format: {objective.kind}", f"{problem.size} {entries.nnz}"]
    for i, j, weight in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
        lines.append(f"{i + 1} {j + 1} {int(weight) if weight.is_integer() else weight}")
    return "\n".join(lines) + "\n"


def _entries(text: Text) -> _Entries:
    records = Records(text, comments="#")
    header = records.next("the header `n m`")
    if len(header) not in (2, 3) or (len(header) == 3 and not header[2].isalpha()):
        raise records.error(f"expected the header `n m`, but found {' '.join(header)[:60]!r}")
    size, announced = records.size(header[0]), records.count(header[1], "the number of entries")

    lines: list[int] = []
    firsts, seconds, weights = [], [], []
    for words in records:
        if len(lines) == announced:
            raise records.error(f"more entries than the {announced} that the header announces")
        records.expect(words, "i j weight")
        firsts.append(records.index(words[0], 1, size) - 1)
        seconds.append(records.index(words[1], 1, size) - 1)
        weights.append(records.number(words[2]))
        lines.append(records.line)
    if len(lines) < announced:
        raise records.error(f"the file is truncated: it ends after {len(lines)} of {announced} entries")
    ends = np.array([firsts, seconds], np.int64)
    entries = _Entries(size, ends.min(axis=0), ends.max(axis=0), np.array(weights), np.array(lines, np.int64))
    return _without_mirror_images(text, entries, ends[0] > ends[1])


def _without_mirror_images(text: Text, entries: _Entries, reversed_pairs: NDArray[np.bool_]) -> _Entries:
    """A file that lists both triangles means each pair once. Any other repeat could mean two things."""
    keys = entries.rows * entries.size + entries.columns
    ranked = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[ranked[1:]] == keys[ranked[:-1]])
    if not len(repeats):
        return entries
    firsts, seconds = ranked[repeats], ranked[repeats + 1]
    mirrored = (entries.weights[firsts] == entries.weights[seconds]) & (
        reversed_pairs[firsts] != reversed_pairs[seconds]
    )
    if (
        mirrored.all()
        and 2 * len(repeats) == np.count_nonzero(entries.rows != entries.columns)
        and np.diff(repeats).min(initial=2) > 1
    ):
        return _Entries._make([entries.size, *(np.delete(column, seconds) for column in entries[1:])])
    first, second = firsts[np.argmin(mirrored)], seconds[np.argmin(mirrored)]
    pair = f"({entries.rows[first] + 1}, {entries.columns[first] + 1})"
    raise text.error(
        entries.lines[second], f"the pair {pair} was already given on line {entries.lines[first]}; list each pair once"
    )
