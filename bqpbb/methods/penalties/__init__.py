"""Heavy squared penalties, turned back into the equalities that they stand for."""

from bqpbb.methods.penalties.method import HiddenPenalties

__all__ = ["HiddenPenalties"]
