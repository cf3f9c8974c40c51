"""Keeping a run's certificate and checkpoint in step with its search."""

import logging
import time
from typing import Any

import numpy as np

from bqpbb import tuning
from bqpbb.answers import Answer, Search
from bqpbb.digest import digest_of
from bqpbb.errors import InputError
from bqpbb.limits import require_dense_size
from bqpbb.normalise import Normalised
from bqpbb.problem import Problem
from bqpbb.quadratic import Point
from bqpbb.result import Status, strict_json
from bqpbb.search.dense_node import DenseNode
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
        self.earlier_nodes = self.resumed.explored if self.resumed else 0
        self.warnings: list[str] = []
        self._next_save = 0.0

    def open_nodes(self, form: Normalised, roots: list[Node]) -> list[Node]:
        """The roots, or the nodes that an earlier run left open."""
        if self.resumed is None:
            if self.certificate:
                restrictions = roots[0].form.restrictions if isinstance(roots[0], DenseNode) else None
                conflicts = restrictions.names.conflicts if restrictions else np.zeros(0)
                self.certificate.begin({"problem": self._digest, "unit": str(form.unit)}, conflicts)
            return roots
        if self.resumed.scale != str(form.scale) or len(self.resumed.blocks) != len(roots):
            raise InputError(f"{self._path}: the checkpoint is damaged")
        if self.certificate and self.resumed.certificate:
            self.certificate.resume(self.resumed.certificate)
        return revive(roots, self.resumed.blocks, self.resumed.nodes)

    def tick(self, search: Search | None) -> None:
        if self.certificate and self.certificate.failure:
            self._warn(self.certificate.failure)
        if search and self._path and (began := time.perf_counter()) >= self._next_save:
            self._save(search)
            ended = time.perf_counter()
            self._next_save = ended + max(tuning.CHECKPOINT_INTERVAL, (ended - began) / tuning.CHECKPOINT_SHARE)

    def finish(self, search: Search | None, answer: Answer, status: Status, listed: list[Point] | None = None) -> None:
        """`listed` are all optima, if the certificate is to claim that."""
        if search and self._path:
            self._save(search)
        if self.certificate:
            points = listed or ([] if answer.point is None else [answer.point])
            claim = {"status": status, "bound": answer.bound, "points": len(points), "complete": listed is not None}
            is_set = np.array(points).reshape(len(points), self._problem.size) == (
                -1 if self._problem._objective.kind == "ising" else 1
            )
            self.certificate.finish(strict_json(claim), is_set)
        self.tick(None)

    def close(self) -> None:
        if self.certificate:
            self.certificate.close()

    def _save(self, search: Search) -> None:
        assert self._path
        with search.tree.frozen():
            nodes, explored = search.tree.open_nodes(), self.earlier_nodes + search.tree.nodes
            mark = self.certificate.mark() if self.certificate else None
        if self.certificate:
            self.certificate.make_durable()
            if self.certificate.failure:  # the last checkpoint still matches what is on disk, and a new one would not
                return
        presolved = search.presolved if search.presolved.inverses else None
        blocks, described = describe(search.blocks, nodes)
        state = checkpoints.Checkpoint(
            self._digest, str(search.form.scale), presolved, blocks, described, explored, mark
        )
        try:
            checkpoints.save(self._path, state)
        except OSError as error:
            self._warn(f"{self._path}: the checkpoint was not saved: {cause_of(error)}")

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            _log.warning(message)
