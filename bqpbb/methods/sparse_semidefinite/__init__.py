"""The semidefinite bound with cuts, for large sparse blocks. Only its proof forms a square matrix."""

from bqpbb.methods.sparse_semidefinite.method import SparseSemidefinite

__all__ = ["SparseSemidefinite"]
