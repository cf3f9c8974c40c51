"""Gates: constraints that make one of their three variables a function of the other two.

They are equations with a product, or ranges like 0 <= a + b - 2c <= 1, which Rosenberg's penalty stands for.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Marks
from bqpbb.problem.constraints import Constraints, distinct, sum_by
from bqpbb.representations.rows import subset

_MOST_TERMS = 6  # Three variables can have so many terms.


class Gate(NamedTuple):
    row: int
    output: int
    inputs: tuple[int, int]
    truth: tuple[int, ...]  # This is the output, at the first input plus twice the second.


def likely_gates(constraints: Constraints) -> Ints:
    """Return the rows that look like gates, by a quick test."""
    (owners, firsts, seconds, weights), lower, upper = constraints
    lengths = np.bincount(owners, minlength=len(lower))
    has_product = np.bincount(owners[firsts != seconds], minlength=len(lower)) > 0
    is_range = (lengths == 3) & (lower + 1 == upper)
    if is_range.any():
        is_range &= np.bincount(owners[np.abs(weights) == 2], minlength=len(lower)) == 1
    return np.flatnonzero(is_range | ((lengths <= _MOST_TERMS) & has_product & (lower == upper)))


def gates_of(constraints: Constraints, is_barred: Marks, degrees: Ints) -> list[Gate]:
    """Each comes after those of its inputs. No output is barred; of several choices it is the one of least degree.

    They are peeled off from the top: an output is in no other equation that is left.
    """
    choices, rows_of = dict[int, list[Gate]](), defaultdict[int, set[int]](set)
    barred, ranks = is_barred.tolist(), degrees.tolist()
    for row, found, pattern in _triples(constraints):
        pairs = (found[1], found[2]), (found[0], found[2]), (found[0], found[1])
        choices[row] = [Gate(row, found[k], pairs[k], truth) for k, truth in _truths(pattern) if not barred[found[k]]]
        for variable in found * bool(choices[row]):
            rows_of[variable].add(row)
    waiting, gates = [row for row, found in choices.items() if found], []
    while waiting:
        row = waiting.pop()
        if lone := [gate for gate in choices[row] if rows_of[gate.output] == {row}]:
            gates.append(gate := min(lone, key=lambda gate: ranks[gate.output]))
            for variable in (gate.output, *gate.inputs):
                rows_of[variable].remove(row)
                waiting += rows_of[variable] if len(rows_of[variable]) == 1 else ()
    return gates[::-1]


def _triples(constraints: Constraints) -> Iterator[tuple[int, list[int], int]]:
    """Yield the likely gates with three variables.

    A pattern has a bit for each of their points that satisfies the row.
    """
    rows = likely_gates(constraints)
    is_likely = np.isin(np.arange(len(constraints.lower)), rows)
    (owners, firsts, seconds, weights), lower, upper = subset(constraints, is_likely)
    span = int(seconds.max(initial=0)) + 1
    keys = distinct(np.append(owners * span + firsts, owners * span + seconds))
    starts = np.searchsorted(keys, span * np.arange(len(rows) + 1))
    places = [np.searchsorted(keys, owners * span + ends) - starts[owners] for ends in (firsts, seconds)]
    patterns = np.zeros(len(rows), np.int64)
    for point in range(8):
        activities = sum_by(owners, weights * (point >> places[0] & point >> places[1] & 1), len(rows))
        patterns |= ((lower <= activities) & (activities <= upper)) << point
    kept = np.flatnonzero(np.diff(starts) == 3)
    variables = keys[starts[kept, None] + np.arange(3)] % span
    return zip(rows[kept].tolist(), variables.tolist(), patterns[kept].tolist(), strict=True)


@cache
def _truths(pattern: int) -> list[tuple[int, tuple[int, ...]]]:
    """Return the truth table of each of the three variables that the others determine."""
    points = [point for point in range(8) if pattern >> point & 1]
    truths = []
    for place in range(3):
        outputs = {point % (1 << place) | point >> place + 1 << place: point >> place & 1 for point in points}
        if len(outputs) == len(points) == 4:
            truths.append((place, tuple(outputs[inputs] for inputs in range(4))))
    return truths
