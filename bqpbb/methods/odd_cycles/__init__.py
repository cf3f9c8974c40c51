"""The linear program over odd-cycle inequalities, for sparse blocks."""

from bqpbb.methods.odd_cycles.method import Cycles

__all__ = ["Cycles"]
