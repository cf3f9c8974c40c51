"""Keeping a run's certificate and checkpoint in step with its search."""

import logging
import math
import time
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import IntMatrix, Spins
from bqpbb.jit.waiting import NotReady
from bqpbb.problem.digest import digest_of, with_digest
from bqpbb.problem.numbers.grid import MOST_MASS, binary_unit
from bqpbb.problem.numbers.released_rows import CHANGED
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.normalise import energy_ratio
from bqpbb.problem.spins.scaling import Scaling
from bqpbb.problem.statement import Statement
from bqpbb.search.search import Search
from bqpbb.search.status import Status
from bqpbb.search.tree.portfolio import Portfolio
from bqpbb.storage import checkpoint as checkpoints
from bqpbb.storage.certificate import CertificateWriter
from bqpbb.storage.files import cause_of, writable_path
from bqpbb.storage.proofs import owners_of_bounds, renumbered, write_reductions, write_replays
from bqpbb.storage.snapshots import restored_portfolio, stored_block
from bqpbb.storage.stored import Checkpoint, StoredBlock

_log = logging.getLogger("bqpbb")

CHECKPOINT_INTERVAL = 1.0  # A checkpoint is saved after so many seconds.
CHECKPOINT_SHARE = 0.02  # It is saved less often if that would take more than this share of the time.


class Claim(NamedTuple):
    """What a certificate ends with."""

    status: Status
    bound: float
    points: list[Point] | IntMatrix
    is_complete: bool = False  # These are all the optima.
    is_ranking: bool = False  # No other point beats any of these.


