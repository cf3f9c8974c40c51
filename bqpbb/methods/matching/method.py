"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

from bqpbb.methods.matching import tuning
from bqpbb.methods.matching.opening import open_by_matching
from bqpbb.methods.matching.surface import may_be_surface
from bqpbb.problem.spins.graph import edge_count
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_LISTS, NOT_PLAIN, Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node
from bqpbb.search.tree.opening import Opening


class Matching(Method):
    name = "matching"
    counters = ("closed_by_matching", "matchings", "fixed_by_matching")

    def likely_seconds(self, block: Block) -> float | Declined:
        if not block.is_plain:
            return NOT_PLAIN
        if block.steps.listing:
            return NO_LISTS
        if block.size < tuning.LEAST_VARIABLES or not may_be_surface(block.graph):
            return Declined("the graph is small, or lies on no surface")
        return tuning.SECONDS_PER_EDGE * edge_count(block.graph)

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return Opening(self.name, open_by_matching, next_root())
