"""Exploring some subtrees of one frontier, a slice at a time. Threads and a cluster's workers do it alike."""

import contextlib
import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

from bqpbb.jit.clock import now
from bqpbb.jit.effort import slices_charged_to
from bqpbb.jit.stopping import Stopped
from bqpbb.jit.waiting import NotReady
from bqpbb.representations.witnesses import Evidence
from bqpbb.search import tuning
from bqpbb.search.context import Context, Report, Workspace
from bqpbb.search.node import Node
from bqpbb.search.tree.estimator import Sample, sample_of


class Step(NamedTuple):
    """One explored node. An exploration numbers its roots from 0, and then all children as they arise."""

    number: int
    evidence: list[Evidence]
    children: int
    sample: Sample | None


@dataclass
class Outcome:
    """New points are not listed here, since they have been offered to their block."""

    open_nodes: list[tuple[int, Node]]
    report: Report = field(default_factory=Report)
    steps: list[Step] = field(default_factory=list)
    names: set[str] = field(default_factory=set)  # These subsolvers have worked on the nodes.
    work: float = 0.0
    unfinished: list[Evidence] = field(default_factory=list)  # This proves the bound of the last open node.
    lacks_memory: bool = False  # That is why the last of the open nodes was not explored.


class Exploration:
    """It dives from the last root until the subtrees are closed, or the nodes or the seconds are used up."""

    def __init__(self, roots: list[Node], most_nodes: int, workspace: Workspace, seconds: float = math.inf) -> None:
        self.context = Context(roots[0].block, workspace)
        self.outcome = Outcome(list(enumerate(roots)), self.context.report)
        self.is_over = False
        self._next_record = tuning.FIRST_RECORD_WORK
        self._slices = _dive(self.context, self.outcome, most_nodes, now() + seconds)

    def advance(self) -> float:
        """Do one slice, and return its work apart from the context's `rounding_work`. Short ones are run together."""
        work = self.context.rounding_work = 0.0
        try:
            while work + self.context.rounding_work < tuning.LEAST_SLICE_WORK:
                self.context.check_stop()
                work += next(self._slices)
        except NotReady:
            self.abandon(keeps_progress=False)
        except (StopIteration, Stopped):
            self.abandon()
        except MemoryError:
            self.outcome.lacks_memory = True
            self.abandon(keeps_progress=False)
        work, self.context.counted_work = work + self.context.counted_work, 0.0
        self.outcome.work += work
        if self.outcome.work > self._next_record and not self.is_over:
            self._next_record = self.outcome.work + min(self.outcome.work, tuning.MOST_UNRECORDED_WORK)
            self._record_progress()
        return work

    def abandon(self, keeps_progress: bool = True) -> None:
        """A node that is under way stays open."""
        self.is_over = True
        self._slices.close()
        self.outcome.unfinished = self.context.evidence()
        if keeps_progress:
            self._record_progress()

    def _record_progress(self) -> None:
        if self.context.record_progress:
            with contextlib.suppress(MemoryError, NotReady):  # The node then keeps its earlier state.
                self.context.record_progress()


def _dive(context: Context, outcome: Outcome, most_nodes: int, deadline: float) -> Generator[float, None, None]:
    stack, steps = outcome.open_nodes, outcome.steps
    numbered = len(stack)
    while stack and len(steps) < most_nodes and not (steps and now() > deadline):
        number, node = stack[-1]
        if node.bound >= context.cutoff:
            context.prune(node.bound)
            stack.pop()
            context.end_node()
            continue
        outcome.names.add(node.subsolver)
        yield tuning.NODE_WORK
        children = yield from slices_charged_to(node.subsolver, node.explore(context))
        if not children:
            context.prune(node.bound)
        stack[-1:] = enumerate(children, numbered)
        steps.append(Step(number, context.evidence(), len(children), sample_of(node, children)))
        numbered += len(children)
        context.end_node()
