"""Models that share items out among bins or clusters: list what each can hold, and cover the items with those."""

from bqpbb.methods.set_partitioning.rival import SET_PARTITIONING

__all__ = ["SET_PARTITIONING"]
