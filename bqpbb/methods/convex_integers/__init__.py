"""Branch and bound for a convex quadratic function of integers that are encoded in bits.

A node finds the minimum over the reals. It then enumerates the integer points in the ellipsoid below the incumbent,
as a sphere decoder does, or else branches on a bit.

A convex function lies above its tangent at any point, so the minimum need not be exact. The rounding of each sum is
taken off the bound.

Sources: Schnorr and Euchner, 1994; Buchheim, Caprara and Lodi, 2012.
"""
