"""The odd-cycle inequalities that a program holds, and the bound that multipliers prove from them."""

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Floats
from bqpbb.lp.rows import DualBound, RowPool, at_most
from bqpbb.methods.odd_cycles import tuning
from bqpbb.methods.odd_cycles.separation import violated_cycles
from bqpbb.problem.spins.graph import Graph, edges_of, numbered, order


class CycleRows(RowPool):
    """The energy is sum(w) - 2 w'x, where x is 1 for an edge that is cut. The rows hold for every cut."""

    def __init__(self, graph: Graph, stop: Flag) -> None:
        self.edges, self._stop = edges_of(graph), stop
        count, self._numbered = len(self.edges.weights), numbered(order(graph), self.edges)
        super().__init__(count)
        self.constant, self._scale = int(self.edges.weights.sum()), float(np.abs(self.edges.weights).mean())
        self.costs = -2.0 * self.edges.weights / self._scale
        self.lower, self.upper = np.zeros(count), np.ones(count)
        self._shuffler = np.random.default_rng(0)
        self._term_keys = self._shuffler.integers(1 << 62, size=2 * count)

    def bound_from(self, duals: Floats) -> DualBound:
        """Bound the energy less the constant. The multipliers are in the units of `costs`."""
        return self.dual_bound(-2 * self.edges.weights.astype(np.float64), duals * self._scale, self.lower, self.upper)

    def add_violated(self, x: Floats, violation: float) -> tuple[int, float]:
        """The search reaches further while it finds few. Returns how many came in, and the work."""
        size, work = order(self._numbered), 0.0
        for reach in tuning.CYCLE_REACH:
            vertices = self._shuffler.permutation(size)
            cycles, arcs = violated_cycles(self._numbered, x, vertices, reach, violation, self._stop)
            keys = cycles.terms
            if len(cycles.terms):
                keys = np.add.reduceat(self._term_keys[cycles.terms], cycles.starts[:-1])
            distinct, firsts = np.unique(keys, return_index=True)
            new, work = np.sort(firsts[~np.isin(distinct, self.keys)]), work + tuning.SEPARATION_WORK * arcs
            if len(new) * tuning.CYCLES_SOUGHT_EVERY >= size or reach >= 2 * size:
                break
        terms = 2 * (cycles.terms & 1) - 1, cycles.terms >> 1, cycles.starts
        rows = sparse.csr_array(terms, (len(keys), len(x)))[new]
        self.add(at_most(rows, (rows.sum(axis=1) + np.diff(rows.indptr)) // 2 - 1), keys[new])
        return len(new), work + tuning.ROUND_WORK
