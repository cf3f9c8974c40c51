"""OR-Tools CP-SAT as a rival of the tree, for models whose objective is linear or nearly so."""

from bqpbb.methods.cpsat.rival import CPSAT

__all__ = ["CPSAT"]
