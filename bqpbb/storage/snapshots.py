"""Between the objects of a search and the plain data of a checkpoint."""

import math

import numpy as np

from bqpbb.methods.cycles.node import CycleNode
from bqpbb.methods.penalties.node import satisfying_form
from bqpbb.methods.semidefinite.node import DenseNode, dense_root
from bqpbb.search.block import Block
from bqpbb.search.node import Node
from bqpbb.storage.checkpoint import BlockState, OpenNode


def describe(blocks: list[Block], nodes: list[tuple[Node, int]]) -> tuple[list[BlockState], list[OpenNode]]:
    """From open nodes with their bounds. The incumbents are read after them, and so are at least as recent."""
    index = {block: position for position, block in enumerate(blocks)}
    described = []
    for node, bound in nodes:
        kind, literals = "root", np.zeros(0, np.int32)
        if isinstance(node, CycleNode):
            kind, literals = "cycle", node.literals
        elif isinstance(node, DenseNode):
            kind, literals = "satisfying" if node.form.restrictions and node.block.penalties else "dense", node.literals
        described.append(OpenNode(index[node.block], kind, int(bound), node.number, literals))
    states = [
        BlockState(
            block.best[1] if block.best else None,
            None if block.floor == math.inf else int(block.floor),
            block.penalties,
        )
        for block in blocks
    ]
    return states, described


def revive(roots: list[Node], states: list[BlockState], described: list[OpenNode]) -> list[Node]:
    """`roots` are those that the blocks would start from."""
    blocks = [root.block for root in roots]
    for block, state in zip(blocks, states, strict=True):
        block.penalties = state.penalties
        if state.best is not None:
            block.offer(state.best.copy())
        if state.floor is not None:
            block.discard(state.floor)
    satisfying = {block: satisfying_form(block, block.penalties) for block in blocks if block.penalties}
    nodes = []
    for position, kind, bound, number, literals in described:
        root, block = roots[position], blocks[position]
        if kind == "root":
            node = root
            node.raise_bound(bound)
        elif kind == "cycle":
            node = CycleNode(block, bound, literals)
        else:
            constrained = root.form if isinstance(root, DenseNode) else None
            node = dense_root(block, bound, satisfying[block] if kind == "satisfying" else constrained, literals)
        node.number = number
        nodes.append(node)
    return nodes
