"""The problem over spins, in integers. The last spin is 1, and y = (1 - s) / 2 tells whether a variable is set.

Bounds rest on the solver's integer constraints, once `integer_rows` has shown that those lose no feasible point.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.problem.statement import Statement
from bqpbb.verify.integer_rows import Polynomial, checked_rows
from bqpbb.verify.objective import ExactObjective
from bqpbb.verify.reader import require
from bqpbb.verify.stated_rows import StatedProblem

Integers = NDArray[np.int64]
Big = NDArray[Any]  # of Python's unbounded integers


class Terms(NamedTuple):
    """Constraint k keeps the sum of weight * s[tail] * s[head] over its terms from lower[k] to upper[k]."""

    owners: Integers
    tails: Integers
    heads: Integers
    weights: Integers
    lower: Integers
    upper: Integers


def feasible(constraints: Terms, spins: Integers) -> NDArray[np.bool_]:
    owners, tails, heads, weights = (column[constraints.weights != 0] for column in constraints[:4])
    activities = np.zeros((len(constraints.lower), len(spins)), np.int64)
    np.add.at(activities, owners, (spins[:, tails] * spins[:, heads] * weights).T)
    return np.asarray(((constraints.lower <= activities.T) & (constraints.upper >= activities.T)).all(axis=1))


class ExactProblem:
    """The energy s'Ws / 2 is a constant plus a multiple of the objective's integers."""

    def __init__(self, statement: Statement, objective: ExactObjective, conflicts: Integers) -> None:
        self.objective, self.size = objective, statement.size + 1
        entries, integers, kind = objective.entries, objective.integers, objective.stated.kind
        matrix, linear = np.zeros((self.size, self.size), np.int64), np.append(integers[entries.nnz :], 0)
        np.add.at(matrix, (entries.row, entries.col), integers[: entries.nnz])
        pairs = matrix + matrix.T
        if kind == "qubo":
            self.weights, fields, self._ratio = pairs.copy(), -2 * linear - pairs.sum(axis=1), 4
        elif kind == "ising":
            self.weights, fields, self._ratio = 2 * pairs, 2 * linear, 2
        else:
            self.weights, fields, self._ratio = -2 * pairs, 0 * linear, 4
        self.weights[-1] = self.weights[:, -1] = fields
        np.fill_diagonal(self.weights, 0)
        self.reach = int(np.abs(self.weights).sum()) // 2  # no energy is farther from 0
        self._reference = int(self.weights.sum()) // 2  # the energy where every spin is 1
        self._total_there = int(integers.sum()) if kind == "ising" else 0
        self._step = 2 * math.gcd(
            int(np.gcd.reduce(self.weights.sum(axis=1))), 2 * int(np.gcd.reduce(self.weights, axis=None))
        )
        self.stated = StatedProblem(statement)
        rows = checked_rows(statement, self.stated)
        self.constraints = _spin_constraints(rows, statement.size, conflicts.reshape(-1, 2))

    def least_value(self, energy: float) -> Fraction | None:
        """Of a point whose energy is at least this. None if no point's is.

        Flipping a set changes the energy by twice its rows' sums less four times its inner weights: by steps.
        """
        if (
            energy > self.reach
            or (least := int(energy) + (self._reference - int(energy)) % (self._step or 1)) > self.reach
        ):
            return None
        return self.objective.least_value(self._total_there - (self._reference - least) // self._ratio)


def _spin_constraints(rows: list[Polynomial], anchor: int, conflicts: Integers) -> Terms:
    """The problem's constraints and then the conflicts, each divided by the greatest divisor of its weights."""
    _require_implied(rows, conflicts)

    terms, sides = [], []
    for owner, (products, lower, upper) in enumerate(rows):
        weights: dict[tuple[int, int], int] = defaultdict(int)
        constant = 0
        for (first, second), weight in products.items():  # 4 y y' = 1 - s - s' + s s'
            constant += weight * (1 + (first == second))
            weights[first, anchor] -= weight
            weights[second, anchor] -= weight
            weights[first, second] += weight * (first != second)
        divisor, mass = math.gcd(*weights.values()) or 1, sum(map(abs, weights.values()))
        terms += [(owner, *pair, weight // divisor) for pair, weight in weights.items() if weight]
        sides.append((-(-max(4 * lower - constant, -mass) // divisor), min(4 * upper - constant, mass) // divisor))
    for owner, (first, second) in enumerate(
        conflicts.tolist(), len(rows)
    ):  # (1 - p s) (1 - q s') = 0, for the signs p and q
        p, q = 1 - 2 * (first & 1), 1 - 2 * (second & 1)
        terms += [
            (owner, first >> 1, anchor, -p),
            (owner, second >> 1, anchor, -q),
            (owner, first >> 1, second >> 1, p * q),
        ]
        sides.append((-1, -1))
    return Terms._make([*np.array(terms, np.int64).reshape(-1, 4).T, *np.array(sides, np.int64).reshape(-1, 2).T])


def _require_implied(rows: list[Polynomial], conflicts: Integers) -> None:
    """Two literals conflict if together they add more to the least activity of some constraint than it has room for."""
    rises: dict[frozenset[int], dict[int, int]] = defaultdict(dict)  # by one or two literals, then by side
    rooms: list[int] = []
    for products, lower, upper in rows:
        for sign, limit in ((1, upper), (-1, -lower)):
            for (first, second), weight in products.items():
                if sign * weight > 0:
                    rises[frozenset((2 * first, 2 * second))][len(rooms)] = sign * weight
                elif first == second:
                    rises[frozenset((2 * first + 1,))][len(rooms)] = -sign * weight
            rooms.append(limit - sum(min(sign * weight, 0) for weight in products.values()))
    checked = set()
    for first, second in (pair.tolist() for pair in conflicts):
        require((first, second) not in checked, "a conflict is repeated")
        checked.add((first, second))
        own, other, joint = (rises[frozenset(literals)] for literals in ((first,), (second,), (first, second)))
        sides = own.keys() & other.keys() | joint.keys()
        is_implied = any(own.get(side, 0) + other.get(side, 0) + joint.get(side, 0) > rooms[side] for side in sides)
        require(first >> 1 != second >> 1 and is_implied, "a conflict does not follow from the constraints")
