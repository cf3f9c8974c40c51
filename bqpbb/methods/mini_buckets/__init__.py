"""Mini-bucket elimination with moment matching, and a depth-first search that it guides.

It is for polynomials, and for lists of solutions. Variables are eliminated one by one, but a bucket whose table would
be too large is split, and each part is minimised by itself.

The least of a sum is at least the sum of the least values, so the tables bound every partial solution. They are
integers.

Sources: Dechter and Rish, 2003; Ihler, Flerova, Dechter and Otten, 2012.
"""
