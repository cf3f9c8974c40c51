"""Models of one-hot groups: a search over the groups' values with a dual ascent, and their elimination."""

from bqpbb.methods.cost_function_network.buckets import GROUP_ELIMINATION
from bqpbb.methods.cost_function_network.rival import COST_FUNCTION_NETWORK

__all__ = ["COST_FUNCTION_NETWORK", "GROUP_ELIMINATION"]
