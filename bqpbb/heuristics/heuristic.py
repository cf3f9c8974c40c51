"""What every heuristic offers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import RandomState


class Slice(NamedTuple):
    """A short stretch of a search."""

    work: float  # counted from its steps and never timed, in units of about a nanosecond
    point: Point | None = None  # a feasible one, where a run has ended


class Heuristic(NamedTuple):
    name: str  # `found_by_` and this is a key of `Result.stats`
    suits: Callable[[Landscape], bool]
    search: Callable[[Landscape, RandomState], Iterator[Slice]]  # never ends; each slice is about SLICE_WORK
    shares: tuple[float, float] = (1.0, 1.0)  # of the work until it gains, on a sparse graph and on a dense one
    needs_a_point: bool = True  # among the landscape's elite
