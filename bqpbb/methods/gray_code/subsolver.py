"""Which blocks are enumerated."""

import math

import numpy as np

from bqpbb.methods.cost_function_network.witnesses import of_network
from bqpbb.methods.gray_code import tuning
from bqpbb.methods.gray_code.circuit import Circuit, circuit_of, kept_structure
from bqpbb.methods.gray_code.nodes import GrayCodeNode, PolynomialNode
from bqpbb.presolve.structure.witnesses import of_model
from bqpbb.problem.spins.graph import order
from bqpbb.representations.witnesses import of_enumeration
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.search.subsolver import PORTABLE, Capability, Declined, Estimate, Replay, Role, Subsolver


def _quadratic_work(block: Block) -> float:
    terms = block.constraints.terms if block.constraints else None
    if block.size > tuning.MOST_VARIABLES or (terms and (terms.firsts != terms.seconds).any()):
        return math.inf
    return 2.0 ** (block.size - 1) * tuning.POINT_WORK * (1 + tuning.LIKELY_LOOKS if terms else 1)


def _polynomial_work(block: Block) -> float:
    if not (circuit := block.derived(circuit_of)):
        return math.inf
    if block.steps.certifying and not _is_small_enough(block, circuit) and not _fits_in_tables(block, circuit):
        block.withheld.add("gray_code over the variables that define the others")
        return math.inf
    return 2.0 ** len(circuit.free) * tuning.TRANSFORMED_POINT_WORK + tuning.EXPANSION_WORK * circuit.model.term_count


def _is_small_enough(block: Block, circuit: Circuit) -> bool:
    """Say whether the checker can try all points of the block in about the time that the circuit takes."""
    return block.size - 1 <= len(circuit.free) + tuning.MOST_REPLAYED_OUTPUTS and not block.steps.listing


def _fits_in_tables(block: Block, circuit: Circuit) -> bool:
    """The checker's network has no integers and makes no list. Its long rows must be linear in the free variables."""
    (owners, firsts, seconds, _), lower, _ = circuit.model.constraints
    supports = [0] * order(circuit.model.graph)  # Each has a bit for every free variable that it depends on.
    for place, variable in enumerate(circuit.free.tolist()):
        supports[variable] = 1 << place
    for _, output, (first, second), _ in circuit.gates:
        supports[output] = supports[first] | supports[second]
    of_variables, of_rows = np.array(supports), np.zeros(len(lower), np.int64)
    np.bitwise_or.at(of_rows, owners, of_variables[firsts] | of_variables[seconds])
    is_plain = (firsts == seconds) & np.isin(firsts, circuit.free)
    tabulated = np.setdiff1d(owners[~is_plain], [gate.row for gate in circuit.gates])
    is_short = all(support.bit_count() <= tuning.MOST_TABULATED for support in of_rows[tabulated].tolist())
    return is_short and not circuit.integers and not block.steps.listing


def _estimate(block: Block) -> Estimate | Declined:
    if (work := min(_quadratic_work(block), _polynomial_work(block))) == math.inf:
        return Declined("too many variables are free")
    return Estimate(delay=tuning.LEAST_WAIT + tuning.WAITED_SHARE * work, work=work)


def _root(block: Block) -> Node:
    return PolynomialNode(block) if _polynomial_work(block) < _quadratic_work(block) else GrayCodeNode(block)


def _replay(block: Block, bound: int, work: float) -> Replay:
    circuit = block.derived(circuit_of) if isinstance(_root(block), PolynomialNode) else None
    if not circuit or _is_small_enough(block, circuit):
        return Replay([of_enumeration(bound, block.size)], is_on_model=False)
    structure = kept_structure(block)
    (model, free, gates, _), ones = circuit, np.ones(len(circuit.free), np.int64)
    network = of_network(ones, free, ones == 0, gates, model.constraints, bound, tuning.REPLAYED_LEAD * work)
    return Replay([*of_model(structure, bound - 1), network], False) if structure else Replay([network])


GRAY_CODE = Subsolver(
    GrayCodeNode.subsolver,
    Role.CONCURRENT,
    _estimate,
    _root,
    nodes=(GrayCodeNode, PolynomialNode),
    can=Capability.LIST | Capability.CERTIFY | Capability.CERTIFY_LIST | PORTABLE,
    replay=_replay,
)
