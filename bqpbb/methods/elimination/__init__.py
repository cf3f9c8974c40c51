"""Min-plus elimination of a whole block, on all threads."""

from bqpbb.methods.elimination.rival import ELIMINATION

__all__ = ["ELIMINATION"]
