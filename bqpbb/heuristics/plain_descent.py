"""A descent that needs no kernel, for a run that has to answer before its kernels are compiled.

It lowers first the violation of the constraints, and then the objective. Each step flips a batch of the variables whose
flips would gain most by themselves. The batch grows while that succeeds, so large problems need few numpy calls.
"""

import time

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.jit.arrays import Floats
from bqpbb.problem.constraints import Constraints, Products
from bqpbb.problem.quadratic import Point
from bqpbb.problem.statement import Statement


def plain_descent(statement: Statement, start: Point | None, seconds: float) -> Point | None:
    """Return a feasible point, or None if it has found none in about these seconds."""
    end, random = time.perf_counter() + seconds, np.random.default_rng(0)
    if start is None:
        start = statement.completed(np.full(len(statement.names), statement.objective.values[0]))
    bits, batch, raises_left = statement.bits(start).astype(float), 1, tuning.PLAIN_DESCENT_RAISES
    objective, rows = _Objective(statement), _Rows(statement.constraints, statement.size)
    merit, flips = (rows.violation(bits), objective.value(bits)), None
    while time.perf_counter() < end:
        if flips is None:
            repairs, gains = rows.changes(bits), objective.changes(bits)
            flips = np.flatnonzero((repairs < 0) | ((repairs == 0) & (gains < 0)))
            flips = flips[np.lexsort((gains[flips], repairs[flips]))]
        trial, batch = bits.copy(), min(batch, len(flips))
        trial[flips[:batch]] = 1 - trial[flips[:batch]]
        if (reached := (rows.violation(trial), objective.value(trial))) < merit:
            bits, merit, flips, batch = trial, reached, None, 2 * batch
        elif batch > 1:
            batch //= 2
        elif merit[0] and raises_left:
            culprits = rows.raise_weights(bits)
            if len(culprits) and raises_left % tuning.PLAIN_DESCENT_KICK_INTERVAL == 0:
                kicked = random.choice(culprits, tuning.PLAIN_DESCENT_KICKED)
                bits[kicked] = 1 - bits[kicked]
            merit, flips, batch, raises_left = (rows.violation(bits), objective.value(bits)), None, 1, raises_left - 1
        else:
            break
    point = (1 - 2 * bits if statement.is_spin else bits).astype(np.int64)
    return point if statement.admits(point) else None


class _Objective:
    """It is x'Mx + c'x up to a constant, to be minimised, where x holds bits or spins."""

    def __init__(self, statement: Statement) -> None:
        objective = statement.objective
        self._matrix, self._linear, self._diagonal = objective.matrix, objective.linear, objective.matrix.diagonal()
        self._has_spins = objective.kind != "qubo"
        self._factor = statement.sign * (-0.5 if objective.kind == "maxcut" else 1.0)

    def value(self, bits: Floats) -> float:
        x = self._values(bits)
        return float(self._factor * (x * (self._matrix @ x + self._linear)).sum())

    def changes(self, bits: Floats) -> Floats:
        x = self._values(bits)
        steps = self._values(1 - bits) - x
        slopes = self._matrix @ x + self._matrix.T @ x + self._linear
        return np.asarray(self._factor * steps * (slopes + steps * self._diagonal))

    def _values(self, bits: Floats) -> Floats:
        return 1 - 2 * bits if self._has_spins else bits


class _Rows:
    """The weighted violation of the constraints."""

    def __init__(self, constraints: Constraints | None, size: int) -> None:
        empty = np.zeros(0, np.int64)
        constraints = constraints or Constraints(Products(empty, empty, empty, empty), empty, empty)
        (owners, firsts, seconds, weights), self._lower, self._upper = constraints
        self._terms, self._size = (owners, firsts, seconds, weights.astype(float)), size
        self._is_product = is_product = firsts != seconds
        # An entry is a pair of a row and one of its variables.
        keys = np.append(owners * size + firsts, owners[is_product] * size + seconds[is_product])
        entries, self._entry_of_factor = np.unique(keys, return_inverse=True)
        self._entry_rows, self._entry_variables = np.divmod(entries, max(size, 1))
        largest = np.ones(len(self._lower))
        np.maximum.at(largest, owners, np.abs(weights))
        self._weights = 1 / largest

    def violation(self, bits: Floats) -> float:
        return float((self._weights * self._excesses(self._sums(bits), slice(None))).sum())

    def changes(self, bits: Floats) -> Floats:
        (_, firsts, seconds, weights), is_product, rows = self._terms, self._is_product, self._entry_rows
        of_factors = np.append(weights * np.where(is_product, bits[seconds], 1), (weights * bits[firsts])[is_product])
        steps = np.bincount(self._entry_of_factor, of_factors, len(rows)) * (1 - 2 * bits[self._entry_variables])
        sums = self._sums(bits)[rows]
        rises = self._excesses(sums + steps, rows) - self._excesses(sums, rows)
        return np.bincount(self._entry_variables, self._weights[rows] * rises, self._size).astype(float)

    def raise_weights(self, bits: Floats) -> Point:
        """Let the violated rows count for more, as the breakout method does, and return their variables."""
        are_violated = self._excesses(self._sums(bits), slice(None)) > 0
        self._weights[are_violated] *= tuning.PLAIN_DESCENT_RAISE
        return np.asarray(self._entry_variables[are_violated[self._entry_rows]])

    def _sums(self, bits: Floats) -> Floats:
        owners, firsts, seconds, weights = self._terms
        return np.bincount(owners, weights * bits[firsts] * bits[seconds], len(self._lower)).astype(float)

    def _excesses(self, sums: Floats, rows: Point | slice) -> Floats:
        return np.asarray(np.maximum(np.maximum(self._lower[rows] - sums, sums - self._upper[rows]), 0))
