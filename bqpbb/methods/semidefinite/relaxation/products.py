"""The matrix products of the relaxation, of float32 or of pairs of int16. Rows come in fours and columns in lanes."""

from typing import Any

from bqpbb.jit.arrays import LANE, SingleMatrix
from bqpbb.jit.kernel import generic, inlined, subroutine
from bqpbb.jit.lanes import HAS_WIDE_REGISTERS, load, local_array, mirror_tile, peek
from bqpbb.jit.shorts import plus_product, store_sums, zeros_like

ROW_BLOCK = 4


@inlined
def _tile(
    left: Any,
    steps: tuple[int, int],
    right: Any,
    depth: int,
    out: Any,
    at: tuple[int, int],
    lanes: int,
) -> None:
    """Compute four rows of a few lanes of left @ right; `steps` are left's strides along its rows and along the sum."""
    (down, along), (row, column) = steps, at
    sums = local_array(zeros_like(right))
    for cell in range(ROW_BLOCK * lanes):
        sums[cell] = zeros_like(right)
    in_left, in_right = row * down, column
    for _ in range(depth):
        for lane in range(lanes):
            entries = load(right, 0, in_right + lane * LANE)
            for line in range(ROW_BLOCK):
                cell = lane * ROW_BLOCK + line
                sums[cell] = plus_product(sums[cell], entries, peek(left, 0, in_left + line * down))
        in_left, in_right = in_left + along, in_right + right.shape[1]
    for lane in range(lanes):
        for line in range(0, ROW_BLOCK, 2):
            cell = lane * ROW_BLOCK + line
            store_sums(out, row + line, column + lane * LANE, sums[cell], sums[cell + 1])


@inlined
def _strip(
    left: Any,
    steps: tuple[int, int],
    right: Any,
    depth: int,
    out: Any,
    rows: range,
    column: int,
    lanes: int,
) -> None:
    for row in rows:  # Each width is a constant in its own branch, which keeps the sums in registers.
        if lanes == 3:
            _tile(left, steps, right, depth, out, (row, column), 3)
        elif lanes == 2:
            _tile(left, steps, right, depth, out, (row, column), 2)
        else:
            _tile(left, steps, right, depth, out, (row, column), 1)


@inlined
def _strip_width(lanes_left: int) -> int:
    return 1 if not HAS_WIDE_REGISTERS else 2 if lanes_left == 4 else min(lanes_left, 3)


@generic
def multiply(left: Any, right: Any, depth: int, out: Any) -> None:
    """Set out = left[:, :depth] @ right[:depth]."""
    column = 0
    while column < out.shape[1]:
        lanes = _strip_width((out.shape[1] - column) // LANE)
        _strip(left, (left.shape[1], 1), right, depth, out, range(0, len(out), ROW_BLOCK), column, lanes)
        column += lanes * LANE


@generic
def lower_product(left: Any, right: Any, out: Any) -> None:
    """Compute the tiles of left.T @ right on and below the diagonal."""
    for top in range(0, left.shape[1], LANE):
        column = 0
        while column <= top:
            lanes = _strip_width((top - column) // LANE + 1)
            _strip(left, (1, left.shape[1]), right, len(left), out, range(top, top + LANE, ROW_BLOCK), column, lanes)
            column += lanes * LANE


@subroutine
def mirror(square: SingleMatrix, diagonal_too: bool) -> None:
    """Copy the lower tiles to the upper ones; with `diagonal_too`, add each diagonal tile's transpose to it."""
    for row in range(0, len(square), LANE):
        for column in range(0, row, LANE):
            mirror_tile(square, row, column, False)
        if diagonal_too:
            mirror_tile(square, row, row, True)
