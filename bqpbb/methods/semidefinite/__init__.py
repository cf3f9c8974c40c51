"""Branch and bound on Shor's semidefinite relaxation with cuts. It suits any block that is not too large.

The relaxation replaces ss' by a positive semidefinite matrix with a unit diagonal. Triangle, pentagon and heptagon
inequalities strengthen it, and a linear constraint is multiplied by the variables (the reformulation-linearisation
technique, RLT). It is solved roughly, by an augmented Lagrangian on a factor of low rank (Burer–Monteiro).

The bound is valid for any multipliers: `proof/factorisation.py` adds them to the weights, and tests by a Cholesky
factorisation that the result is positive semidefinite. The points that this matrix does not rule out lie in an
ellipsoid, which `proof/ellipsoid.py` searches if it is small.

Sources: Poljak, Rendl and Wolkowicz, 1995; Burer and Monteiro, 2003; Rendl, Rinaldi and Wiegele, 2010.
"""
