"""The state of a search as plain data. Checkpoints hold all of it, and clusters pass its nodes on."""

import math
from typing import Any, NamedTuple

from bqpbb.jit.arrays import SpinMatrix
from bqpbb.presolve.presolved import Presolved
from bqpbb.search.block import Findings
from bqpbb.search.node import State
from bqpbb.storage.certificate import Mark


class StoredNode(NamedTuple):
    kind: str
    bound: int
    number: int  # The certificate knows it by this.
    lineage: tuple[float, bool] | None  # Only the estimate of the time left reads this.
    state: State
    warm: State


class StoredFrontier(NamedTuple):
    subsolver: str
    nodes: list[StoredNode]  # The one to take first comes last.
    least_pruned: float = math.inf
    has_given_up: bool = False
    work: float = 0.0
    estimate: dict[str, Any] | None = None
    best_bound: int | None = None  # It decides only its share of the time.


class StoredBlock(NamedTuple):
    points: SpinMatrix  # The best comes first.
    findings: Findings
    bound: int | None = None
    is_done: bool = False
    main: StoredFrontier | None = None
    concurrent: tuple[StoredFrontier, ...] = ()
    main_work: float = 0.0
    retired: tuple[str, ...] = ()


class StoredList(NamedTuple):
    """What a search for a list needs besides its blocks. Points are spins of the whole graph."""

    around: SpinMatrix  # Its one row is the point that the search before it has ended with.
    known: SpinMatrix  # The list had these when its search began.
    floor: float  # That search has proved that no energy is below this.
    # These are the function and its count. None stands for near ties in `solve`.
    request: tuple[str, int] | None = None
    bound: float = math.nan  # This is the proved bound on the objective.


class Checkpoint(NamedTuple):
    problem: str  # This is its digest.
    scale: str  # This fraction is the value of one unit of energy.
    scaling: dict[str, Any]  # These are its tiers and its cap.
    presolved: Presolved | None  # It is None if the search runs on the whole graph.
    blocks: list[StoredBlock]
    explored: int
    certificate: Mark | None
    listing: StoredList | None = None
    calls: int = 0  # So many calls have written it.
    version: int = 4  # It was read from a file of this format.
