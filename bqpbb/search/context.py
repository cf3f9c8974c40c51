"""What a node is given while it is explored, and the only ways in which it can claim anything."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bqpbb.jit.arrays import Flag, Marks, RandomState, Spins
from bqpbb.jit.effort import charged_to
from bqpbb.jit.stopping import check
from bqpbb.presolve.names import SYMMETRY
from bqpbb.representations.witnesses import Evidence, Witness
from bqpbb.search import tuning
from bqpbb.search.block import BOUNDING, Block
from bqpbb.search.node import Node
from bqpbb.search.subsolver import Estimate

Kept = TypeVar("Kept")
Job = Callable[[], None]


@dataclass(eq=False)
class Workspace:
    """What passes from one node to the next, such as arrays and linear programs. One node uses it at a time."""

    random: RandomState
    stop: Flag
    # A subsolver that has to begin anew after each slice makes its first one this long.
    slice_work: float = tuning.FIRST_SLICE_WORK[0]
    kept: dict[Any, Any] = field(default_factory=dict)


@dataclass
class Report:
    """What the nodes of one task have told their context."""

    least_pruned: float = math.inf
    block_bound: float = -math.inf
    has_given_up: bool = False
    estimate: Estimate | None = None
    counts: Counter[str] = field(default_factory=Counter)
    warnings: set[str] = field(default_factory=set)


class Context:
    def __init__(self, block: Block, workspace: Workspace) -> None:
        self.block, self.steps, self.workspace = block, block.steps, workspace
        self.random, self.stop = workspace.random, workspace.stop
        self.report, self.counted_work, self.rounding_work = Report(), 0.0, 0.0
        self.counts, self.warnings = self.report.counts, self.report.warnings
        self.job_pool: Callable[[Sequence[Job]], None] | None = None  # The loop may put all threads behind this.
        self._witnesses: list[Witness] = []  # This is for the present node, as is the next.
        self._pruned: float = math.inf
        self.record_progress: Callable[[], None] | None = None

    def end_node(self) -> None:
        self._witnesses, self._pruned, self.record_progress = [], math.inf, None

    def evidence(self) -> list[Evidence]:
        """Return what a certificate needs of the present node."""
        return [witness.worked_out() for witness in self._witnesses]

    @property
    def cutoff(self) -> int:
        """A node whose bound reaches this holds no point that is still wanted."""
        return self.block.cutoff

    def offer(self, spins: Spins, finder: str = BOUNDING) -> None:
        """Hand in a point of the block. It is checked, so it need not be feasible or good."""
        self.block.offer(spins, finder)

    def offer_of_model(self, spins: Spins, finder: str = BOUNDING) -> None:
        """Hand in a point of the block's model, whose variables differ if it was recovered from penalties."""
        model = self.block.model
        self.offer(model.lift(spins) if model and model.lift else spins, finder)

    def bound(self, node: Node, value: int, why: Witness | None = None) -> None:
        """Claim that no point of the node is below this value, apart from those that it has offered or pruned."""
        value = int(min(value, self._pruned, self.block.no_point))
        if why and (value > node.bound or self.steps.listing or why.parts):
            self._note(why, is_best=value > node.bound)
        node.bound = max(node.bound, value)

    def bound_block(self, value: int) -> None:
        """Claim the same for the whole block, whatever nodes are open. It counts once the present task has ended.

        Only a subsolver with a `replay` can certify this.
        """
        self.report.block_bound = max(self.report.block_bound, min(value, self.block.no_point))

    def prune(self, value: int, why: Witness | None = None) -> None:
        """Claim that the points which the node leaves out from now on are not below this value."""
        self._note(why)
        self._pruned = min(self._pruned, value)
        self.report.least_pruned = min(self.report.least_pruned, value)

    def tie(self, why: Witness) -> None:
        """Claim that the ties among the witness's fields lose no point that is needed, and so prune nothing."""
        self._note(why)

    def symmetric_zeros(self) -> Marks:
        """Mark the variables of `Block.grouped` that a root may take to be 0, since the model is symmetric."""
        is_zero = self.block.derived(_symmetric_zeros)
        self.counts["fixed_by_symmetry"] += int(is_zero.sum())
        for witness in symmetry_witnesses(self.block) if self.steps.certifying else ():
            self.tie(witness)
        return is_zero

    def branch(self, why: Witness) -> None:
        """Say how the children divide the node's points."""
        self._note(why)

    def give_up(self, node: Node, reason: str) -> list[Node]:
        """Say that the subsolver will not finish this block, so that another takes over. Returns no children."""
        self.block.log(node.subsolver, f"gives up: {reason}")
        self.report.has_given_up = True
        return []

    def revise(self, estimate: Estimate) -> None:
        """Replace the subsolver's estimate, once a node knows more."""
        self.report.estimate = estimate

    def keep_progress(self, record: Callable[[], None]) -> None:
        """Name the function that puts a long node's progress into its state or its warm start.

        In a run with a checkpoint or a cluster, it is called now and then between slices, and when the node is stopped.
        """
        self.record_progress = record if self.steps.saving or self.steps.distributed else None

    def kept(self, make: Callable[["Context"], Kept]) -> Kept:
        """Return what an earlier node has left in the workspace, or make it now."""
        if make not in self.workspace.kept:
            self.workspace.kept[make] = make(self)
        return self.workspace.kept[make]  # type: ignore[no-any-return]

    def run_jobs(self, jobs: Sequence[Job]) -> None:
        """Run these independent jobs, on all threads if the estimate says so. `Stopped` means that some did not run."""
        if self.job_pool:
            self.job_pool(jobs)
            return
        for job in jobs:
            self.check_stop()
            job()

    def count(self, work: float) -> None:
        """Add work to the present slice without ending it."""
        self.counted_work += work

    def count_rounding(self, work: float) -> None:
        """Add work that went into looking for points. It earns the other subsolvers and the heuristics no work."""
        self.rounding_work += work

    def check_stop(self) -> None:
        """Raise `Stopped` if the run has been stopped. A kernel that saw the flag may have ended half-way."""
        check(self.stop)

    def _note(self, why: Witness | None, is_best: bool = False) -> None:
        """A bound that is the node's best so far makes the earlier ones needless."""
        if not why or not self.steps.certifying:
            return
        kept = (own for own in self._witnesses if own.parts or not (is_best or _includes(why, own)))
        fields = None if why.is_lasting else why.worked_out().fields
        self._witnesses = [*kept, why if fields is None else why._replace(fields=lambda: fields)]


def _includes(later: Witness, earlier: Witness) -> bool:
    return later.includes is not None and later.includes is earlier.includes


def symmetry_witnesses(block: Block) -> list[Witness]:
    """Return those of `Context.symmetric_zeros`."""
    symmetry = block.symmetry if block.derived(_symmetric_zeros).any() else None
    return symmetry.witnesses() if symmetry else []


def _symmetric_zeros(block: Block) -> Marks:
    if not len(block.grouped.is_exact) or not (symmetry := block.symmetry):
        return np.zeros(len(block.grouped.groups), bool)
    with charged_to(SYMMETRY):
        return symmetry.fixings()[0]
