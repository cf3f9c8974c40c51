"""Classical bounds on a whole block that cost little, so that no run reports a weaker one.

They are each term at its best under one-hot and cardinality constraints, the continuous relaxation of a convex or
linear objective, roof duality (also known as QPBO), the Gilmore–Lawler bound of an assignment, and the least
eigenvalue. Each leaves some constraints out, which can only lower it. Floats only propose: a Cholesky factorisation
proves convexity and the eigenvalue, and multipliers prove the relaxation.

Sources: Hammer, Hansen and Simeone, 1984; Gilmore, 1962; Lawler, 1963; Caprara, Pisinger and Toth, 1999.
"""
