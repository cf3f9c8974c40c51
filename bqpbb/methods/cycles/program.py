"""The linear program over odd-cycle inequalities. HiGHS proposes multipliers, and integers prove the bound."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Floats, Ints
from bqpbb.methods.cycles import tuning
from bqpbb.methods.cycles.separation import violated_cycles
from bqpbb.problem.spins.graph import Edges, Graph, edges_of, graph_of, order

_ROOM = 2**61  # for every sum of the proof


class DualBound(NamedTuple):
    """resolution * energy >= value + the sum of |reduced[e]| over the free edges that go against reduced[e]."""

    value: int
    reduced: Ints  # positive where the bound takes the edge to be uncut
    resolution: int

    @property
    def bound(self) -> int:
        return -(-self.value // self.resolution)


class CycleProgram:
    """Minimises the energy sum(w) - 2 w'x over x in [0, 1]. Its rows hold at every node of the block."""

    def __init__(self, graph: Graph, stop: Flag) -> None:
        import highspy

        self.edges, self._stop = edges_of(graph), stop
        count = len(self.edges.weights)
        self._numbered = graph_of(order(graph), Edges(self.edges.tails, self.edges.heads, np.arange(count)))
        self._scale = float(np.abs(self.edges.weights).mean())
        self._rows = sparse.csr_array((0, count), dtype=np.int64)
        self._sides, self._idle_rounds = np.zeros((2, 0), np.int64)
        self._lower, self._upper = np.zeros(count), np.ones(count)
        self._duals = np.zeros(0)
        self._shuffler = np.random.default_rng(0)
        self._keys = self._shuffler.integers(1 << 62, size=2 * count)
        self.x: Floats = np.zeros(count)
        self._work = 0.0
        self.has_failed = False  # then HiGHS proposes nothing more, and the bound is that of each edge by itself

        self._highs = highspy.Highs()
        self._unfinished, self._error = highspy.HighsModelStatus.kIterationLimit, highspy.HighsStatus.kError
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "threads": 1}
        for name, value in (options | {"simplex_iteration_limit": tuning.LP_ITERATION_SLICE}).items():
            self._highs.setOptionValue(name, value)
        self._note(self._highs.addVars(count, self._lower, self._upper))
        costs = -2.0 * self.edges.weights / self._scale
        self._note(self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs))

    def restrict(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._note(self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed]))
        self._lower, self._upper = lower, upper

    def advance(self) -> bool:
        """Run a slice of simplex iterations, and return whether the program is solved."""
        if self._highs.run() == self._error:  # a basis gone bad, or a thread in which HiGHS had other settings before
            self._highs.clearSolver()
            self._highs.setOptionValue("threads", 0)
            self._note(self._highs.run())
        if self.has_failed:
            self._duals = np.zeros(len(self._sides))
            return True
        solution, size = self._highs.getSolution(), len(self.x) + self._rows.nnz
        iterations = max(self._highs.getInfo().simplex_iteration_count, 0)
        self._work += size * tuning.SLICE_WORK + iterations * (
            tuning.ITERATION_WORK[0] + size * tuning.ITERATION_WORK[1]
        )
        self._duals = np.zeros(len(self._sides))
        if solution.value_valid and solution.dual_valid:
            self.x = np.nan_to_num(np.array(solution.col_value))
            self._duals = np.clip(np.nan_to_num(-np.array(solution.row_dual)), 0, 1e30) * self._scale
        return bool(self._highs.getModelStatus() != self._unfinished)

    def new_work(self) -> float:
        """Since the last call."""
        work, self._work = self._work, 0.0
        return work

    def dual_bound(self) -> DualBound:
        weights = self.edges.weights
        mass = 4 * float(np.abs(weights).sum()) + 2 * float(self._duals @ np.diff(self._rows.indptr))
        resolution = max(1, int(_ROOM / mass))
        # Multipliers too large for 64 bits are scaled down, which weakens the bound and keeps it valid.
        multipliers = np.rint(self._duals * min(resolution, _ROOM / mass)).astype(np.int64)
        reduced = -2 * resolution * weights + self._rows.T @ multipliers
        cut = np.where(reduced < 0, self._upper, self._lower) == 1
        value = resolution * int(weights.sum()) - int(multipliers @ self._sides) + int(reduced[cut].sum())
        return DualBound(value, reduced, resolution)

    def separate(self) -> int:
        """Swap rows that have long been slack for violated ones, and return how many came in."""
        self._drop_idle_rows()
        size = order(self._numbered)
        for reach in tuning.CYCLE_REACH:
            cycles = violated_cycles(self._numbered, self.x, self._shuffler.permutation(size), reach, self._stop)
            self._work += tuning.SEPARATION_WORK * min(reach, size) * len(self.x)
            keys = np.add.reduceat(self._keys[cycles.terms], cycles.starts[:-1]) if len(cycles.terms) else cycles.terms
            distinct = np.unique(keys, return_index=True)[1]
            if len(distinct) * tuning.CYCLES_SOUGHT_EVERY >= size or reach >= 2 * size:
                break
        odd = cycles.terms & 1
        rows = sparse.csr_array((2 * odd - 1, cycles.terms >> 1, cycles.starts), (len(keys), len(self.x)))[distinct]
        sides = (rows.sum(axis=1) + np.diff(rows.indptr)) // 2 - 1
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        status = self._highs.addRows(
            len(sides),
            np.full(len(sides), -np.inf),
            sides.astype(float),
            rows.nnz,
            starts,
            columns,
            rows.data.astype(float),
        )
        self._note(status)
        self._rows = sparse.vstack((self._rows, rows), format="csr")
        self._sides = np.concatenate((self._sides, sides))
        self._idle_rounds = np.concatenate((self._idle_rounds, np.zeros_like(sides)))
        return len(sides)

    def _note(self, status: object) -> None:
        self.has_failed = self.has_failed or status == self._error

    def _drop_idle_rows(self) -> None:
        self._idle_rounds = np.where(self._rows @ self.x < self._sides - 1e-6, self._idle_rounds + 1, 0)
        kept = self._idle_rounds < tuning.LP_IDLE_ROUNDS
        if not kept.all():
            dropped = np.flatnonzero(~kept).astype(np.int32)
            self._note(self._highs.deleteRows(len(dropped), dropped))
            self._rows, self._sides, self._idle_rounds = self._rows[kept], self._sides[kept], self._idle_rounds[kept]
