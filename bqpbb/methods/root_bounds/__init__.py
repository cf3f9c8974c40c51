"""Classical bounds on a whole block that cost little, so that no run reports a weaker one.

They are roof duality (also known as QPBO), the Gilmore–Lawler bound of an assignment, and the least eigenvalue. Each
leaves some constraints out, which can only lower it. The eigenvalue is only proposed: a Cholesky factorisation proves
its bound.

Sources: Hammer, Hansen and Simeone, 1984; Gilmore, 1962; Lawler, 1963.
"""
