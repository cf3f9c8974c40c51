"""A literal is a variable with a sign: 2i stands for x_i and 2i + 1 for -x_i."""

import numpy as np

from bqpbb.jit.kernel import inlined


@inlined
def literal_of(variable: int, negated: bool) -> int:
    return 2 * variable + (1 if negated else 0)


@inlined
def sign_of(literal: int) -> int:
    return 1 - 2 * (literal & 1)


_SIGNS = np.array([1, -1], np.float32)


@inlined
def single_sign_of(literal: int) -> np.float32:
    return _SIGNS[literal & 1]  # type: ignore[no-any-return]
