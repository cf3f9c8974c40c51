"""The problem over spins, in integers. The last spin is 1, and y = (1 - s) / 2 tells whether a variable is set.

Constraints are taken in the integer form by which `Problem.is_feasible` defines them.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bqpbb.problem import Problem
from bqpbb.verify.reader import require

Integers = NDArray[np.int64]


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


def exact_sum(values: NDArray[np.float64]) -> Fraction:
    return sum(
        (Fraction(value) * int(count) for value, count in zip(*np.unique(values, return_counts=True), strict=True)),
        Fraction(0),
    )


class ExactProblem:
    """sign * objective = offset + scale * s'Ws / 2, give or take `error`."""

    def __init__(self, problem: Problem, unit: Fraction, conflicts: Integers) -> None:
        self._objective, self.size = problem._objective, problem.size + 1
        self.sign = 1 if problem.sense == "min" else -1
        self._entries = entries = self._objective.matrix.tocoo()
        values, places, counts = np.unique(
            np.append(entries.data, self._objective.linear), return_inverse=True, return_counts=True
        )
        multiples = [round(Fraction(value) / unit) for value in values]
        rounded = list(zip(values, multiples, counts.tolist(), strict=True))
        require(sum(abs(multiple) * count for _, multiple, count in rounded) < 2**58, "the unit is too small")
        self.error = sum(
            (abs(Fraction(value) - unit * multiple) * count for value, multiple, count in rounded), Fraction(0)
        )
        self.largest = Fraction(np.abs(values).max(initial=0))
        self.is_whole = bool((values == np.rint(values)).all()) and exact_sum(np.abs(values[places])) <= 2**57

        integers = self.sign * np.array(multiples, np.int64)[places]
        matrix, linear = np.zeros((self.size, self.size), np.int64), np.append(integers[entries.nnz :], 0)
        np.add.at(matrix, (entries.row, entries.col), integers[: entries.nnz])
        pairs = matrix + matrix.T
        if self._objective.kind == "qubo":
            self.weights, fields, self.scale = pairs.copy(), -2 * linear - pairs.sum(axis=1), unit / 4
        elif self._objective.kind == "ising":
            self.weights, fields, self.scale = 2 * pairs, 2 * linear, unit / 2
        else:
            self.weights, fields, self.scale = -2 * pairs, 0 * linear, unit / 4
        self.weights[-1] = self.weights[:, -1] = fields
        np.fill_diagonal(self.weights, 0)
        self._reference = int(self.weights.sum()) // 2  # the energy where every spin is 1
        at_reference = self.sign * Fraction(self._objective.constant) + unit * int(integers.sum()) * (
            self._objective.kind == "ising"
        )
        self.offset = at_reference - self.scale * self._reference
        self._step = 2 * math.gcd(
            int(np.gcd.reduce(self.weights.sum(axis=1))), 2 * int(np.gcd.reduce(self.weights, axis=None))
        )
        self.constraints = _spin_constraints(problem, conflicts.reshape(-1, 2).tolist())

    def value(self, y: NDArray[Any]) -> Fraction:
        """sign * objective, from the caller's own coefficients."""
        x = 1 - 2 * y.astype(np.int64) if self._objective.kind == "ising" else y.astype(np.int64)
        first, second = x[self._entries.row], x[self._entries.col]
        products = first != second if self._objective.kind == "maxcut" else first * second
        terms = np.concatenate((self._entries.data * products, self._objective.linear * x, [self._objective.constant]))
        return self.sign * exact_sum(terms)  # a product with 0, 1 or -1 is exact

    def least_value(self, energy: int) -> Fraction:
        """Flipping a set changes the energy by twice its rows' sums less four times its inner weights: by steps."""
        energy += (self._reference - energy) % (self._step or 1)
        return self.offset + self.scale * energy - self.error


def _spin_constraints(problem: Problem, conflicts: list[list[int]]) -> Terms:
    """The problem's constraints and then the conflicts, each divided by the greatest divisor of its weights."""
    rows: list[tuple[dict[tuple[int, int], int], int, int]] = []
    if stated := problem._constraints:
        rows = [({}, lower, upper) for lower, upper in zip(stated.lower.tolist(), stated.upper.tolist(), strict=True)]
        for owner, first, second, weight in zip(*(column.tolist() for column in stated.terms), strict=True):
            rows[owner][0][first, second] = weight
    _require_implied(rows, conflicts)

    anchor, terms, sides = problem.size, [], []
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
    for owner, (first, second) in enumerate(conflicts, len(rows)):  # (1 - p s) (1 - q s') = 0, for the signs p and q
        p, q = 1 - 2 * (first & 1), 1 - 2 * (second & 1)
        terms += [
            (owner, first >> 1, anchor, -p),
            (owner, second >> 1, anchor, -q),
            (owner, first >> 1, second >> 1, p * q),
        ]
        sides.append((-1, -1))
    return Terms._make([*np.array(terms, np.int64).reshape(-1, 4).T, *np.array(sides, np.int64).reshape(-1, 2).T])


def _require_implied(rows: list[tuple[dict[tuple[int, int], int], int, int]], conflicts: list[list[int]]) -> None:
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
    for first, second in conflicts:
        own, other, joint = (rises[frozenset(literals)] for literals in ((first,), (second,), (first, second)))
        sides = own.keys() & other.keys() | joint.keys()
        is_implied = any(own.get(side, 0) + other.get(side, 0) + joint.get(side, 0) > rooms[side] for side in sides)
        require(first >> 1 != second >> 1 and is_implied, "a conflict does not follow from the constraints")
