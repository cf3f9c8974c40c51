"""A second tree, of linear programs, beside the semidefinite one. It dives, and then takes its weakest node."""

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import count

import numpy as np

from bqpbb.jit.arrays import new_flag
from bqpbb.limits import MOST_DENSE_VARIABLES
from bqpbb.methods.linear_programming import tuning
from bqpbb.methods.linear_programming.node import NAME, Bench, LinearNode
from bqpbb.problem.spins.graph import edge_count, order
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NO_MODEL, Declined
from bqpbb.search.node import Node
from bqpbb.search.sharing.race import Bid, Rival, Seat


def _bid(block: Block) -> Bid | Declined:
    if block.steps.listing:
        return NO_LISTS
    if not (model := block.model):
        return NO_MODEL
    if block.constraints and block.size > MOST_DENSE_VARIABLES + 1:
        return Declined("it has the tree of this block already")
    size, columns = order(model.graph), edge_count(model.graph)
    suits = size > 1 and columns <= min(tuning.RACED_MOST_COLUMNS, tuning.RACED_PRODUCTS * size)
    setup = tuning.SETUP_WORK * (10 * columns + len(model.constraints.terms.weights))
    return Bid(tuning.WAIT + setup, odds=tuning.ODDS) if suits else Declined("there are too many products")


def _search(seat: Seat) -> Iterator[float]:
    block, tickets = seat.block, count()
    bench = Bench(block, new_flag(), Counter())
    waiting: list[tuple[int, int, Node]] = []
    children: list[Node] = [LinearNode(block, -block.weight, np.zeros_like(bench.propagator.values))]
    yield bench.setup_work
    while children or waiting:
        node = children.pop() if children else heapq.heappop(waiting)[2]
        while children:
            heapq.heappush(waiting, (children[-1].bound, -next(tickets), children.pop()))
        assert isinstance(node, LinearNode)
        if node.bound >= block.target:
            block.discard(node.bound)
            continue
        for work in node.steps(bench, children):
            seat.claim(int(min(node.bound, waiting[0][0] if waiting else node.bound, block.floor)))
            yield work
        if bench.program.simplex.has_failed or len(waiting) * node.footprint > tuning.MOST_OPEN_BYTES:
            return
    seat.claim(int(min(block.floor, block.weight + 1)))


LINEAR = Rival(NAME, _bid, _search, counter="linear")
