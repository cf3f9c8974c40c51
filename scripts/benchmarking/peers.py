"""Other solvers. Each takes a problem, seconds, threads and a seed, and returns a `Result`."""

from collections.abc import Callable

from bqpbb import Problem, Result
from bqpbb.interop.cpsat import solve_with_cpsat


def cpsat(problem: Problem, seconds: float, threads: int, seed: int) -> Result:
    return solve_with_cpsat(problem, seconds, threads, seed).result


PEERS: dict[str, Callable[[Problem, float, int, int], Result]] = {"cp-sat": cpsat}
