"""The formats 1 and 2 as steps of the present one. Nothing here is trusted, since each of those steps is checked."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.problem.statement import Statement
from bqpbb.verify.core.rows import NO_ROWS, Rows, joined, over_spins, rows_of
from bqpbb.verify.reader import Reader, Step, require

_MOST_CUTS, _LEAF_WORK = 7 * 256, 10**6  # A record has at most so many literals of cuts for each variable.


class EarlierSteps:
    """Those formats have a record for each node of one tree, after the pairs of literals that are in conflict."""

    def __init__(self, reader: Reader, statement: Statement) -> None:
        require(statement.size <= MOST_DENSE_VARIABLES)
        self._reader, self._statement, self._size = reader, statement, statement.size + 1
        self.records, self.unused = 0, 1
        self.problems = {0: 0}  # This has the problem of each open node.

    def __iter__(self) -> Iterator[Step]:
        reader, size, nodes = self._reader, self._size, itertools.count(1)
        rows = self._rows(reader.integers(8 * size**2, 2 * size - 2).reshape(-1, 2))
        if len(rows.lower):
            yield self._step("rows", 0, [[0], np.diff(rows.starts), *rows[1:]], 1)
        while reader.position < reader.end and len(number := reader.integers(1)):
            require((node := int(number[0])) in self.problems, "a record is about no open node")
            merges, branch, is_enumerated = (reader.integers(most) for most in (2 * size, 2, 1))
            proof = [reader.array(_MOST_CUTS * (size + 16) + 3 * size * len(rows.lower)) for _ in range(10)]
            self.records += 1
            if len(merges):
                require(not len(rows.lower), "dominance does not hold under constraints")
                yield self._step("dominance", node, [merges], 1)
            if len(proof[0]):
                yield self._step("semidefinite", node, proof, 0)
            if len(branch):
                yield self._step("branch", node, [branch], 2)
                self.problems |= {next(nodes): self.unused - 2, next(nodes): self.unused - 1}
            elif len(is_enumerated):
                yield self._step("enumeration", node, [[2**61]], 0)._replace(work=_LEAF_WORK)
            else:
                yield self._step("linear", node, [[0], *[np.zeros(0, np.int64)] * 7, [-(2**61)]], 0)
            del self.problems[node]

    def _step(self, tag: str, node: int, fields: list[Any], parts: int) -> Step:
        step = Step(
            tag,
            self.problems[node],
            tag != "semidefinite" and self.problems[node] > 0,
            self.unused,
            0,
            list(map(np.asarray, fields)),
            parts,
        )
        self.problems[node], self.unused = self.unused if parts else step.problem, self.unused + parts
        return step

    def _rows(self, conflicts: Any) -> Rows:
        """Return the solver's constraints, each over the greatest divisor of its weights, and then the conflicts."""
        anchor, rows, zeros = self._size - 1, NO_ROWS, np.zeros(len(conflicts), np.int64)
        if constraints := self._statement.constraints:
            (owners, firsts, seconds, weights), *sides = constraints
            terms = over_spins(owners, 2 * firsts, 2 * seconds, weights, anchor)
            rows = rows_of(terms, *(4 * side.clip(-(2**58), 2**58) for side in sides)).clipped()
            np.gcd.at(divisors := np.zeros_like(rows.lower), rows.owners, rows.weights)
            divisors = divisors.clip(1)
            lower, upper = -(-rows.lower // divisors), rows.upper // divisors
            rows = rows._replace(weights=rows.weights // divisors[rows.owners], lower=lower, upper=upper)
        return joined(
            rows, rows_of(over_spins(np.arange(len(zeros)), conflicts[:, 0], conflicts[:, 1], 1, anchor), zeros, zeros)
        )
