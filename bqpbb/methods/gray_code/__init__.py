"""Trying every point, a thousand at a time. The last resort for a small block, with or without linear constraints."""

from bqpbb.methods.gray_code.rival import GRAY_CODE

__all__ = ["GRAY_CODE"]
