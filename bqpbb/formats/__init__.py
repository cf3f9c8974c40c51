"""Files to a `Problem`, and back."""

from bqpbb.formats.reading import read
from bqpbb.formats.writing import write

__all__ = ["read", "write"]
