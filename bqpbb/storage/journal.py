"""Keeping a run's certificate and checkpoint in step with its search."""

import logging
import math
import time
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import IntMatrix, Spins
from bqpbb.limits import require_dense_size
from bqpbb.problem.digest import digest_of, with_digest
from bqpbb.problem.numbers.grid import MOST_MASS, binary_unit
from bqpbb.problem.numbers.released_rows import CHANGED
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.graph import strengths
from bqpbb.problem.spins.normalise import energy_ratio
from bqpbb.problem.spins.scaling import Scaling
from bqpbb.problem.statement import Statement
from bqpbb.search.node import Node
from bqpbb.search.search import Search
from bqpbb.search.status import Status
from bqpbb.storage import checkpoint as checkpoints
from bqpbb.storage.certificate import CertificateWriter
from bqpbb.storage.files import cause_of, writable_path
from bqpbb.storage.snapshots import describe, revive, root_of

_log = logging.getLogger("bqpbb")

CHECKPOINT_INTERVAL, CHECKPOINT_SHARE = (
    1.0,
    0.02,
)  # seconds; more, if saving would take more than this share of the time


class Claim(NamedTuple):
    """What a certificate ends with."""

    status: Status
    bound: float
    points: list[Point] | IntMatrix
    is_complete: bool = False  # whether these are all the optima
    is_ranking: bool = False  # whether no other point beats any of these


