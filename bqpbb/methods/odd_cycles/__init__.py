"""Branch and cut on the linear program of odd-cycle inequalities, for sparse blocks.

A variable for each edge says whether it is cut. A cut meets every cycle an even number of times, which gives one
inequality for each odd subset of a cycle. Violated ones are found as shortest paths.

The solvers of the program only propose multipliers. These are rounded, and the bound follows from weak duality in
integers.

Source: Barahona and Mahjoub, 1986.
"""

from bqpbb.methods.odd_cycles.method import Cycles

__all__ = ["Cycles"]
