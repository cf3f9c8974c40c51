"""Choose methods: one package for each, with its node, its bound, its kernels and its constants."""

from bqpbb.methods.convex_integers import ConvexIntegers
from bqpbb.methods.cost_function_network import COST_FUNCTION_NETWORK, GROUP_ELIMINATION
from bqpbb.methods.cpsat import CPSAT
from bqpbb.methods.elimination import ELIMINATION
from bqpbb.methods.gray_code import GRAY_CODE
from bqpbb.methods.linear_programming import LINEAR, Linear
from bqpbb.methods.matching import Matching
from bqpbb.methods.mini_buckets import MINI_BUCKETS
from bqpbb.methods.odd_cycles import Cycles
from bqpbb.methods.root_bounds import ROOT_BOUNDS
from bqpbb.methods.semidefinite import Semidefinite
from bqpbb.methods.set_partitioning import SET_PARTITIONING
from bqpbb.methods.shor import ShorOpening
from bqpbb.methods.sparse_semidefinite import SparseSemidefinite
from bqpbb.methods.stable_sets import StableSets
from bqpbb.methods.subset_sums import KNAPSACK_DP, MEET_IN_THE_MIDDLE
from bqpbb.search.method import Method
from bqpbb.search.sharing.race import Rival

__all__ = ["CERTIFYING_METHOD", "CPSAT", "METHODS", "RIVALS"]

CERTIFYING_METHOD = Semidefinite.name  # the only one whose proofs a certificate can hold

METHODS: list[Method] = [
    Semidefinite(),
    SparseSemidefinite(),
    Cycles(),
    Matching(),
    ShorOpening(),
    StableSets(),
    ConvexIntegers(),
    Linear(),
]

RIVALS: list[Rival] = [
    GRAY_CODE,
    KNAPSACK_DP,
    MEET_IN_THE_MIDDLE,
    ELIMINATION,
    MINI_BUCKETS,
    ROOT_BOUNDS,
    COST_FUNCTION_NETWORK,
    GROUP_ELIMINATION,
    SET_PARTITIONING,
    LINEAR,
    CPSAT,
]
