"""What every heuristic offers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import RandomState


class Slice(NamedTuple):
    """A short stretch of a search."""

    work: float  # It is counted from its steps and never timed, in units of about a nanosecond.
    point: Point | None = None  # This is a feasible point, if a run has ended.


class Heuristic(NamedTuple):
    name: str  # It is known by this to `without`, and `found_by_` with this is a key of `Result.stats`.
    suits: Callable[[Landscape], bool]
    search: Callable[[Landscape, RandomState], Iterator[Slice]]  # It never ends, and each slice is about SLICE_WORK.
    # These are its shares of the work until it gains, on a sparse graph and on a dense one.
    shares: tuple[float, float] = (1.0, 1.0)
    needs_a_point: bool = True  # If so, it starts only once the landscape's elite has a point.