class Journal:
    def __init__(
        self,
        statement: Statement,
        certificate: Any = None,
        checkpoint: Any = None,
        request: tuple[str, int] | None = None,
    ) -> None:
        """Refuse an unusable path or checkpoint before any work is done. A list names its function and count."""
        self.is_certifying, self.is_checkpointing = certificate is not None, checkpoint is not None
        if self.is_certifying:
            statement.require_every_point("a certificate")
        self.certificate = CertificateWriter(writable_path(certificate, "certificate")) if self.is_certifying else None
        self._path = writable_path(checkpoint, "checkpoint") if self.is_checkpointing else None
        if self.certificate and self.certificate.path == self._path:
            raise InputError(f"{checkpoint}: the certificate and the checkpoint need different files")
        resumed = checkpoints.load(self._path) if self._path else None
        if not (stored := with_digest(statement, resumed.problem) if resumed else statement):
            raise InputError(f"{checkpoint}: this checkpoint belongs to another problem")
        stored_request = resumed.listing.request if resumed and resumed.listing else None
        if stored_request and tuple(stored_request) != request:
            name, count = stored_request
            raise InputError(f"{checkpoint}: this checkpoint belongs to a call of {name} for {count:,} solutions")
        if request and not stored_request:  # The file is that of the list's first search, which has its own journal.
            resumed, stored = None, statement
        if resumed and self.is_certifying and not resumed.certificate:
            raise InputError(f"{checkpoint}: this search began without a certificate, so it cannot yield one")
        self.statement = stored  # It has the integer constraints on which the stored search rests.
        self._has_released_rows = stored is not statement
        self._digest = digest_of(stored) if self.is_certifying or self.is_checkpointing else ""
        self.earlier_nodes = self._explored = resumed.explored if resumed else 0
        self.earlier_calls = resumed.calls if resumed else 0
        self.listing = resumed.listing if resumed else None  # It describes the list that is being searched for.
        self.resumed = resumed if resumed and (resumed.blocks or not resumed.listing) else None
        self.scaling: Scaling | None = None  # The resumed search has this one.
        if resumed:
            self.scaling = Scaling.from_fields(resumed.scaling, abs(Fraction(resumed.scale)) * energy_ratio(statement))
        self.warnings: list[str] = []
        self._next_save, self._is_finished = 0.0, False

    def begin_anew(self, nodes: int) -> None:
        """Another search follows one that has explored so many nodes."""
        self.resumed, self._explored, self._next_save = None, self._explored + nodes, 0.0

    def resume(self, search: Search) -> list[Portfolio] | None:
        """Return the blocks as an earlier call left them, or None for a new search, whose certificate then begins."""
        certificate = None if self._is_finished else self.certificate  # A stopped run may get here late.
        if (resumed := self.resumed) is None:
            if certificate:
                certificate.begin(self._digest, search.form.scaled.scaling)
                write_reductions(certificate, search)
            return None
        if resumed.scale != str(search.form.scale) or len(resumed.blocks) != len(search.blocks):
            raise InputError(f"{self._path}: the checkpoint is damaged")
        if self._has_released_rows and resumed.version < checkpoints.VERSION:
            self._require_feasible_point(search, resumed)
        problems = certificate and resumed.certificate and certificate.resume(resumed.certificate, self.statement)
        if isinstance(problems, dict):
            resumed = resumed._replace(blocks=[renumbered(block, problems) for block in resumed.blocks])
        return [restored_portfolio(*pair, resumed) for pair in zip(search.blocks, resumed.blocks, strict=True)]

    def _require_feasible_point(self, search: Search, resumed: Checkpoint) -> None:
        """The search has pruned against its best point, so it is worth nothing if that one is infeasible."""
        best = _best_of(search, resumed.blocks)
        if best is not None and not self.statement.admits(search.form.point(best)):
            raise InputError(f"{self._path}: {CHANGED}; remove it to begin anew")

    def tick(self, search: Search | None) -> None:
        if self.certificate and self.certificate.failure:
            self._warn(self.certificate.failure)
        if search and self._path and not self._is_finished and (began := time.perf_counter()) >= self._next_save:
            self._save(search)
            ended = time.perf_counter()
            self._next_save = ended + max(CHECKPOINT_INTERVAL, (ended - began) / CHECKPOINT_SHARE)

    def finish(self, search: Search | None, claim: Claim) -> None:
        try:
            self._write_files(search, claim)
        except NotReady:
            self._warn("the run ended before the kernels for writing its files were compiled")
        self._is_finished = True
        self.tick(None)

    def _write_files(self, search: Search | None, claim: Claim) -> None:
        if search and self._path:
            self._save(search)
        elif self._path:
            self._warn(f"{self._path}: the run ended before its search, so no checkpoint was written")
        if self.certificate and not search and self.scaling:
            self._warn(f"{self.certificate.path}: the run ended before its search, so this is left as it was")
        elif self.certificate:
            if not search:  # Without a tree it still proves the point, and the bound of each term by itself.
                unit = binary_unit(self.statement.objective.extent.mass, MOST_MASS)
                self.certificate.begin(self._digest, Scaling(unit=unit))
            else:
                write_replays(self.certificate, search)
                if not self._path:
                    self.certificate.keep_only(owners_of_bounds(search))
            status, bound, points, is_complete, is_ranking = claim
            fields: dict[str, Any] = {"status": status, "bound": bound if math.isfinite(bound) else None}
            fields |= {"ranking": True} if is_ranking else {}
            bits = self.statement.bits(np.array(points).reshape(len(points), self.statement.size))
            self.certificate.finish(fields | {"points": len(points), "complete": is_complete}, bits)

    def close(self) -> None:
        self._is_finished = True
        if self.certificate:
            self.certificate.close()

    def _save(self, search: Search) -> None:
        assert self._path
        with search.tree.changed:
            blocks = [stored_block(search.tree.portfolios[block]) for block in search.blocks]
            explored, mark = self._explored + search.tree.nodes, self.certificate.mark() if self.certificate else None
        if self.certificate:
            self.certificate.make_durable()
            if self.certificate.failure:  # The last checkpoint still matches what is on disk, and a new one would not.
                return
        is_whole = not search.presolved.inverses and search.presolved.constraints is self.statement.constraints
        presolved = None if is_whole else search.presolved
        if search.is_refuted:  # Only the best point is worth keeping of a search that has a false bound.
            best = _best_of(search, blocks)
            points = np.zeros((0, 0), np.int8) if best is None else best[None]
            presolved, blocks, mark = None, [StoredBlock(points, {})], None
        scale, scaling = str(search.form.scale), search.form.scaled.scaling.as_fields()
        listing, calls = self.listing if search.steps.listing else None, self.earlier_calls + 1
        state = Checkpoint(self._digest, scale, scaling, presolved, blocks, explored, mark, listing, calls)
        try:
            checkpoints.save(self._path, state)
            if self.certificate:
                self.certificate.forget_earlier_draft()
        except OSError as error:
            self._warn(f"{self._path}: the checkpoint was not saved: {cause_of(error)}")

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            _log.warning(message)


def _best_of(search: Search, blocks: list[StoredBlock]) -> Spins | None:
    if not all(len(block.points) for block in blocks):
        return None
    return search.presolved.lift([block.points[0] for block in blocks])
