"""Searches that cross the border of the feasible set. Each constraint has a price, which rises while it is violated."""
