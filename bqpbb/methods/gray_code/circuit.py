"""Which variables of a model are free, and how the others follow from them."""

from typing import NamedTuple

import numpy as np

from bqpbb.jit.arrays import Ints, Spins
from bqpbb.methods.gray_code import tuning
from bqpbb.presolve.constrained.gates import Gate, gates_of, likely_gates
from bqpbb.presolve.structure.reformulation import model_of
from bqpbb.presolve.structure.structure import Structure
from bqpbb.problem.constraints import sum_by
from bqpbb.problem.spins.graph import order
from bqpbb.representations.encodings import encodings_of
from bqpbb.representations.model import Model
from bqpbb.search.block import Block


class Encoded(NamedTuple):
    """An integer that an equation defines. It is the sum of these bits, with their weights in that row."""

    row: int
    bits: list[int]
    weights: list[int]


class Circuit(NamedTuple):
    model: Model
    free: Ints
    gates: list[Gate]
    integers: list[Encoded]

    def completed(self, code: int) -> Spins:
        """Return the model's point whose free variables are the bits of the code. It need not be feasible."""
        y = np.zeros(order(self.model.graph), np.int64)
        y[self.free] = code >> np.arange(len(self.free)) & 1
        values = y.tolist()
        for _, output, (first, second), truth in self.gates:
            values[output] = truth[values[first] + 2 * values[second]]
        y, ((owners, firsts, seconds, weights), sides, _) = np.array(values), self.model.constraints
        missing = (sides - sum_by(owners, weights * y[firsts] * y[seconds], len(sides))).tolist()
        for row, bits, of_bits in self.integers:  # A bit with a negative weight counts when it is 0.
            digits = missing[row] - sum(min(weight, 0) for weight in of_bits)
            y[bits] = [(digits >> place & 1) ^ (weight < 0) for place, weight in enumerate(of_bits)]
        return np.asarray(1 - 2 * y, np.int8)


def circuit_of(block: Block) -> Circuit | None:
    """Return None if too many variables are free."""
    if block.term_count > tuning.MOST_MODEL_TERMS or not (model := _model(block)):
        return None
    constraints, size, degrees = model.constraints, order(model.graph) - 1, np.diff(model.graph.starts)
    is_equation, likely = constraints.lower == constraints.upper, likely_gates(constraints)
    may_encode = is_equation[constraints.terms.owners] & (np.abs(constraints.terms.weights) > 1)
    if size - len(likely) - 2 * np.count_nonzero(may_encode) > tuning.MOST_FREE:
        return None
    is_equation[likely] = False
    starts, bits, weights = (array.tolist() for array in encodings_of(constraints, degrees))
    spans = {row: slice(*starts[row : row + 2]) for row in np.flatnonzero(is_equation & (np.diff(starts) > 0)).tolist()}
    integers = [Encoded(row, bits[span], weights[span]) for row, span in spans.items()]
    is_bit = np.isin(np.arange(size + 1), [bit for integer in integers for bit in integer.bits])
    if size - len(likely) - np.count_nonzero(is_bit) > tuning.MOST_FREE:
        return None
    gates = gates_of(constraints, is_bit, degrees)
    free = np.setdiff1d(np.flatnonzero(~is_bit[:size]), [gate.output for gate in gates])
    is_sound = not any(is_bit[list(gate.inputs)].any() for gate in gates) if integers else True
    return Circuit(model, free, gates, integers) if is_sound and len(free) <= tuning.MOST_FREE else None


def kept_structure(block: Block) -> Structure | None:
    """A penalty that an optimum may pay stays in the objective, since the variables for its violation would be free.

    Returns None if there is no such penalty.
    """
    structure = block.structure
    if structure and block.model and (is_violable := structure.excess.any(axis=0) & ~structure.is_kept).any():
        return structure._replace(is_kept=structure.is_kept | is_violable)
    return None


def _model(block: Block) -> Model | None:
    if block.model and (structure := kept_structure(block)):
        return model_of(block.graph, structure) if len(likely_gates(block.model.constraints)) else None
    return block.model
