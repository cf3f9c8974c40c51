"""The odd-cycle inequalities that a program holds, as rows @ x <= sides, and the bound that multipliers prove."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Floats, Ints, Marks
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.separation import violated_cycles
from bqpbb.problem.spins.graph import Graph, edges_of, numbered, order

_ROOM = 2**61  # for every sum of the proof


class DualBound(NamedTuple):
    """resolution * energy >= value + the sum of |reduced[e]| over the free edges that go against reduced[e]."""

    value: int
    reduced: Ints  # positive where the bound takes the edge to be uncut
    resolution: int

    @property
    def bound(self) -> int:
        return -(-self.value // self.resolution)


class Rows:
    """The energy is sum(w) - 2 w'x, where x is 1 for an edge that is cut. The rows hold for every cut."""

    def __init__(self, graph: Graph, stop: Flag) -> None:
        self.edges, self._stop = edges_of(graph), stop
        count, self._numbered = len(self.edges.weights), numbered(order(graph), self.edges)
        self.scale = float(np.abs(self.edges.weights).mean())
        self.costs = -2.0 * self.edges.weights / self.scale
        self.lower, self.upper = np.zeros(count), np.ones(count)
        self.matrix = sparse.csr_array((0, count), dtype=np.int64)
        self.sides, self._idle_rounds, self._keys = np.zeros((3, 0), np.int64)
        self._shuffler = np.random.default_rng(0)
        self._term_keys = self._shuffler.integers(1 << 62, size=2 * count)

    def dual_bound(self, duals: Floats) -> DualBound:
        """From any multipliers, in the units of the costs."""
        weights, duals = self.edges.weights, np.clip(np.nan_to_num(duals), 0, 1e30) * self.scale
        mass = 4 * float(np.abs(weights).sum()) + 2 * float(duals @ np.diff(self.matrix.indptr))
        resolution = max(1, int(_ROOM / mass))
        # Multipliers too large for 64 bits are scaled down, which weakens the bound and keeps it valid.
        multipliers = np.rint(duals * min(resolution, _ROOM / mass)).astype(np.int64)
        reduced = -2 * resolution * weights + self.matrix.T @ multipliers
        cut = np.where(reduced < 0, self.upper, self.lower) == 1
        value = resolution * int(weights.sum()) - int(multipliers @ self.sides) + int(reduced[cut].sum())
        return DualBound(value, reduced, resolution)

    def drop_idle(self, is_idle: Marks, rounds: int) -> Marks:
        """Those that have now been idle for so many rounds. Returns which are kept."""
        self._idle_rounds = np.where(is_idle, self._idle_rounds + 1, 0)
        if not (kept := self._idle_rounds < rounds).all():
            self.matrix, self.sides = self.matrix[kept], self.sides[kept]
            self._idle_rounds, self._keys = self._idle_rounds[kept], self._keys[kept]
        return kept

    def add_violated(self, x: Floats, violation: float) -> tuple[int, float]:
        """The search reaches further while it finds few. Returns how many came in, and the work."""
        size, work = order(self._numbered), 0.0
        for reach in tuning.CYCLE_REACH:
            cycles, arcs = violated_cycles(
                self._numbered, x, self._shuffler.permutation(size), reach, violation, self._stop
            )
            keys = (
                np.add.reduceat(self._term_keys[cycles.terms], cycles.starts[:-1])
                if len(cycles.terms)
                else cycles.terms
            )
            distinct, firsts = np.unique(keys, return_index=True)
            new, work = np.sort(firsts[~np.isin(distinct, self._keys)]), work + tuning.SEPARATION_WORK * arcs
            if len(new) * tuning.CYCLES_SOUGHT_EVERY >= size or reach >= 2 * size:
                break
        rows = sparse.csr_array((2 * (cycles.terms & 1) - 1, cycles.terms >> 1, cycles.starts), (len(keys), len(x)))[
            new
        ]
        self.matrix = sparse.vstack((self.matrix, rows), format="csr")
        self.sides = np.append(self.sides, (rows.sum(axis=1) + np.diff(rows.indptr)) // 2 - 1)
        self._idle_rounds, self._keys = np.pad(self._idle_rounds, (0, len(new))), np.append(self._keys, keys[new])
        return len(new), work + tuning.ROUND_WORK
