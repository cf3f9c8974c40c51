"""Branch and bound for a convex quadratic function of integers that are encoded in bits.

A node finds the minimum over the reals. It then enumerates the integer points in the ellipsoid below the incumbent,
as a sphere decoder does, or else branches on a bit.

A convex function lies above its tangent at any point, so the minimum need not be exact. The rounding of each sum is
taken off the bound.

Spins whose couplings are nearly of low rank are such a problem too. Their ellipsoid is thin and skew, so it is
enumerated in a reduced basis of the lattice.

Sources: Schnorr and Euchner, 1994; Buchheim, Caprara and Lodi, 2012; Lenstra, Lenstra and Lovász, 1982;
Wassermann, 2002.
"""
