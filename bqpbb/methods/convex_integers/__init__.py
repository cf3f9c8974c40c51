"""Branch and bound for a convex objective over integers that are spelt in bits."""

from bqpbb.methods.convex_integers.method import ConvexIntegers

__all__ = ["ConvexIntegers"]
