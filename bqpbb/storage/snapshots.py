"""Between the objects of a search and their plain data."""

import math

import numpy as np

from bqpbb.errors import InputError
from bqpbb.methods import CPSAT, SEMIDEFINITE, SUBSOLVERS
from bqpbb.presolve.names import PENALTIES
from bqpbb.search.block import START, Block
from bqpbb.search.node import Lineage, Node
from bqpbb.search.subsolver import Capability, Declined, Estimate, Subsolver
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.portfolio import Portfolio
from bqpbb.storage.stored import Checkpoint, StoredBlock, StoredFrontier, StoredNode

CHECKPOINT = "checkpoint"  # Among the names that a proof rests on, this stands for all that earlier calls did.
WARM_BYTES = 16 << 20  # A frontier's newest nodes keep so much of their warm starts, and the very newest keeps all.
# These are now parts of other subsolvers, which begin at their own roots. The block keeps its bound and its points.
_MERGED = {"shor", "mini_buckets", "group_elimination", "meet_in_the_middle"}
_FIRST_SOUND_VERSION = 4
_UNEXPLORED = "root"  # In the formats 1 to 3, a node of this kind stands for its whole block.


def stored_node(node: Node, bound: int | None = None, is_warm: bool = True) -> StoredNode:
    bound = node.bound if bound is None else bound
    return StoredNode(node.kind, bound, node.number, node.lineage, node.state, node.warm if is_warm else {})


def restored_node(block: Block, stored: StoredNode) -> Node:
    node = _maker_of(stored.kind)[1](block, stored.bound, stored.state, stored.warm)
    node.number, node.lineage = stored.number, Lineage(*stored.lineage) if stored.lineage else None
    return node


def stored_block(portfolio: Portfolio) -> StoredBlock:
    """Hold the tree's lock for this. The points are read after the nodes, and so are at least as recent."""
    block = portfolio.block
    main = _stored_frontier(portfolio.main) if portfolio.main else None
    concurrent, bound = tuple(map(_stored_frontier, portfolio.concurrent)), block.dual_bound
    points = np.array([point.spins for point in block.collector.points()], np.int8).reshape(-1, block.size)
    work, retired = portfolio.main_work, tuple(sorted(portfolio.retired))
    return StoredBlock(points, dict(block.findings), bound, portfolio.is_done, main, concurrent, work, retired)


def restored_portfolio(block: Block, stored: StoredBlock, checkpoint: Checkpoint) -> Portfolio:
    block.findings |= stored.findings
    for spins in stored.points:
        block.offer(spins.copy(), START)
    if structure := block.structure:
        block.claim(structure.rest(block.graph).least, PENALTIES)
    if checkpoint.version < _FIRST_SOUND_VERSION:
        stored = _migrated(block, stored, may_hold_cpsat=not checkpoint.certificate)
    if stored.bound is not None:
        block.claim(stored.bound, CHECKPOINT)
    portfolio = Portfolio(block, SUBSOLVERS)
    portfolio.is_done, portfolio.main_work, portfolio.retired = stored.is_done, stored.main_work, set(stored.retired)
    # The main nodes are finished by the subsolver that made them, even if that is now switched off.
    if stored.main and stored.main.subsolver not in _MERGED:
        portfolio.add(_restored_frontier(block, stored.main, is_main=True))
    for frontier in stored.concurrent:
        if block.steps.allows(frontier.subsolver) and frontier.subsolver not in _MERGED:
            portfolio.add(_restored_frontier(block, frontier, is_main=False))
    return portfolio


def _stored_frontier(frontier: Frontier) -> StoredFrontier:
    """A subsolver that cannot resume keeps only its account of work."""
    stored = StoredFrontier(
        frontier.subsolver.name,
        [],
        work=frontier.work,
        estimate=frontier.estimate._asdict(),
        best_bound=frontier.best_bound,
    )
    if Capability.RESUME not in frontier.subsolver.can:
        return stored
    nodes, warm_bytes = [], 0
    for node, bound in reversed(frontier.open_nodes()):
        nodes.append(stored_node(node, bound, is_warm=warm_bytes < WARM_BYTES))
        warm_bytes += 2 * node.warm_footprint
    return stored._replace(nodes=nodes[::-1], least_pruned=frontier.least_pruned, has_given_up=frontier.has_given_up)


def _restored_frontier(block: Block, stored: StoredFrontier, is_main: bool) -> Frontier:
    subsolver = next((known for known in SUBSOLVERS if known.name == stored.subsolver), None)
    if subsolver is None:
        raise InputError(f"the checkpoint holds nodes of the subsolver {stored.subsolver!r}, which needs a later bqpbb")
    frontier = Frontier(block, subsolver, Estimate(**stored.estimate or {"seconds": 0.0}))
    frontier.is_main, frontier.work = is_main, stored.work
    frontier.least_pruned, frontier.has_given_up = stored.least_pruned, stored.has_given_up
    frontier.names.add(CHECKPOINT)
    if stored.best_bound is not None:
        frontier.best_bound = stored.best_bound
    for node in stored.nodes:
        frontier.push(restored_node(block, node))
    if Capability.RESUME not in subsolver.can:
        frontier.push(subsolver.root(block))
    return frontier


def _maker_of(kind: str) -> tuple[Subsolver, type[Node]]:
    for subsolver in SUBSOLVERS:
        for node in subsolver.nodes:
            if node.kind == kind:
                return subsolver, node
    raise InputError(f"the checkpoint holds a node of the kind {kind!r}, which needs a later bqpbb")


def _migrated(block: Block, stored: StoredBlock, may_hold_cpsat: bool) -> StoredBlock:
    """Bring a block of the formats 1 to 3 into the present form.

    Those may hold a false bound from the presolve of CP-SAT. It was added to all nodes of the block alike, so only the
    least bound among them can be that one. If it proved the block, nodes were dropped for it, and the block begins anew
    from its best point.
    """
    assert stored.main
    nodes, least_pruned = stored.main.nodes, stored.main.least_pruned
    if may_hold_cpsat and not isinstance(CPSAT.estimate(block), Declined):
        least = min((node.bound for node in nodes), default=math.inf)
        if least >= block.cutoff:
            return stored._replace(main=None)
        nodes = [node._replace(bound=-block.weight) if node.bound == least else node for node in nodes]
    if block.best:  # Not every release has recorded the bound of the node that held this point.
        least_pruned = min(least_pruned, block.primal_bound)
    if any(node.kind == _UNEXPLORED for node in nodes):
        return stored._replace(main=None, bound=int(min(least_pruned, *(node.bound for node in nodes))))
    subsolver = _maker_of(nodes[0].kind)[0] if nodes else SEMIDEFINITE
    return stored._replace(main=StoredFrontier(subsolver.name, nodes, least_pruned))
