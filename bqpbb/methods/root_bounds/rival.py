"""One bound a turn, the cheapest first."""

from collections.abc import Iterator

from bqpbb.jit.arrays import new_flag
from bqpbb.methods.root_bounds import tuning
from bqpbb.methods.root_bounds.assignment import gilmore_lawler_bound, table_of
from bqpbb.methods.root_bounds.eigenvalue import eigenvalue_bound
from bqpbb.presolve.roof_duality import roof_bound
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.representations.terms import terms_of
from bqpbb.search.block import TERMS, Block
from bqpbb.search.declined import NO_LISTS, Declined
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not block.model and block.size > tuning.WAITED_MOST_VARIABLES:
        return Declined("on a large block without constraints, other bounds come as soon")
    if not block.model:
        return Bid(tuning.UNCONSTRAINED_WAIT)
    return Bid(tuning.WAIT if block.size <= tuning.WAITED_MOST_VARIABLES else -tuning.HEAD_START)


def _search(seat: Seat) -> Iterator[float]:
    block, model = seat.block, seat.block.model
    graph, constant = (model.graph, model.constant) if model else (block.graph, 0)
    if model and edge_count(graph) <= tuning.ROOF_MOST_EDGES:  # presolve has tried it on any other block
        seat.claim(constant + roof_bound(graph, new_flag()))
        yield tuning.ROOF_EDGE_WORK * edge_count(graph)
    if model and (table := table_of(block.grouped)) is not None:
        seat.claim((yield from gilmore_lawler_bound(block.grouped, table)))
    centres = [None, block.best[1]] if block.best and graph is block.graph else [None]
    for centre in centres if 1 < order(graph) <= tuning.EIGENVALUE_MOST_VARIABLES else ():
        if (bound := eigenvalue_bound(terms_of(graph, order(graph) - 1, centre))) is not None:
            seat.claim(constant + bound)
        yield tuning.EIGENVALUE_WORK * order(graph) ** 3


ROOT_BOUNDS = Rival(TERMS, _bid, _search, counter="plain_bounds")