class Journal:
    def __init__(self, statement: Statement, certificate: Any = None, checkpoint: Any = None) -> None:
        """Refuses an unusable path or checkpoint before any work is done."""
        self.is_certifying, self.is_checkpointing = certificate is not None, checkpoint is not None
        if self.is_certifying:
            require_dense_size(statement.size, "a certificate")
        self.certificate = CertificateWriter(writable_path(certificate, "certificate")) if self.is_certifying else None
        self._path = writable_path(checkpoint, "checkpoint") if self.is_checkpointing else None
        if self.certificate and self.certificate.path == self._path:
            raise InputError(f"{checkpoint}: the certificate and the checkpoint need different files")
        self.resumed = checkpoints.load(self._path) if self._path else None
        if not (stored := with_digest(statement, self.resumed.problem) if self.resumed else statement):
            raise InputError(f"{checkpoint}: this checkpoint belongs to another problem")
        self.statement = stored  # with the integer constraints on which the stored search rests
        self._has_released_rows = stored is not statement
        self._digest = digest_of(stored) if self.is_certifying or self.is_checkpointing else ""
        if self.resumed and self.is_certifying and not self.resumed.certificate:
            raise InputError(f"{checkpoint}: this search began without a certificate, so it cannot yield one")
        self.earlier_nodes = self._explored = self.resumed.explored if self.resumed else 0
        self.warnings: list[str] = []
        self.scaling: Scaling | None = None  # of the search that is resumed
        self.listed_around: Spins | None = None  # its best point, if it was comparing near ties, which starts afresh
        if resumed := self.resumed:
            self.scaling = Scaling.from_fields(resumed.scaling, abs(Fraction(resumed.scale)) * energy_ratio(statement))
            if resumed.is_listing:
                self.listed_around, self.resumed = resumed.blocks[0].best, None
        self._next_save, self._is_finished = 0.0, False

    def begin_anew(self, nodes: int) -> None:
        """Another search follows one that explored so many nodes."""
        self.resumed, self._explored, self._next_save = None, self._explored + nodes, 0.0

    def resume(self, search: Search) -> list[Node] | None:
        """The nodes that an earlier run left open. None if this search is a new one, whose certificate then begins."""
        certificate = None if self._is_finished else self.certificate  # a stopped run may get here late
        if self.resumed is None:
            if certificate:
                restrictions = search.blocks[0].restrictions  # there is just one
                conflicts = restrictions.names.conflicts if restrictions else np.zeros(0)
                certificate.begin(self._digest, search.form.scaled.scaling, conflicts)
            return None
        if self.resumed.scale != str(search.form.scale) or len(self.resumed.blocks) != len(search.blocks):
            raise InputError(f"{self._path}: the checkpoint is damaged")
        if self._has_released_rows and self.resumed.version < checkpoints.VERSION:
            self._require_feasible_point(search, self.resumed)
        if certificate and self.resumed.certificate:
            certificate.resume(self.resumed.certificate)
        return revive(search.blocks, self.resumed)

    def _require_feasible_point(self, search: Search, resumed: checkpoints.Checkpoint) -> None:
        """The search has pruned against its best point, so it is worth nothing if that one is infeasible."""
        bests = [block.best for block in resumed.blocks if block.best is not None]
        if len(bests) == len(resumed.blocks) and not self.statement.admits(
            search.form.point(search.presolved.lift(bests))
        ):
            raise InputError(f"{self._path}: {CHANGED}; remove it to begin anew")

    def tick(self, search: Search | None) -> None:
        if self.certificate and self.certificate.failure:
            self._warn(self.certificate.failure)
        if search and self._path and not self._is_finished and (began := time.perf_counter()) >= self._next_save:
            self._save(search)
            ended = time.perf_counter()
            self._next_save = ended + max(CHECKPOINT_INTERVAL, (ended - began) / CHECKPOINT_SHARE)

    def finish(self, search: Search | None, claim: Claim) -> None:
        if search and self._path:
            self._save(search)
        if self.certificate and not search and self.scaling:
            self._warn(f"{self.certificate.path}: the run ended before its search, so this is left as it was")
        elif self.certificate:
            if not search:  # without a tree it still proves the point, and the bound of each term by itself
                unit = binary_unit(self.statement.objective.extent.mass, MOST_MASS)
                self.certificate.begin(self._digest, Scaling(unit=unit), np.zeros(0))
            status, bound, points, is_complete, is_ranking = claim
            fields: dict[str, Any] = {"status": status, "bound": bound if math.isfinite(bound) else None}
            fields |= {"ranking": True} if is_ranking else {}
            bits = self.statement.bits(np.array(points).reshape(len(points), self.statement.size))
            self.certificate.finish(fields | {"points": len(points), "complete": is_complete}, bits)
        self._is_finished = True
        self.tick(None)

    def close(self) -> None:
        self._is_finished = True
        if self.certificate:
            self.certificate.close()

    def _save(self, search: Search) -> None:
        assert self._path
        with search.tree.frozen():
            nodes, explored = search.tree.open_nodes(), self._explored + search.tree.nodes
            mark = self.certificate.mark() if self.certificate else None
        if self.certificate:
            self.certificate.make_durable()
            if self.certificate.failure:  # the last checkpoint still matches what is on disk, and a new one would not
                return
        is_whole = not search.presolved.inverses and search.presolved.constraints is self.statement.constraints
        presolved = None if is_whole else search.presolved
        blocks, described = describe(search.blocks, nodes)
        scale, scaling = str(search.form.scale), search.form.scaled.scaling.as_fields()
        state = checkpoints.Checkpoint(
            self._digest, scale, presolved, blocks, described, explored, mark, scaling, search.steps.listing
        )
        if search.is_refuted:
            state = _from_the_root(state, search)
        try:
            checkpoints.save(self._path, state)
        except OSError as error:
            self._warn(f"{self._path}: the checkpoint was not saved: {cause_of(error)}")

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            _log.warning(message)


def _from_the_root(state: checkpoints.Checkpoint, search: Search) -> checkpoints.Checkpoint:
    """Only the best point is worth keeping of a search that has a false bound."""
    bests = [block.best for block in state.blocks if block.best is not None]
    best = search.presolved.lift(bests) if len(bests) == len(state.blocks) else None
    root = root_of(0, -(int(strengths(search.form.graph).sum()) // 2))
    return state._replace(
        presolved=None, blocks=[checkpoints.BlockState(best, None, {})], nodes=[root], certificate=None
    )
