"""The linear program of a subtree, on what is left of the block once its first node's ties have been presolved."""

from typing import Any

import numpy as np
from scipy import sparse

from bqpbb.jit.arrays import Flag, Indices, Spins
from bqpbb.jit.forking import cached_property
from bqpbb.lp.rows import DualBound, at_most, stored_rows
from bqpbb.lp.witnesses import linear_fields, rows_in_use
from bqpbb.methods.odd_cycles.projections import Projections
from bqpbb.methods.odd_cycles.rows import CycleRows
from bqpbb.methods.odd_cycles.simplex import CycleSimplex
from bqpbb.presolve.contraction import tied_graph
from bqpbb.presolve.names import PRESOLVE
from bqpbb.presolve.pipeline import presolve
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.reduction import Expansion
from bqpbb.problem.spins.graph import edge_count, energy, order
from bqpbb.problem.spins.ties import tie_in_turn, untied
from bqpbb.representations.witnesses import NO_CUTOFF, Witness
from bqpbb.search.block import Block
from bqpbb.search.node import State, fingerprint_of, fits


class Program:
    def __init__(self, block: Block, base: Indices, stop: Flag) -> None:
        self.base, self._stop = base, stop
        is_whole = base.max() // 2 == block.size - 1
        graph = block.graph if is_whole and (base == untied(block.size)).all() else tied_graph(block.graph, base)[0]
        self._presolved = (
            presolve(graph, stop, None, block.steps.without)
            if block.steps.allows(PRESOLVE) and not (is_whole or block.steps.listing or block.steps.certifying)
            else Presolved(graph, None)
        )
        self.graph = self._presolved.graph
        self.offset = energy(block.graph, self.lift(ones := np.ones(order(self.graph), np.int8))) - energy(
            self.graph, ones
        )
        firsts = np.unique(base >> 1, return_index=True)[1][self._presolved.origins]
        self._origins = (2 * firsts + (base[firsts] & 1)).astype(np.int32)  # They are literals of the block's vertices.

    @property
    def is_empty(self) -> bool:
        return not edge_count(self.graph)

    @cached_property
    def rows(self) -> CycleRows:
        return CycleRows(self.graph, self._stop)

    @cached_property
    def solver(self) -> Projections | CycleSimplex:
        return Projections(self.rows)

    def turn_to_simplex(self) -> None:
        self.rows.age(self.solver.duals <= 0)
        self.rows.drop_idle(1)
        self.solver = CycleSimplex(self.rows, self.solver.x)

    def progress(self) -> State:
        """Return its rows and where its solver stands, for `resume`."""
        solver, state = self.solver, self.rows.state() | {"fingerprint": fingerprint_of(*self.graph)}
        if isinstance(solver, CycleSimplex):
            return state | {"x": solver.x.copy(), "basis": solver.simplex.basis()}
        return state | {"x": solver.x.copy(), "duals": solver.multipliers.copy(), "rounds": np.array(solver.rounds)}

    def resume(self, state: State) -> None:
        if len(self.rows.keys) or not fits(state, fingerprint_of(*self.graph)):
            return
        self.rows.add(stored_rows(state, len(state["x"])), state["keys"])
        if "basis" in state:
            self.solver = CycleSimplex(self.rows, state["x"])
            self.solver.simplex.start_from(state["basis"])
        else:
            self.solver = solver = Projections(self.rows)
            solver.x, solver.multipliers, solver.rounds = state["x"].copy(), state["duals"].copy(), int(state["rounds"])

    def lift(self, spins: Spins) -> Spins:
        return Expansion(self.base).lift(self._presolved.lift([spins]))

    def ends(self, literals: Indices) -> tuple[Indices, Indices]:
        """Return the two ends of each edge, as a node's literals."""
        of_vertices = literals[self._origins >> 1] ^ (self._origins & 1)
        return of_vertices[self.rows.edges.tails], of_vertices[self.rows.edges.heads]

    def witness(self, dual: DualBound, cutoff: int = NO_CUTOFF) -> Witness:
        """An edge's column is (1 - s s') / 2, for the spins of the block's vertices that its ends stand for."""

        def fields() -> list[Any]:
            (matrix, _, upper), multipliers = rows_in_use(dual)
            ends = self._origins[np.array(self.rows.edges[:2])]
            signs = sparse.diags_array(2 * ((ends[0] ^ ends[1]) & 1).astype(np.int64) - 1, dtype=np.int64)
            rows = at_most(matrix @ signs, 2 * upper - matrix.sum(axis=1))
            return linear_fields(rows, multipliers / 2, ends >> 1, False, cutoff)

        return Witness("linear", fields, int(cutoff != NO_CUTOFF), is_lasting=True, includes=dual)

    def of_branching(self, edge: int, is_cut: bool) -> Witness:
        tail, head = (int(self._origins[ends[edge]]) for ends in self.rows.edges[:2])
        return Witness("branch", lambda: [[tail, head ^ is_cut]], parts=2)

    def restrict(self, literals: Indices) -> None:
        rows, (tails, heads) = self.rows, self.ends(literals)
        is_free, cut = tails >> 1 != heads >> 1, ((tails ^ heads) & 1).astype(float)
        lower, upper = np.where(is_free, 0.0, cut), np.where(is_free, 1.0, cut)
        changed = np.flatnonzero((lower != rows.lower) | (upper != rows.upper))
        rows.lower, rows.upper = lower, upper
        self.solver.restrict(changed)

    def rounded(self) -> Spins:
        """Return the block's point that follows a spanning forest of the edges, the fixed and then the most decided
        first.
        """
        rows, x = self.rows, self.solver.x.clip(self.rows.lower, self.rows.upper)
        ranked = np.lexsort((-np.abs(rows.costs), -np.round(np.abs(x - 0.5), 6), rows.lower < rows.upper))
        firsts, seconds = 2 * rows.edges.tails[ranked], 2 * rows.edges.heads[ranked] + (x[ranked] > 0.5)
        return self.lift((1 - 2 * (tie_in_turn(untied(order(self.graph)), firsts, seconds) & 1)).astype(np.int8))
