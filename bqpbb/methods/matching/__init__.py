"""Minimum T-joins on the faces of a surface: exact for planar blocks, and a bound with points for others."""

from bqpbb.methods.matching.method import Matching

__all__ = ["Matching"]
