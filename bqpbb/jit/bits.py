"""Operations on the bits of an integer, for kernels."""

from bqpbb.jit.kernel import instruction


@instruction
def trailing_zeros(word: int) -> None:
    """Return the place of the lowest bit that is set."""
