"""The arrays of the relaxation, kept from node to node in the search's workspace."""

from functools import lru_cache

import numpy as np

from bqpbb.jit.arrays import LANE, Flag, aligned_square, aligned_zeros, round_up
from bqpbb.memory import require_memory
from bqpbb.methods.semidefinite import tuning
from bqpbb.methods.semidefinite.proof.prover import Prover
from bqpbb.methods.semidefinite.relaxation.cuts.pool import new_pool
from bqpbb.methods.semidefinite.relaxation.cuts.separation import new_tables
from bqpbb.methods.semidefinite.relaxation.descent import Memory
from bqpbb.methods.semidefinite.relaxation.fixed_point import FixedPoint, new_fixed_point
from bqpbb.methods.semidefinite.relaxation.lagrangian import Lagrangian
from bqpbb.methods.semidefinite.relaxation.products import ROW_BLOCK
from bqpbb.methods.semidefinite.relaxation.rounds import Workspace
from bqpbb.methods.semidefinite.relaxation.row_terms import NO_ROWS
from bqpbb.methods.semidefinite.relaxation.side_terms import SideTerms
from bqpbb.search.context import Context

_SHAPES_KEPT = 3
_NO_SIDES = SideTerms(
    np.zeros(1, np.uint32), np.zeros(0, np.uint32), np.zeros(0, np.float32), np.zeros((0, 4), np.float32)
)


class Workspaces:
    def __init__(self, stop: Flag) -> None:
        self._spaces = lru_cache(_SHAPES_KEPT)(_new_workspace)
        self._fixed = lru_cache(_SHAPES_KEPT)(new_fixed_point)
        self._provers = lru_cache(_SHAPES_KEPT)(lambda width: Prover(width, stop))

    def space(self, size: int, rank: int, rows: int) -> Workspace:
        return self._spaces(round_up(size, LANE), rank, round_up(rows, ROW_BLOCK))

    def fixed_point(self, size: int, rank: int) -> FixedPoint:
        return self._fixed(round_up(size, LANE), rank)

    def prover(self, size: int) -> Prover:
        return self._provers(round_up(size, LANE))


def workspaces_of(context: Context) -> Workspaces:
    return Workspaces(context.stop)


def _new_workspace(width: int, rank: int, rows: int) -> Workspace:
    require_memory(tuning.ENTRY_BYTES * width**2)
    cost, gram, reduced = (aligned_square(width, np.float32) for _ in range(3))
    duals, conditioner, vectors = (aligned_zeros((count, width), np.float32) for count in (1, 1, rank))
    of_rows = NO_ROWS._replace(
        blocks=aligned_zeros((len(NO_ROWS.blocks), rows, width), np.float32),
        images=np.zeros((2, rows, rank), np.float32),
    )
    slots = 1 + (tuning.CONSTRAINED_LBFGS_PAIRS if rows else tuning.LBFGS_PAIRS)
    moves, turns, work = (aligned_zeros((count, rank, width), np.float32) for count in (slots, slots, 4))
    return Workspace(
        Lagrangian(cost, gram, reduced, duals, of_rows, _NO_SIDES),
        new_pool(tuning.CUTS_PER_VARIABLE * width, gram.shape[1]),
        Memory(moves, turns, np.zeros(slots), work, conditioner, np.zeros(4)),
        vectors,
        np.zeros(width, np.float32),
        new_tables(width),
        np.zeros(4),
    )
