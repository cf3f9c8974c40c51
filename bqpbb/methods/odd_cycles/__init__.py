"""Branch and cut on the linear program of odd-cycle inequalities, for sparse blocks.

A variable for each edge says whether it is cut. A cut meets every cycle an even number of times, which gives one
inequality for each odd subset of a cycle. Violated ones are found as shortest paths.

The solvers of the program only propose multipliers. The bound follows from weak duality, less an allowance for
rounding.

Source: Barahona and Mahjoub, 1986.
"""
