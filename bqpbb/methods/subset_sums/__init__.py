"""Blocks that are squared rows and little else: knapsacks, number partitioning and market splits."""

from bqpbb.methods.subset_sums.halves import HALVES
from bqpbb.methods.subset_sums.table import TABLE

__all__ = ["HALVES", "TABLE"]
