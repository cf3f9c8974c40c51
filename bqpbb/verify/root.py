"""Problem 0: the stated problem over spins, in integers. A variable is set where its spin differs from the anchor's."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from bqpbb.problem.statement import Statement
from bqpbb.verify.core.node import Model
from bqpbb.verify.core.rows import Terms, over_spins, rows_of
from bqpbb.verify.integer_rows import checked_rows
from bqpbb.verify.objective import ExactObjective
from bqpbb.verify.stated_rows import StatedProblem


class Root:
    """Its energy is a constant plus a multiple of the sum of the objective's integers."""

    def __init__(self, statement: Statement, head: dict[str, Any]) -> None:
        self.objective, self.stated = ExactObjective(statement, head), StatedProblem(statement)
        size, entries, integers = statement.size, self.objective.entries, self.objective.integers
        tails, heads = np.append(entries.row, np.arange(size)), np.append(entries.col, np.full(size, -1))

        def over_vertices(owners: Any, tails: Any, heads: Any, weights: Any, factor: int) -> list[Terms]:
            firsts, seconds = 2 * tails.astype(np.int64), 2 * heads.astype(np.int64)
            if statement.is_spin:
                return [(owners, firsts, np.where(heads < 0, 2 * size, seconds), factor * weights)]
            return over_spins(owners, firsts, np.where(heads < 0, 2 * size + 1, seconds), weights, size)

        terms, zero, self._ratio = over_vertices(0, tails, heads, integers, 2), np.zeros(1, np.int64), 4
        if statement.objective.kind == "maxcut":  # Four times the weight of a cut edge is 2 w (1 - s s').
            edges = np.column_stack((2 * tails, 2 * heads, 2 * integers))[: entries.nnz].astype(np.int64)
            terms = [(0, *edges[:, :2].T, -edges[:, 2]), (0, 0, 0, edges[:, 2])]
        elif statement.is_spin:
            self._ratio = 2
        objective, stated = rows_of(terms, zero, zero), checked_rows(statement, self.stated)
        self._constant, factor = -int(objective.upper[0]), 1 if statement.is_spin else 4
        rows = rows_of(over_vertices(*stated[:4], 1), factor * stated.lower, factor * stated.upper)
        self.model = Model(size + 1, objective._replace(lower=zero, upper=zero), rows)
        self.node = (whole := self.model.whole()) and replace(whole, is_faithful=True)

    def least_value(self, energy: float) -> Fraction | None:
        """Bound the value of a point of at least this energy. Returns None if there is no such point."""
        if (least := self.model.energies.rounded_up(energy)) == math.inf:
            return None
        return self.objective.least_value(-((-self._constant - int(least)) // self._ratio))
