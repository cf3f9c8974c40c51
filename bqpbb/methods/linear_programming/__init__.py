"""The linear program of a model with constraints: a column for each product, and rows as they are needed."""

from bqpbb.methods.linear_programming.method import Linear
from bqpbb.methods.linear_programming.rival import LINEAR

__all__ = ["LINEAR", "Linear"]
