"""Variable elimination of a whole block, on all threads. It takes time exponential in the treewidth.

This package seeks a cheap order and shares out the work, and `bqpbb.treewidth` fills the tables. They hold exact minima
in integers, so the last one is the optimum.

Sources: Bertelè and Brioschi, 1972; Dechter, 1999.
"""
