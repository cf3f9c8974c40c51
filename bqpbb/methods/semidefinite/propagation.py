"""What a node's constraints imply for pairs of variables.

Findings go into `leaders`: for each variable, the literal of an earlier one that it must follow, or its own.
"""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Flag, Indices, IntMatrix, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.problem.spins.graph import greatest_divisor
from bqpbb.problem.spins.literals import literal_of, sign_of
from bqpbb.problem.spins.spin_constraints import SpinConstraints


class Contradiction(Exception):
    """No point of the node satisfies its constraints."""


class Contracted(NamedTuple):
    sides: SpinConstraints  # These are the constraints that are wanted and may still be violated.
    numbers: Ints  # These are their numbers among all.
    open_count: int  # So many of all constraints may still be violated.


def propagate_equalities(equalities: IntMatrix, leaders: Indices) -> None:
    if not _propagate_equalities(equalities, leaders):
        raise Contradiction


def contract_and_propagate(
    constraints: SpinConstraints, wanted: Flag, literals: Indices, leaders: Indices
) -> Contracted:
    """Return the constraints once vertex v has become literals[v]."""
    out = SpinConstraints._make(map(np.empty_like, constraints))
    numbers, sums = np.empty_like(constraints.lower), np.zeros((len(leaders), len(leaders)), np.int64)
    count, open_count = _contract(constraints, wanted, literals, sums, out, numbers, leaders)
    if count < 0:
        raise Contradiction
    end = out.starts[count]
    sides = SpinConstraints(
        out.starts[: count + 1],
        out.tails[:end],
        out.heads[:end],
        out.weights[:end],
        out.lower[:count],
        out.upper[:count],
    )
    return Contracted(sides, numbers[:count].copy(), open_count)


@kernel
def _propagate_equalities(equalities: IntMatrix, leaders: Indices) -> bool:
    for row in equalities:
        mass = heaviest = divisor = 0
        for variable in range(len(row)):
            mass += abs(row[variable])
            divisor = greatest_divisor(row[variable], divisor)
            if abs(row[variable]) > abs(row[heaviest]):
                heaviest = variable
        if 2 * abs(row[heaviest]) > mass or mass // divisor % 2:
            return False
        for variable in range(len(row)):
            # Two terms that together outweigh all the others must pull against each other.
            if variable != heaviest and row[variable] and 2 * (abs(row[variable]) + abs(row[heaviest])) > mass:
                alike = (row[variable] > 0) == (row[heaviest] > 0)
                leaders[max(variable, heaviest)] = literal_of(min(variable, heaviest), alike)
    return True


@kernel
def _contract(
    constraints: SpinConstraints,
    wanted: Flag,
    literals: Indices,
    sums: IntMatrix,
    out: SpinConstraints,
    numbers: Ints,
    leaders: Indices,
) -> tuple[int, int]:
    count = open_count = out.starts[0] = 0
    for constraint in range(len(constraints.lower)):
        terms = range(np.uint64(constraints.starts[constraint]), np.uint64(constraints.starts[constraint + 1]))
        first = end = out.starts[count]
        constant = 0
        for term in terms:
            u, v = literals[np.uint32(constraints.tails[term])], literals[np.uint32(constraints.heads[term])]
            tail, head, weight = min(u, v) >> 1, max(u, v) >> 1, sign_of(u ^ v) * constraints.weights[term]
            if tail == head:
                constant += weight
            else:
                sums[tail, head] += weight
                out.tails[end], out.heads[end] = tail, head
                end += 1
        listed, end, mass = end, first, 0
        for term in range(first, listed):
            tail, head = out.tails[term], out.heads[term]
            weight = sums[tail, head]
            if weight:
                out.tails[end], out.heads[end], out.weights[end], sums[tail, head] = tail, head, weight, 0
                end, mass = end + 1, mass + abs(weight)
        lower, upper = constraints.lower[constraint] - constant, constraints.upper[constraint] - constant
        if lower > min(mass, upper) or upper < -mass:
            return -1, 0
        if lower <= -mass and upper >= mass:
            continue
        open_count += 1
        for term in range(first, end):
            weight = out.weights[term]
            if 2 * abs(weight) - mass > upper:  # The term must take its lower value.
                leaders[out.heads[term]] = literal_of(out.tails[term], weight > 0)
            elif mass - 2 * abs(weight) < lower:
                leaders[out.heads[term]] = literal_of(out.tails[term], weight < 0)
        if wanted[constraint]:
            out.lower[count], out.upper[count], numbers[count] = max(lower, -mass), min(upper, mass), constraint
            count += 1
            out.starts[count] = end
    return count, open_count
