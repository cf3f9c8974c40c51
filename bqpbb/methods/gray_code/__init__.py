"""Exhaustive search in Gray-code order, for a small block with or without linear constraints.

A table holds the energies of all values of a few variables. The others change one at a time, and each change updates
the whole table. Every point is evaluated in integers, so the best one is the optimum.

Source: Knuth, The Art of Computer Programming, Section 7.2.1.1.
"""
