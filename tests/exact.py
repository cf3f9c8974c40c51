"""Problems with coefficients of very mixed size, and their values in Python's integers and fractions."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bqpbb import Problem

NEVER = (10**9, 10**12, 10**15, 10**18, 10**30)


def _small(random, data):
    if data == "real":
        return Fraction(float(random.standard_normal()))
    return Fraction(int(random.integers(-3, 4))) if data == "ties" else Fraction(int(random.integers(-999, 1000)), 100)


def _forbidding(random, data, never):
    return never if random.random() < 0.15 else _small(random, data)


def _any_magnitude(random, data, never):
    if data == "real":
        return Fraction(float(random.standard_normal() * 10 ** random.uniform(-20, 20)))
    return _small(random, data) * Fraction(10) ** int(random.integers(-6, 14))


def _near_the_limit(random, data, never):
    large = int(random.choice([-1, 1]) * (2**53 - random.integers(3 if random.random() < 0.5 else 2**53)))
    return Fraction(large) if random.random() < 0.7 else Fraction(int(random.integers(-3, 4)))


SHAPES = {
    "never": _forbidding,
    "never and must": lambda random, data, never: _forbidding(random, data, never * int(random.choice([-1, 1]))),
    "uneven nevers": lambda random, data, never: _forbidding(
        random, data, int(random.integers(100, 1000)) * NEVER[random.integers(len(NEVER))]
    ),
    "any magnitude": _any_magnitude,
    "near 2**53": _near_the_limit,
    "penalty": lambda random, data, never: _small(random, data),
}
DATA = ("ties", "cents", "real")


class Mixed(NamedTuple):
    """`terms` maps (i, j) to the number that the user means; j is None for a linear term."""

    kind: str
    sense: str
    size: int
    terms: dict
    is_real: bool
    rows: tuple = ()  # of (weights, lower, upper)

    @property
    def sign(self):
        return 1 if self.sense == "min" else -1

    def problem(self):
        matrix, linear = np.zeros((self.size, self.size)), np.zeros(self.size)
        for (i, j), value in self.terms.items():
            (linear if j is None else matrix[:, j])[i] = value
        if self.kind == "maxcut":
            problem = Problem.maxcut(matrix + matrix.T)
        else:
            problem = getattr(Problem, self.kind)(matrix, linear, sense=self.sense)
        for weights, *sides in self.rows:
            problem = problem.subject_to(
                [*map(float, weights)], *(side if side is None else float(side) for side in sides)
            )
        return problem

    def points(self):
        return list(itertools.product((-1, 1) if self.kind == "ising" else (0, 1), repeat=self.size))

    def factors(self, x):
        if self.kind == "maxcut":
            return [int(x[i] != x[j]) for i, j in self.terms]
        return [int(x[i]) * (1 if j is None else int(x[j])) for i, j in self.terms]

    def admits(self, x):
        sums = (sum(w * int(v) for w, v in zip(weights, x, strict=True)) for weights, _, _ in self.rows)
        return all(
            (low is None or low <= total) and (high is None or total <= high)
            for total, (_, low, high) in zip(sums, self.rows, strict=True)
        )

    def values(self):
        """Sign times the objective, for each feasible point."""
        denominator = math.lcm(*(value.denominator for value in self.terms.values()))
        whole = [int(self.sign * value * denominator) for value in self.terms.values()]
        return {
            x: Fraction(sum(map(int.__mul__, whole, self.factors(x))), denominator)
            for x in self.points()
            if self.admits(x)
        }

    def sum_of_floats(self, x):
        return math.fsum(float(value) * k for value, k in zip(self.terms.values(), self.factors(x), strict=True))

    def tolerance(self, best):
        """The manual's, without the part on tiers. No optimum's shortfall exceeds that of `best`."""
        if not self.is_real:
            return 0
        signed = [self.sign * value for value in self.terms.values()]
        shortfall = best - sum(-abs(value) if self.kind == "ising" else min(value, 0) for value in signed)
        return min(max([abs(best), *map(abs, signed)]), 10 * shortfall) / 10**9


def mixed_case(seed, shape, data, size=8):
    random = np.random.default_rng([seed, size])
    kind = "qubo" if shape == "penalty" else ("qubo", "ising", "maxcut")[seed % 3]
    sense = "max" if kind == "maxcut" else ("min", "max")[seed // 3 % 2]
    sign, never = 1 if sense == "min" else -1, NEVER[random.integers(2 if shape == "penalty" else len(NEVER))]
    places = [*itertools.combinations(range(size), 2), *((i, None) for i in range(size) if kind != "maxcut")]
    terms = {place: sign * Fraction(SHAPES[shape](random, data, never)) for place in places if random.random() < 0.8}
    if shape == "penalty":  # never times (the sum of the first variables - 2) squared
        for i, j in places:
            if max(i, j or 0) < size - 2:
                terms[i, j] = terms.get((i, j), 0) + sign * never * (-3 if j is None else 2)
    if is_real := data == "real" and shape != "near 2**53":
        terms = {place: Fraction(float(value)) for place, value in terms.items()}
    return Mixed(kind, sense, size, {place: Fraction(value) for place, value in terms.items()}, is_real)


def with_mixed_rows(case, seed, shape, data):
    """Sides that some point meets exactly, or misses by the last place."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(random.integers(1, 3)):
        weights = [Fraction(SHAPES[shape](random, data, NEVER[seed % len(NEVER)])) for _ in range(case.size)]
        point = case.points()[random.integers(2**case.size)]
        side = sum(w * v for w, v in zip(weights, point, strict=True)) + int(random.integers(-1, 2)) * (seed % 2)
        if side.denominator == 1 and abs(side) <= 2**53 or (abs(side) < 10**9 and (side * 10**4).denominator == 1):
            rows.append((weights, *((side, None), (None, side), (side, side))[random.integers(3)]))
    return case._replace(rows=tuple(rows))
