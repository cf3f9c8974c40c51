"""Keeping a run's certificate and checkpoint in step with its search."""

import logging
import time
from fractions import Fraction
from typing import Any

import numpy as np

from bqpbb.errors import InputError
from bqpbb.jit.arrays import Spins
from bqpbb.limits import require_dense_size
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.problem.digest import digest_of
from bqpbb.problem.numbers.grid import MOST_MASS, binary_unit
from bqpbb.problem.problem import Problem
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.normalise import Normalised, energy_ratio
from bqpbb.problem.spins.scaling import Scaling
from bqpbb.run.bounds import Answer, Search
from bqpbb.run.result import Status, strict_json
from bqpbb.search.node import Node
from bqpbb.storage import checkpoint as checkpoints
from bqpbb.storage.certificate import CertificateWriter
from bqpbb.storage.files import cause_of, writable_path
from bqpbb.storage.snapshots import describe, revive

_log = logging.getLogger("bqpbb")


class Keeper:
    def __init__(self, problem: Problem, certificate: Any = None, checkpoint: Any = None) -> None:
        """Refuses an unusable path or checkpoint before any work is done."""
        self.is_certifying, self.is_checkpointing = certificate is not None, checkpoint is not None
        if self.is_certifying:
            require_dense_size(problem.size, "a certificate")
        self.certificate = CertificateWriter(writable_path(certificate, "certificate")) if self.is_certifying else None
        self._path = writable_path(checkpoint, "checkpoint") if self.is_checkpointing else None
        if self.certificate and self.certificate.path == self._path:
            raise InputError(f"{checkpoint}: the certificate and the checkpoint need different files")
        self._problem = problem
        self._digest = digest_of(problem) if self.is_certifying or self.is_checkpointing else ""
        self.resumed = checkpoints.load(self._path, self._digest) if self._path else None
        if self.resumed and self.is_certifying and not self.resumed.certificate:
            raise InputError(f"{checkpoint}: this search began without a certificate, so it cannot yield one")
        self.earlier_nodes = self._explored = self.resumed.explored if self.resumed else 0
        self.warnings: list[str] = []
        self.scaling: Scaling | None = None  # of the search that is resumed
        self.listed_around: Spins | None = None  # its best point, if it was comparing near ties, which starts afresh
        if resumed := self.resumed:
            self.scaling = Scaling.from_fields(resumed.scaling, abs(Fraction(resumed.scale)) * energy_ratio(problem))
            if resumed.is_listing:
                self.listed_around, self.resumed = resumed.blocks[0].best, None
        self._next_save, self._is_finished = 0.0, False

    def begin_anew(self, nodes: int) -> None:
        """Another search follows one that explored so many nodes."""
        self.resumed, self._explored, self._next_save = None, self._explored + nodes, 0.0

    def open_nodes(self, form: Normalised, roots: list[Node]) -> list[Node]:
        """The roots, or the nodes that an earlier run left open."""
        certificate = None if self._is_finished else self.certificate  # a stopped run may get here late
        if self.resumed is None:
            if certificate:
                restrictions = roots[0].form.restrictions if isinstance(roots[0], DenseNode) else None
                conflicts = restrictions.names.conflicts if restrictions else np.zeros(0)
                certificate.begin(self._digest, form.scaled.scaling, conflicts)
            return roots
        if self.resumed.scale != str(form.scale) or len(self.resumed.blocks) != len(roots):
            raise InputError(f"{self._path}: the checkpoint is damaged")
        if certificate and self.resumed.certificate:
            certificate.resume(self.resumed.certificate)
        return revive(roots, self.resumed.blocks, self.resumed.nodes)

    def tick(self, search: Search | None) -> None:
        if self.certificate and self.certificate.failure:
            self._warn(self.certificate.failure)
        if search and self._path and not self._is_finished and (began := time.perf_counter()) >= self._next_save:
            self._save(search)
            ended = time.perf_counter()
            self._next_save = ended + max(tuning.CHECKPOINT_INTERVAL, (ended - began) / tuning.CHECKPOINT_SHARE)

    def finish(self, search: Search | None, answer: Answer, status: Status, listed: list[Point] | None = None) -> None:
        """`listed` are all optima, if the certificate is to claim that."""
        if search and self._path:
            self._save(search)
        if self.certificate and not search and self.scaling:
            self._warn(f"{self.certificate.path}: the run ended before its search, so this is left as it was")
        elif self.certificate:
            if not search:  # without a tree it still proves the point, and the bound of each term by itself
                unit = binary_unit(self._problem._objective.extent.mass, MOST_MASS)
                self.certificate.begin(self._digest, Scaling(unit=unit), np.zeros(0))
            points = listed or ([] if answer.point is None else [answer.point])
            claim = {"status": status, "bound": answer.bound, "points": len(points), "complete": listed is not None}
            is_set = np.array(points).reshape(len(points), self._problem.size) == (
                -1 if self._problem._objective.kind == "ising" else 1
            )
            self.certificate.finish(strict_json(claim), is_set)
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
        presolved = search.presolved if search.presolved.inverses else None
        blocks, described = describe(search.blocks, nodes)
        scale, scaling = str(search.form.scale), search.form.scaled.scaling.as_fields()
        state = checkpoints.Checkpoint(
            self._digest, scale, presolved, blocks, described, explored, mark, scaling, search.is_listing
        )
        try:
            checkpoints.save(self._path, state)
        except OSError as error:
            self._warn(f"{self._path}: the checkpoint was not saved: {cause_of(error)}")

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            _log.warning(message)
