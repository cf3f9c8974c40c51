"""The exact methods. Each package holds one, with its nodes, its bound, its kernels and its constants."""

from bqpbb.methods.brute_force import BRUTE_FORCE
from bqpbb.methods.convex_integers.subsolver import CONVEX_INTEGERS
from bqpbb.methods.cost_function_network.subsolver import COST_FUNCTION_NETWORK
from bqpbb.methods.cpsat.subsolver import CPSAT
from bqpbb.methods.elimination.subsolver import ELIMINATION
from bqpbb.methods.feasibility.subsolver import FEASIBILITY
from bqpbb.methods.gray_code.subsolver import GRAY_CODE
from bqpbb.methods.knapsack_dp.subsolver import KNAPSACK_DP
from bqpbb.methods.linear_programming.subsolver import LINEAR_PROGRAMMING
from bqpbb.methods.matching.subsolver import MATCHING
from bqpbb.methods.odd_cycles.subsolver import ODD_CYCLES
from bqpbb.methods.root_bounds.subsolver import ROOT_BOUNDS
from bqpbb.methods.semidefinite.subsolver import SEMIDEFINITE
from bqpbb.methods.set_partitioning.subsolver import SET_PARTITIONING
from bqpbb.methods.sparse_semidefinite.subsolver import SPARSE_SEMIDEFINITE
from bqpbb.methods.stable_sets.subsolver import STABLE_SETS
from bqpbb.search.subsolver import Subsolver

__all__ = ["CPSAT", "SEMIDEFINITE", "SUBSOLVERS"]

SUBSOLVERS: list[Subsolver] = [  # Among equal estimates, the earlier one comes first.
    SEMIDEFINITE,
    SPARSE_SEMIDEFINITE,
    ODD_CYCLES,
    MATCHING,
    STABLE_SETS,
    CONVEX_INTEGERS,
    GRAY_CODE,
    KNAPSACK_DP,
    ELIMINATION,
    ROOT_BOUNDS,
    FEASIBILITY,
    COST_FUNCTION_NETWORK,
    SET_PARTITIONING,
    LINEAR_PROGRAMMING,
    CPSAT,
    BRUTE_FORCE,
]
