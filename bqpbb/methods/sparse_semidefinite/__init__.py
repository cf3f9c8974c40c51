"""The semidefinite relaxation with cuts, for large sparse blocks.

It is the Burer–Monteiro descent of the dense method, but on the sparse graph, and it seeks its cuts in patches of
neighbouring vertices. Only the proof forms a square matrix.

The bound is valid for any multipliers: the cuts are taken off the weights in integers, and what is left gets Shor's
bound, by a Cholesky factorisation.

Source: Burer and Monteiro, 2003.
"""
