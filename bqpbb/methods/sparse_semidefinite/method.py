"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

from bqpbb.jit.arrays import Indices
from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.node import KIND, NAME, SparseNode, suits
from bqpbb.problem.spins.ties import untied
from bqpbb.search.block import Block
from bqpbb.search.declined import Declined
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class SparseSemidefinite(Method):
    name = NAME
    counters = ("closed_by_sparse_sdp", "cut_rounds")

    def likely_seconds(self, block: Block) -> float | Declined:
        if not suits(block, block.size):
            return Declined("it is for large sparse blocks without a model, and needs the semidefinite method")
        return tuning.LIKELY_SECONDS

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        return SparseNode(block, -block.weight, untied(block.size))

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return SparseNode(block, bound, literals) if kind == KIND else None
