from typing import NamedTuple

import numpy as np
import pytest

from bqpbb.jit.arrays import IntMatrix, Ints
from bqpbb.jit.kernel import kernel, subroutine
from bqpbb.jit.native import forecast
from bqpbb.jit.native.names import KernelName
from bqpbb.jit.native.preparing import all_kernels


class Scaled(NamedTuple):
    matrix: IntMatrix
    factor: float


@subroutine
def row_sum(row: Ints) -> int:
    return row.sum()


@kernel
def summed(scaled: Scaled, sums: Ints, is_negated: bool, step: int) -> tuple[float, int, bool]:
    count = 0
    for row in range(0, len(sums), step):
        sums[row] = row_sum(scaled.matrix[row])
        count += 1
    return (-1 if is_negated else 1) * scaled.factor * row_sum(sums), count, count > 1


MATRIX = np.arange(6).reshape(2, 3)
READ_ONLY = np.frombuffer(bytes(16), np.int64)


def test_a_kernel_takes_arrays_tuples_and_numbers():
    sums = np.zeros(2, np.longlong)
    assert summed(Scaled(MATRIX, 0.5), sums, np.True_, np.int32(1)) == (-7.5, 2, True) and sums.tolist() == [3, 12]
    assert summed(Scaled(MATRIX[1:], 2), sums[:1], step=1, is_negated=False) == (24.0, 1, False)


@pytest.mark.parametrize(
    ("scaled", "sums", "named"),
    [
        (Scaled(MATRIX.astype(np.int32), 1), np.zeros(2, int), "scaled.matrix .* not of int32"),
        (Scaled(MATRIX.astype(">i8"), 1), np.zeros(2, int), "scaled.matrix"),
        (Scaled(MATRIX.T, 1), np.zeros(2, int), "scaled.matrix"),
        (Scaled(MATRIX[0], 1), np.zeros(2, int), "scaled.matrix .* with 1"),
        (Scaled(MATRIX, 1), np.zeros(4, int)[::2], "sums"),
        (Scaled(MATRIX, 1), READ_ONLY, "sums must be a writable"),
        (Scaled(MATRIX, 1), [0, 0], "sums .* not list"),
        (Scaled(MATRIX, 1), None, "sums .* not NoneType"),
        ([MATRIX, 1], np.zeros(2, int), "scaled must be a tuple of 2"),
        ((MATRIX,), np.zeros(2, int), "scaled must be a tuple of 2"),
        (Scaled(MATRIX, None), np.zeros(2, int), "bad argument type"),
    ],
)
def test_an_argument_of_another_type_is_refused_by_name(scaled, sums, named):
    with pytest.raises(TypeError, match=named):
        summed(scaled, sums, False, 1)


def test_other_faults_raise_too():
    with pytest.raises(TypeError, match="takes 4 arguments, not 1"):
        summed(1)
    with pytest.raises(OverflowError):
        summed(Scaled(MATRIX, 1), np.zeros(2, int), False, 2**70)
    with pytest.raises(ValueError, match="must not be zero"):
        summed(Scaled(MATRIX, 1), np.zeros(2, int), False, 0)
    with pytest.raises(TypeError, match="only a kernel can call row_sum"):
        row_sum(MATRIX[0])


def test_the_forecast_knows_nearly_all_kernels():
    """If this fails, run scripts/record_forecast.py."""
    assert len(set(all_kernels()) ^ set(forecast._records())) <= 10


def test_the_forecast_follows_what_has_been_called():
    def chance_of_blossoms(*called):
        kernels = tuple(KernelName.parse(f"methods.{name}") for name in called)
        return forecast.chances(kernels)[KernelName.parse("methods.matching.joins.blossoms.advance")]

    planar = chance_of_blossoms(
        "matching.planarity._orient", "matching.joins.join._trace", "matching.joins.moats._draw"
    )
    assert planar > 0.5 > chance_of_blossoms("semidefinite.relaxation.rounds.advance")
    assert forecast.chances((KernelName("bqpbb.unknown", "kernel"),)) == {}
