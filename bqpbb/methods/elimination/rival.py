"""Which blocks are eliminated, and when."""

from collections.abc import Generator, Iterator

import numpy as np

from bqpbb.methods.elimination import tuning
from bqpbb.methods.elimination.orders import cheapest_order
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NOT_PLAIN, Declined, Unsuited
from bqpbb.search.sharing.race import Bid, Rival, Seat
from bqpbb.treewidth.greedy import all_but_the_hub
from bqpbb.treewidth.plan import Batch
from bqpbb.treewidth.solving import Elimination


def _bid(block: Block) -> Bid | Declined:
    most_edges = block.size * min(tuning.MOST_EDGES_PER_VERTEX, tuning.MOST_FILL * block.size / 2)
    is_sparse = tuning.VARIABLES[0] <= block.size <= tuning.VARIABLES[1] and edge_count(block.graph) <= most_edges
    if block.steps.listing:
        return NO_LISTS
    if not block.is_plain:
        return NOT_PLAIN
    return Bid(tuning.FIRST_WAIT) if is_sparse else Declined("the block is too small, too large or too dense")


def _search(seat: Seat) -> Iterator[float | Bid]:
    """One pass gives the optimum's energy. Further ones, on ever less of the graph, give a point if need be."""
    block, spins = seat.block, np.ones(seat.block.size, np.int8)
    if (vertices := (yield from cheapest_order(block.graph, all_but_the_hub(block.graph)))) is None:
        raise Unsuited("it has found no order of a low enough width")
    elimination = Elimination(block.graph, vertices)
    wait = max(min(elimination.work, tuning.EVEN_WAIT), tuning.WAITED_SHARE * elimination.work)
    yield Bid(wait, elimination.work, is_shared=True)
    seat.claim((yield from _turns(elimination.run(spins), seat)))
    while len(rest := elimination.untraced) and not block.is_settled:
        vertices = yield from cheapest_order(block.graph, rest, rest)
        assert vertices is not None
        yield from _turns((elimination := Elimination(block.graph, vertices)).run(spins), seat)
    if not block.is_settled:
        block.offer(spins)


def _turns(batches: Generator[Batch, None, int], seat: Seat) -> Generator[float, None, int]:
    work = 0.0
    try:
        while True:
            seat.share((batch := next(batches)).jobs)
            if (work := work + batch.work) > tuning.TURN_WORK:
                yield work
                work = 0.0
    except StopIteration as end:
        return int(end.value)


ELIMINATION = Rival("elimination", _bid, _search)
