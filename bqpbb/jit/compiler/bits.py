"""The LLVM code of the operations in `bqpbb.jit.bits`."""

from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = ["trailing_zeros"]
