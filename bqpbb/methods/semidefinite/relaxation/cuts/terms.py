"""The cuts' part in the Lagrangian. They are read from X and summed into one matrix, so the rank costs them nothing.

Both matrices are of float32 or of int16, and the units say what 1 stands for in each.
"""

from typing import Any

import numpy as np

from bqpbb.jit.arrays import LANE
from bqpbb.jit.kernel import generic, inlined
from bqpbb.jit.lanes import add_at, load, maximum, peek, splat, store, total
from bqpbb.jit.shorts import in_type_of
from bqpbb.methods.semidefinite.relaxation.cuts.pool import FAMILIES, CutPool, term_width

_NUDGE = 2.0**-20  # This keeps a whole number of units from being rounded down.


@inlined
def _sum_products(gram: Any, pool: CutPool, size: int) -> None:
    """Sum the products of each cut of one family, into the place of its proposal."""
    family, half = size // 2 - 1, size // 2
    terms, sums = pool.terms[family : family + 1], pool.proposed[family]
    for cut in range(np.uint64(pool.counts[family])):
        first = np.int64(cut) * term_width(size)
        products = peek(gram, 0, peek(terms, 0, first))
        for term in range(1, half * half):
            products += peek(gram, 0, peek(terms, 0, first + term))
        for group in range(half):
            start = first + half * half + group * (group + 1)
            partial = peek(gram, 0, peek(terms, 0, start))
            for term in range(1, 2 * group + 2):
                partial += peek(gram, 0, peek(terms, 0, start + term))
            products += partial * in_type_of(gram, np.int32(peek(terms, 0, first + size * half + group)))
        sums[cut] = products


@inlined
def _subtract(reduced: Any, unit: float, pool: CutPool, size: int) -> None:
    family, half = size // 2 - 1, size // 2
    terms, proposed, factor = (
        pool.terms[family : family + 1],
        pool.proposed[family],
        np.float32(-(1 + _NUDGE * (unit != 1)) / unit),
    )
    for cut in range(np.uint64(pool.counts[family])):
        first, weight = np.int64(cut) * term_width(size), in_type_of(reduced, proposed[cut] * factor)
        for term in range(half * half):
            add_at(reduced, 0, peek(terms, 0, first + term), weight)
        for group in range(half):
            start = first + half * half + group * (group + 1)
            signed = weight * in_type_of(reduced, np.int32(peek(terms, 0, first + size * half + group)))
            for term in range(2 * group + 2):
                add_at(reduced, 0, peek(terms, 0, start + term), signed)


@generic
def propose_cuts(gram: Any, unit: float, pool: CutPool, penalties: Any, grain: float) -> tuple[float, float, float]:
    """Propose multipliers, as multiples of the grain.

    Returns what the cuts add to the Lagrangian, the constant part of that, and its augmentation.
    """
    _sum_products(gram, pool, 3)
    _sum_products(gram, pool, 5)
    _sum_products(gram, pool, 7)
    added = constant = augmentation = 0.0
    zero = splat(np.float32(0))
    for family in range(FAMILIES):
        count, penalty = pool.counts[family], 2 * penalties[family]
        mass = charge = change = zero
        for cut in range(count, (count + LANE - 1) & -LANE):
            pool.multipliers[family, cut] = pool.proposed[family, cut] = 0
        for cut in range(0, count, LANE):
            old, slack = load(pool.multipliers, family, cut), load(pool.proposed, family, cut) * unit + (family + 1)
            new = maximum(zero, old - slack * penalty)
            if grain:  # Float32 has no fractions from 2**23 on.
                new = (new * (1 / grain) + 2.0**23 - 2.0**23) * grain
            store(pool.proposed, family, cut, new)
            mass, charge, change = mass + new, charge + new * slack, change + (new - old) * (new - old)
        added -= 2.0 * total(charge)
        constant -= 2.0 * (family + 1) * total(mass)
        augmentation -= total(change) / penalty
    return added, constant, augmentation


@generic
def subtract_cuts(reduced: Any, unit: float, pool: CutPool) -> None:
    _subtract(reduced, unit, pool, 3)
    _subtract(reduced, unit, pool, 5)
    _subtract(reduced, unit, pool, 7)
