"""What a block's constraints say about its integers: a range for each, and linear rows across several."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import FloatMatrix, Floats, Ints, Marks
from bqpbb.methods.convex_integers import tuning
from bqpbb.problem.constraints import Constraints
from bqpbb.problem.numbers.allowances import ROUNDING_PER_TERM


class Rows(NamedTuple):
    """They say lower <= matrix @ t <= upper at every feasible point, also when that product is rounded."""

    matrix: FloatMatrix
    lower: Floats
    upper: Floats

    @property
    def is_equality(self) -> Marks:
        return self.upper - self.lower <= tuning.EQUALITY_WIDTH

    def magnitudes(self, bits: FloatMatrix) -> Floats:
        """Return the magnitude of each row's terms and sides together, to which its rounding is in proportion."""
        return np.asarray(np.abs(self.matrix) @ np.abs(bits).sum(axis=1) + np.abs(self.lower) + np.abs(self.upper))

    def around(self, point: Floats, free: Ints) -> "Rows":
        """Return the rows for the steps of these integers from the point."""
        activities = self.matrix @ point
        return Rows(np.ascontiguousarray(self.matrix[:, free]), self.lower - activities, self.upper - activities)

    def rule_out(self, lower: Floats, upper: Floats) -> bool:
        """Say whether one of them holds nowhere in this box."""
        ends = self.matrix * lower, self.matrix * upper
        least, most = np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)
        return bool(((least > self.upper) | (most < self.lower)).any())


def ranges_and_rows(
    constraints: Constraints | None, bits: FloatMatrix, numbers: Ints
) -> tuple[Floats, Floats, Rows] | None:
    """Return the ranges and the rows, or None if a constraint across integers is not linear in them.

    A constraint on a single integer may say more than a range.
    """
    reach = np.abs(bits).sum(axis=1)
    lower, upper, across = -reach, reach.copy(), list[tuple[Floats, float, float]]()
    if constraints:
        starts = np.searchsorted(constraints.terms.owners, np.arange(len(constraints.lower) + 1))
        for row, (first, end) in enumerate(pairwise(starts.tolist())):
            firsts, seconds, weights = (column[first:end] for column in constraints.terms[1:])
            sides = int(constraints.lower[row]), int(constraints.upper[row])
            owners = set(numbers[np.append(firsts, seconds)].tolist())
            if (firsts != seconds).any():
                if len(owners) > 1:
                    return None
                continue
            scattered = np.zeros(len(numbers), np.int64)
            scattered[firsts] = weights
            if len(owners) == 1:
                is_its_bit = numbers == (number := owners.pop())
                terms = list(
                    zip(bits[number, is_its_bit].astype(np.int64).tolist(), scattered[is_its_bit].tolist(), strict=True)
                )
                lower[number] = max(lower[number], -_highest([(-bit, weight) for bit, weight in terms], *sides))
                upper[number] = min(upper[number], _highest(terms, *sides))
            elif len(across) < tuning.MOST_ROWS and (fitted := _fitted(bits, scattered.astype(float), *sides)):
                across.append(fitted)
            else:
                return None
    matrix, lows, highs = (np.array([row[part] for row in across], float) for part in range(3))
    return lower, upper, Rows(matrix.reshape(-1, len(bits)), lows, highs)


def _fitted(bits: FloatMatrix, weights: Floats, lower: int, upper: int) -> tuple[Floats, float, float] | None:
    """Return the row in the integers, where y = (1 - s) / 2.

    Real weights were rounded bit by bit, so they miss a little.
    """
    slopes, total = bits @ weights / np.square(bits).sum(axis=1), np.abs(weights).sum()
    misfit = np.abs(weights - slopes @ bits).sum()
    if misfit >= tuning.MOST_MISFIT * total:
        return None
    least, most = np.clip([weights.sum() - 2.0 * upper, weights.sum() - 2.0 * lower], -2 * total, 2 * total)
    room = misfit + 4 * ROUNDING_PER_TERM * (len(weights) + 16) * total
    length = np.linalg.norm(slopes)
    return slopes / length, (least - room) / length, (most + room) / length


def _highest(terms: list[tuple[int, int]], lower: int, upper: int) -> int:
    """Return at least the sum of coefficient * (1 - 2y), wherever that of weight * y is within the sides.

    From the largest down, each bit takes its better value unless the others could not then satisfy the row.
    """
    least, most = (sum(pick(weight, 0) for _, weight in terms) for pick in (min, max))
    greedy, rest, highest = 0, sum(abs(coefficient) for coefficient, _ in terms), []
    for coefficient, weight in sorted(terms, key=lambda term: -abs(term[0])):
        least, most, rest = least - min(weight, 0), most - max(weight, 0), rest - abs(coefficient)
        better, worse = (weight, 0) if coefficient < 0 else (0, weight)
        is_possible = least + better <= upper and most + better >= lower
        if is_possible and least + worse <= upper and most + worse >= lower:
            # This is the highest of the points that leave the greedy path here.
            highest.append(greedy - abs(coefficient) + rest)
        least, most = (end + (better if is_possible else worse) for end in (least, most))
        greedy += abs(coefficient) if is_possible else -abs(coefficient)
    return max([greedy, *highest])
