"""What every heuristic offers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.jit.arrays import RandomState


class Heuristic(NamedTuple):
    name: str  # It is known by this to `without`, and `found_by_` with this is a key of `Result.stats`.
    suits: Callable[[Landscape], bool]
    # Each slice is about SLICE_WORK. It ends only if it finds that it does not suit after all.
    search: Callable[[Landscape, RandomState], Iterator[Slice]]
    # These are its shares of the work until it gains, on a sparse graph and on a dense one.
    shares: tuple[float, float] = (1.0, 1.0)
    needs_a_point: bool = True  # If so, it starts only once the landscape's elite has a point.
    # Its first slice takes this much work, so it waits until its share comes to that.
    setup: Callable[[Landscape], float] = lambda landscape: 0.0
    wait: Callable[[Landscape], float] = lambda landscape: 0.0  # It waits as if that took so much more.
