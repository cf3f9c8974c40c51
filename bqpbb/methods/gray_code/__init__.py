"""Exhaustive search, for a block in which few variables are free.

A table holds the energies of all values of a few variables, and the others step through all of theirs. If the objective
is quadratic and the constraints are linear, they do so in Gray-code order, and each step updates the whole table.

Otherwise the variables that others determine are substituted, which leaves polynomials in the free ones. Each step then
fills the table by a fast zeta or Walsh transform, whatever the degree.

Every point is evaluated in integers, and any rounding lowers its energy, so no point below the cutoff is missed.

Sources: Knuth, The Art of Computer Programming, Section 7.2.1.1; Yates, 1937.
"""
