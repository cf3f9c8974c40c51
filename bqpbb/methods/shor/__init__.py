"""Shor's plain semidefinite bound, which `root_bounds` gives a large block before any slower method starts.

Each spin becomes a unit vector, which is turned in its turn against the weighted sum of its neighbours' (the mixing
method). The lengths of those sums suggest a diagonal d.

If W + diag(d) is positive semidefinite, then s'Ws >= -sum(d) for all spins s. A Cholesky factorisation decides that.

Sources: Shor, 1987; Wang, Chang and Kolter, 2017.
"""
