"""The options of one run, checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

from bqpbb.errors import InputError
from bqpbb.limits import MOST_THREADS, usable_cores
from bqpbb.search import tuning

NodeOrder = Literal["depth", "best"]

_ANY_GAP, _ANY_ABSOLUTE_GAP = 1e30, 1e300  # Larger gaps are cut to these, which keeps all products finite.


class Gaps(NamedTuple):
    """The caller is content once objective and bound are within either of these gaps."""

    relative: float = 0.0
    absolute: float = 0.0


@dataclass(frozen=True)
class Options:
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float | None = None
    threads: int | None = None
    seed: int = 0
    heuristics: bool = True
    presolve: bool = True
    order: NodeOrder = "depth"
    absolute_gap: float | None = None
    without: tuple[str, ...] = ()
    wall_time_limit: float | None = None

    def __post_init__(self) -> None:
        _require_at_least("time_limit", self.time_limit, 0, Real)
        _require_at_least("wall_time_limit", self.wall_time_limit, 0, Real)
        _require_at_least("node_limit", self.node_limit, 0, Integral)
        _require_at_least("gap", self.gap, 0, Real)
        _require_at_least("absolute_gap", self.absolute_gap, 0, Real)
        _require_at_least("threads", self.threads, 1, Integral)
        _require_at_least("seed", math.nan if self.seed is None else self.seed, 0, Integral)
        if self.threads is not None and self.threads > MOST_THREADS:
            raise InputError(f"threads must be at most {MOST_THREADS}, not {self.threads}")
        if self.order not in ("depth", "best"):
            raise InputError(f"order must be 'depth' or 'best', not {self.order!r}")

    @property
    def workers(self) -> int:
        return int(self.threads or usable_cores())

    @property
    def allowed_work(self) -> float:
        """One thread can do about this much work within the time limits."""
        return min(self.time_limit or math.inf, self.wall_time_limit or math.inf) * tuning.WORK_PER_SECOND

    @property
    def setup_work(self) -> float:
        """A set-up of more work than this cannot pay within the time limit."""
        return tuning.SETUP_SHARE * self.allowed_work

    @property
    def gaps(self) -> Gaps:
        return Gaps(float(min(self.gap or 0, _ANY_GAP)), float(min(self.absolute_gap or 0, _ANY_ABSOLUTE_GAP)))


def _require_at_least(name: str, value: Any, least: int, kind: type) -> None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, kind) or not value >= least):  # type: ignore[operator]
        wanted = "a whole number" if kind is Integral else "a number"
        raise InputError(f"{name} must be {wanted} of at least {least}, not {value!r}")
