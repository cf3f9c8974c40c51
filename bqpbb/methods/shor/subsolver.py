"""Which blocks get Shor's plain bound, and the node that computes it."""

import math
from itertools import islice

import numpy as np

from bqpbb.methods.shor import tuning
from bqpbb.methods.shor.bound import fits_whole, gain_of
from bqpbb.methods.shor.pieces import pieces_of
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.context import Context
from bqpbb.search.node import Children, Node
from bqpbb.search.subsolver import NOT_UNCONSTRAINED, PORTABLE, Declined, Estimate, Role, Subsolver


class ShorNode(Node):
    """Its state has the number of pieces that are done, and what they have gained.

    One factorisation cannot be resumed. So a node that was stopped in that of the whole graph goes on in pieces.
    """

    subsolver = kind = "shor"

    def explore(self, context: Context) -> Children:
        block, graph = self.block, self.block.graph
        pieces = [graph] if not self.state and fits_whole(graph) else pieces_of(graph, tuning.SHOR_PIECE)
        done, gain = self.state["progress"].tolist() if self.state else (0, 0)
        self.state = {"progress": np.array([done, gain])}
        for piece in islice(pieces, done, None):
            gain += yield from gain_of(piece, context.random, context.stop)
            context.bound(self, gain - block.weight)
            self.state = {"progress": np.array([done := done + 1, gain])}
        return context.give_up(self, "it only bounds a block")


def _estimate(block: Block) -> Estimate | Declined:
    """On a small block a stronger bound comes as soon, so there it goes last."""
    if not block.is_unconstrained:
        return NOT_UNCONSTRAINED
    is_large = block.size >= tuning.LARGE_VARIABLES
    return Estimate(tuning.SECONDS_PER_EDGE * edge_count(block.graph) if is_large else math.inf)


SHOR = Subsolver(ShorNode.subsolver, Role.MAIN, _estimate, ShorNode, nodes=(ShorNode,), can=PORTABLE)
