"""Blocks that are squared rows and little else: knapsacks, number partitioning and market splits."""

from bqpbb.methods.subset_sums.knapsack_dp import KNAPSACK_DP
from bqpbb.methods.subset_sums.meet_in_the_middle import MEET_IN_THE_MIDDLE

__all__ = ["MEET_IN_THE_MIDDLE", "KNAPSACK_DP"]
