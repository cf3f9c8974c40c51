"""Variable elimination, which solves a graph of low treewidth exactly. Presolve, a method and a heuristic use it.

It is also known as bucket elimination, or nonserial dynamic programming (Bertelè and Brioschi, 1972; Dechter, 1999).
A vertex is eliminated by a table of the least energy of its terms for each choice of its neighbours' spins. Those
neighbours then count as linked, and the most that a vertex has at its turn is the width of the order.
"""
