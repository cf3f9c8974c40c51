"""What the rounding of float64 can cost a bound. These are part of each proof, so they are not to be tuned."""

EPSILON = 2.0**-52  # twice the unit roundoff: the factor 2 covers the second-order terms of each estimate
ROUNDING_PER_TERM = 8 * EPSILON  # the share of a sum's magnitudes, or of a matrix's norm, that each term may lose


def cholesky_allowance(size: int, trace: float) -> float:
    """If the Cholesky factorisation of Z runs to its end, then x'Zx is at least minus this for all |x[i]| <= 1.

    The computed factor U has |U'U - Z| <= g |U'||U| with g = (n + 2) EPSILON / 2, to first order and in any order of
    summation (Higham, Accuracy and Stability of Numerical Algorithms, Theorem 10.3). So x'Zx >= -g n trace(Z). The
    allowance also covers the rounding of the trace itself.
    """
    return EPSILON * (size + 2) * (size + 1) * trace


def cholesky_reserve(size: int, trace: float) -> float:
    """A little more than the allowance, for one who plans a diagonal so that the bound reaches a target."""
    return cholesky_allowance(size + 2, trace)
