"""Shor's semidefinite bound with cuts, in a tree that branches on pairs. It suits whatever is not too large."""

from bqpbb.methods.semidefinite.method import Semidefinite

__all__ = ["Semidefinite"]
