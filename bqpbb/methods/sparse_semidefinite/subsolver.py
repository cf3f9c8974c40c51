"""Which blocks the sparse semidefinite subsolver takes."""

from bqpbb.methods.sparse_semidefinite import tuning
from bqpbb.methods.sparse_semidefinite.node import SparseNode, suits
from bqpbb.search.block import Block
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Role, Subsolver


def _estimate(block: Block) -> Estimate | Declined:
    if not suits(block, block.size):
        return Declined("it is for large sparse blocks without a model, and needs the semidefinite subsolver")
    return Estimate(tuning.LIKELY_SECONDS)


SPARSE_SEMIDEFINITE = Subsolver(
    SparseNode.subsolver,
    Role.MAIN,
    _estimate,
    SparseNode,
    nodes=(SparseNode,),
    can=Capability.CERTIFY | PORTABLE,
    counters=("closed_by_sparse_sdp", "cut_rounds"),
)
