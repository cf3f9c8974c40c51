"""Between the objects of a search and the plain data of a checkpoint."""

import math

from bqpbb.errors import InputError
from bqpbb.methods import CPSAT, METHODS
from bqpbb.presolve.names import PENALTIES
from bqpbb.search.block import START, Block
from bqpbb.search.method import choose_root
from bqpbb.search.node import ROOT, Lineage, Node
from bqpbb.storage.checkpoint import BlockState, Checkpoint, OpenNode

CHECKPOINT = "checkpoint"  # stands among the methods of a tree that goes on from one
_FIRST_SOUND_VERSION = 4


def describe(blocks: list[Block], nodes: list[tuple[Node, int]]) -> tuple[list[BlockState], list[OpenNode]]:
    """From open nodes with their bounds. The incumbents are read after them, and so are at least as recent."""
    index = {block: position for position, block in enumerate(blocks)}
    described = [
        OpenNode(
            index[node.block],
            node.kind,
            int(max(bound, node.block.least)),
            node.number,
            node.literals,
            node.lineage.level if node.lineage else math.nan,
        )
        for node, bound in nodes
    ]
    states = [
        BlockState(
            block.best[1] if block.best else None,
            None if block.floor == math.inf else int(max(block.floor, block.least)),
            dict(block.findings),
        )
        for block in blocks
    ]
    return states, described


def revive(blocks: list[Block], stored: Checkpoint) -> list[Node]:
    states, described = list(stored.blocks), stored.nodes
    for index, (block, state) in enumerate(zip(blocks, states, strict=True)):
        block.findings |= state.findings
        if state.best is not None:
            block.offer(state.best.copy(), START)
        if stored.version < _FIRST_SOUND_VERSION and not stored.certificate and CPSAT.bid(block):
            state, described = _without_bounds_of_cpsat(block, index, state, described)
        if structure := block.structure:
            block.raise_least(structure.rest(block.graph).least, PENALTIES)
        if state.floor is not None:
            block.discard(state.floor)
        if block.best:  # not every release has recorded the bound of the node that held it
            block.discard(block.energy)
        block.tree_methods.add(CHECKPOINT)
    return [_node_of(blocks[node.block], node) for node in described]


def _without_bounds_of_cpsat(
    block: Block, index: int, state: BlockState, nodes: list[OpenNode]
) -> tuple[BlockState, list[OpenNode]]:
    """Formats 1 to 3 may hold a false bound from the presolve of CP-SAT.

    It was added to all nodes of the block alike, so only the least bound among them can be that one. If it proved the
    block, nodes were dropped for it, and the block begins anew from its best point.
    """
    others, own = [node for node in nodes if node.block != index], [node for node in nodes if node.block == index]
    least = min((node.bound for node in own), default=math.inf)
    if least >= block.target:
        return state._replace(floor=None), [*others, root_of(index, -block.weight)]
    return state, others + [node._replace(bound=-block.weight) if node.bound == least else node for node in own]


def root_of(block: int, bound: int) -> OpenNode:
    return OpenNode(block, ROOT, bound, 0, Node.literals)


def _node_of(block: Block, stored: OpenNode) -> Node:
    revived = (method.revive(stored.kind, block, stored.bound, stored.literals) for method in METHODS)
    node = choose_root(METHODS, block) if stored.kind == ROOT else next(filter(None, revived), None)
    if node is None:
        raise InputError(f"the checkpoint holds a node of the kind {stored.kind!r}, which needs a later bqpbb")
    node.raise_bound(stored.bound)
    node.number, node.lineage = stored.number, None if math.isnan(stored.level) else Lineage(stored.level, False)
    return node
