"""What a run reports, while it goes and when it ends."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bqpbb.problem import Solution
from bqpbb.search.status import Status as Status

_UNITS = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1}
_LONGEST_YEARS = 1000
_MOST_EFFORTS_SHOWN, _LEAST_SHARE_SHOWN = 4, 0.02


class Sample(NamedTuple):
    seconds: float
    objective: float | None
    bound: float


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a run, in the caller's variables, sense and units."""

    x: Solution | None = field(repr=False)  # This is the best point, or None while none is known.
    objective: float | None
    bound: float  # No point is better than this.
    nodes: int
    seconds: float
    # Until the proof, or the gap that was asked for. None stands for unknown.
    estimated_seconds_left: float | None = field(default=None, kw_only=True, repr=False)
    estimated_share_done: float | None = field(default=None, kw_only=True, repr=False)

    @property
    def gap(self) -> float:
        """This is |objective - bound| / |objective|. It is infinite without a point."""
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False)
class Result(Progress):
    status: Status
    stats: dict[str, int] = field(repr=False)
    history: tuple[Sample, ...] = field(default=(), kw_only=True, repr=False)
    # These tell of all that went otherwise than asked.
    warnings: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    # This has the seconds of each step, summed over all threads.
    effort: dict[str, float] = field(default_factory=dict, kw_only=True, repr=False)
    # These are the names that a proof rests on.
    proved_by: tuple[str, ...] = field(default=(), kw_only=True, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"effort": {}} | state)  # Earlier releases kept no account.

    def __str__(self) -> str:
        rows = {
            "status": self.status,
            "objective": format_value(self.objective),
            "bound": format_value(self.bound),
            "gap": format_gap(self.gap),
            "nodes": f"{self.nodes:,}",
            "seconds": f"{self.seconds:.3f}",
        }
        if self.status in (Status.TIME_LIMIT, Status.NODE_LIMIT, Status.INTERRUPTED):
            left = self.estimated_seconds_left
            rows["to a proof"] = "unknown" if left is None else f"{format_duration(left)} from here (an estimate)"
        if recognised := _recognised(self.stats):
            rows["recognised"] = recognised
        if self.proved_by:
            rows["proved by"] = ", ".join(self.proved_by)
        if total := sum(self.effort.values()):
            largest = sorted(self.effort.items(), key=lambda entry: -entry[1])[:_MOST_EFFORTS_SHOWN]
            shown = (f"{name} {seconds:.3f} s" for name, seconds in largest if seconds >= _LEAST_SHARE_SHOWN * total)
            rows["effort"] = ", ".join(shown)
        return "\n".join(f"{name:<10} {value}" for name, value in rows.items())


def _recognised(stats: dict[str, int]) -> str:
    counts = {
        name.removeprefix("recognised_"): count for name, count in stats.items() if name.startswith("recognised_")
    }
    rows, columns = counts.pop("assignment_rows", 0), counts.pop("assignment_columns", 0)
    parts = [f"{rows} × {columns} assignment"] if rows else []
    for kind, count in counts.items():
        if count := count - (rows + columns) * (kind == "groups"):
            parts.append(f"{count:,} {kind.replace('_', ' ').removesuffix('s' * (count == 1))}")
    return ", ".join(parts)


def relative_gap(objective: float | None, bound: float) -> float:
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else math.inf


def format_value(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e17 else f"{value:.12g}"


def format_gap(gap: float) -> str:
    return f"{100 * gap:.3g}%" if math.isfinite(gap) else "-"


def format_duration(seconds: float) -> str:
    """With no more digits than an estimate deserves."""
    if seconds > _LONGEST_YEARS * _UNITS["years"]:
        return f"over {_LONGEST_YEARS:,} years"
    unit = next((unit for unit, length in _UNITS.items() if seconds >= 2 * length), "s")
    amount = max(seconds / _UNITS[unit], 0.1)
    return f"about {float(f'{amount:.{1 + (10 <= amount < 100)}g}'):,g} {unit}"


def strict_json(record: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, so that becomes null."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in record.items()
    }
