"""Which blocks this method takes, and how it begins."""

from collections.abc import Callable

from bqpbb.jit.arrays import Indices
from bqpbb.methods.penalties import tuning
from bqpbb.methods.penalties.node import SATISFYING, PenaltyNode, satisfying_form
from bqpbb.methods.penalties.recognition import find_penalties
from bqpbb.methods.semidefinite.node import dense_root
from bqpbb.problem.spins.graph import matrix_of
from bqpbb.search.block import Block
from bqpbb.search.method import Method
from bqpbb.search.node import Node


class HiddenPenalties(Method):
    counters = ("penalties_recognised",)

    def likely_seconds(self, block: Block) -> float | None:
        is_suited = block.is_plain and tuning.PENALTY_LEAST_VARIABLES <= block.size <= tuning.PENALTY_MOST_VARIABLES
        return tuning.SECONDS_PER_ENTRY * block.size**2 if is_suited else None

    def root(self, block: Block, next_root: Callable[[], Node]) -> Node:
        penalties = find_penalties(matrix_of(block.graph), int(block.strengths.argmax()))
        return PenaltyNode(block, -block.weight, penalties) if penalties else next_root()

    def revive(self, kind: str, block: Block, bound: int, literals: Indices) -> Node | None:
        return dense_root(block, bound, literals, satisfying_form) if kind == SATISFYING else None
