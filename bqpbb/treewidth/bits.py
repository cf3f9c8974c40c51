"""Sets of bits."""

from bqpbb.jit.kernel import inlined


@inlined
def bits_in(mask: int) -> int:
    count = 0
    while mask:
        mask, count = mask & (mask - 1), count + 1
    return count


@inlined
def extracted(index: int, mask: int) -> int:
    """The bits of the index that the mask has, side by side."""
    found, bit = 0, 1
    while mask:
        found, bit, mask = found | bit * (index & mask & -mask != 0), 2 * bit, mask & (mask - 1)
    return found


@inlined
def deposited(index: int, mask: int) -> int:
    """The inverse of that."""
    found = 0
    while mask:
        found, index, mask = found | (mask & -mask) * (index & 1), index >> 1, mask & (mask - 1)
    return found
