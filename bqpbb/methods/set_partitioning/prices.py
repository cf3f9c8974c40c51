"""A price for each item, such that no pattern costs less than its items. Their sum is then a bound."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel
from bqpbb.lp.simplex import Simplex
from bqpbb.methods.set_partitioning import tuning

MOST_EXCESS = 2**62  # No cover has this much.


class Priced(NamedTuple):
    """For any cover, resolution * the cost of a cover = total + the sum of its patterns' excesses, none of which is
    negative.
    """

    total: int
    excesses: Ints
    resolution: int
    prices: Ints


def priced(covers: Ints, costs: Ints, items: int, rows: list[Ints]) -> Generator[float, None, Priced]:
    """Solve the dual of the covering program, whose rows come in as they are violated. Costs are within `most_cost`.

    `rows` gets the patterns that each round adds. It may hold those of an earlier call, which then goes on.
    """
    scale, limits = max(int(np.abs(costs).max(initial=0)), 1), np.full(items, float(tuning.MOST_PRICE))
    resolution, excesses = _resolution(scale, items), np.empty_like(costs)
    simplex, prices = Simplex(-np.ones(items), -limits, limits), np.zeros(items, np.int64)

    def with_rows(patterns: Ints) -> Ints:
        simplex.add_rows(sparse.csr_array(covers[patterns, None] >> np.arange(items) & 1), costs[patterns] / scale)
        simplex.advance(tuning.MOST_ITERATIONS)
        return np.array(np.floor(simplex.x.clip(-limits, limits) * (scale * resolution)), np.int64)

    if rows:
        prices = with_rows(np.concatenate(rows))
    for round_ in range(len(rows), tuning.PRICING_ROUNDS):
        bits = np.arange(256)[:, None] >> np.arange(8) & 1
        _reduce(covers, costs, resolution, np.pad(prices, (0, -items % 8)).reshape(-1, 8) @ bits.T, excesses)
        yield tuning.ROUND_WORK + tuning.PRICING_WORK * len(costs)
        violated = np.flatnonzero(excesses < (-1e-6 * scale * resolution - items if round_ else np.inf))
        if not len(violated) or round_ + 1 == tuning.PRICING_ROUNDS or simplex.has_failed:
            break
        violated = violated[:: 1 + len(violated) // tuning.COMPARED_AT_ONCE]
        rows.append(violated[np.argsort(excesses[violated], kind="stable")[: tuning.PRICED_AT_ONCE]])
        prices = with_rows(rows[-1])
    shortfall = -int(excesses.min(initial=0))  # This comes off each price.
    excesses += shortfall * np.bitwise_count(covers).astype(np.int64)
    return Priced(sum(prices.tolist()) - items * shortfall, excesses, resolution, prices - shortfall)


def most_cost(items: int) -> int:
    """Return the most that a pattern may cost if every sum is to stay within 64 bits."""
    return MOST_EXCESS // (tuning.MOST_PRICE * (items + 2) ** 2)


def _resolution(scale: int, items: int) -> int:
    return min(most_cost(items) // scale, 1 << 20)


@kernel
def _reduce(covers: Ints, costs: Ints, resolution: int, by_byte: IntMatrix, excesses: Ints) -> None:
    for pattern in range(len(covers)):
        excess = resolution * costs[pattern]
        for byte in range(len(by_byte)):
            excess -= by_byte[byte, np.uint64(covers[pattern] >> 8 * byte & 255)]
        excesses[pattern] = excess
