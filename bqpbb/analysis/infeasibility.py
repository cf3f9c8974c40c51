"""`explain_infeasibility`: an irreducible infeasible subset (IIS) of the constraints, by a deletion filter.

The kept constraints are infeasible at all times. A group of them is dropped if the rest is proved infeasible too,
and is halved otherwise. A constraint is necessary if some point breaks it and no other that is kept. One step from
such a point often shows the same of another constraint, without a solve; this is called model rotation.
"""

import contextlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bqpbb.analysis import tuning
from bqpbb.analysis.formulas import Formulas
from bqpbb.analysis.subsets import Subsets, Verdict
from bqpbb.jit.clock import Clock
from bqpbb.jit.waiting import timed_call
from bqpbb.problem import Problem, stated_of, statement_of
from bqpbb.problem.quadratic import Point
from bqpbb.run.result import Status
from bqpbb.search.options import Options


@dataclass(frozen=True)
class Conflict:
    """Constraints that cannot hold together. Printing it shows their formulas."""

    status: Literal["infeasible", "feasible", "unknown"]  # This is what is known of the problem.
    names: tuple[Hashable, ...] = ()
    is_minimal: bool = False  # It is proved that the others can hold once any one of them is dropped.
    formulas: tuple[str, ...] = field(default=(), repr=False)  # There is one for each name.
    bounds: tuple[str, ...] = field(default=(), repr=False)  # The integers in the formulas have these.

    def __str__(self) -> str:
        if self.status == "feasible":
            return "The problem is feasible, so there is no conflict."
        if self.status == "unknown":
            return "The search was stopped before it could tell whether the problem is feasible."
        lines = [f"  {name}: {formula}" for name, formula in zip(self.names, self.formulas, strict=True)]
        if self.bounds:
            lines += ["The integers have these bounds:", *(f"  {bound}" for bound in self.bounds)]
        if len(self.names) <= 1:
            heading = "This constraint cannot hold:" if self.names else "The bounds leave a variable no value."
        else:
            heading = f"These {len(self.names):,} constraints cannot hold together:"
        if not self.is_minimal:
            lines.append("A smaller set may do: the time ran out, or the others leave an integer without bounds.")
        return "\n".join([heading, *lines])


def explain_infeasibility(
    problem: Problem, *, time_limit: float | None = None, threads: int | None = None, seed: int = 0
) -> Conflict:
    """Find constraints that cannot hold together, and of which none can be dropped without ending that conflict.

    A problem may have several conflicts; this gives one, which need not be the smallest. At the time limit or on
    Ctrl-C, it gives a set that still cannot hold but may be larger than necessary. The options are those of `solve`.
    """
    return conflict_in(problem, None, time_limit=time_limit, threads=threads, seed=seed)


def conflict_in(
    problem: Problem,
    variables: Sequence[Hashable] | None,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> Conflict:
    """An adapter gives the names under which its users know the variables."""
    statement, _ = stated_of(problem), Options(time_limit, threads=threads, seed=seed)
    with timed_call(None):
        clock, subsets = Clock(time_limit), Subsets(statement, {"threads": threads, "seed": seed})
        first = subsets.verdict(subsets.names, max(clock.remaining(), 0.0))
        if first.status is None:
            statement_of(problem)  # This refuses an integer without bounds by its name.
        if first.status != Status.INFEASIBLE:
            return Conflict("unknown" if first.point is None else "feasible")
        deletion = _DeletionFilter(subsets, clock)
        with contextlib.suppress(KeyboardInterrupt):
            deletion.run(max(tuning.FIRST_SECONDS, tuning.FIRST_PROOF_FACTOR * clock.seconds()))
    rows, formulas = sorted(deletion.kept), Formulas(statement, subsets.program, variables)
    names = tuple(subsets.names[row] for row in rows)
    is_minimal = deletion.kept == deletion.necessary
    return Conflict("infeasible", names, is_minimal, tuple(map(formulas.of_row, rows)), formulas.bounds_in(rows))


class _DeletionFilter:
    def __init__(self, subsets: Subsets, clock: Clock) -> None:
        self.kept, self.necessary = set(subsets.names), set[int]()
        self._subsets, self._clock = subsets, clock

    def run(self, seconds: float) -> None:
        """A hard subset must not hold up the easy ones, so each round gives every test only these seconds."""
        groups = [sorted(self.kept)]
        while groups and self._clock.remaining() > 0:
            groups, seconds = self._undecided_among(groups, seconds), seconds * tuning.GROWTH

    def _undecided_among(self, groups: list[list[int]], seconds: float) -> list[list[int]]:
        undecided = []
        while groups and self._clock.remaining() > 0:
            if not (group := [row for row in groups.pop() if row not in self.necessary]):
                continue
            verdict = self._subsets.verdict(self.kept.difference(group), min(seconds, max(self._clock.remaining(), 0)))
            if verdict.status == Status.INTERRUPTED:
                raise KeyboardInterrupt
            if verdict.status == Status.INFEASIBLE:
                self.kept = self.kept.difference(group)
                continue
            self._learn_from(verdict)
            if len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]
            elif verdict.status == Status.TIME_LIMIT:
                undecided.append(group)
        return undecided

    def _learn_from(self, verdict: Verdict) -> None:
        if verdict.point is None or len(violated := self._subsets.violated(verdict.point, self.kept)) != 1:
            return
        are_kept = np.isin(np.arange(len(self._subsets.program.lower)), list(self.kept))
        witnesses: list[tuple[Point, int]] = [(verdict.point, violated[0])]
        self.necessary.add(violated[0])
        while witnesses and self._clock.remaining() > 0:
            for point, row in self._subsets.neighbours(*witnesses.pop(), are_kept):
                if row not in self.necessary and self._subsets.violated(point, self.kept) == [row]:
                    self.necessary.add(row)
                    witnesses.append((point, row))
