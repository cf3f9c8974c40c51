"""The opening of a large block: a good point and Shor's plain bound, before any slower method starts."""

from bqpbb.methods.shor.method import ShorOpening

__all__ = ["ShorOpening"]
