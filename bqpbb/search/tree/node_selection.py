"""Whether the main subsolver only dives, or also takes weak nodes to keep its bound moving.

The latter is of use only to a run that ends before its tree. It slows a proof by a tenth while all open nodes have
their warm starts, and severalfold once it leaves too many open for that.
"""

import math
from collections.abc import Iterable

from bqpbb.search import tuning
from bqpbb.search.node import Node
from bqpbb.search.options import Options
from bqpbb.search.tree.estimator import nodes_left
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.portfolio import Portfolio


class NodeSelection:
    """It goes by work and not by the clock, so that a seed gives the same run."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._tracks_bound = options.node_limit is not None or any(options.gaps)
        self._is_proof_in_reach = False
        self._allowed = math.inf if self._tracks_bound else options.allowed_work * options.workers
        self._work = self._reviewed_work = 0.0
        self._reviewed_nodes = 0

    def pop(self, frontier: Frontier, room: float, is_filler: bool) -> Node:
        """Choose the next node of a main frontier, whose nodes may take `room` bytes.

        The newest nodes head small subtrees. So a task of many nodes ends with a filler: the weakest one.
        """
        block = frontier.block
        may_widen = block.best is not None and frontier.bytes <= room
        tracks_bound = self._tracks_bound and frontier.taken * block.size**2 > tuning.WEAKEST_AFTER
        is_short_of_room = self._is_proof_in_reach and frontier.warm_bytes > room / 2
        is_due = tracks_bound and not is_short_of_room and frontier.taken % tuning.WEAKEST_EVERY == 0
        is_detour = may_widen and (is_due or self._options.order == "best")
        node = frontier.pop(weakest=is_detour or (may_widen and is_filler))
        node.is_detour = is_detour
        node.is_weakest = is_detour or (tracks_bound and node.bound <= block.dual_bound)
        return node

    def note(self, work: float, nodes: int, portfolios: Iterable[Portfolio]) -> None:
        """A task has taken this work. `nodes` counts those of the whole search."""
        self._work += work
        if self._work - self._reviewed_work < tuning.REVIEWED_SHARE * self._allowed:
            return
        pace = (self._work - self._reviewed_work) / max(nodes - self._reviewed_nodes, 1)
        self._reviewed_work, self._reviewed_nodes = self._work, nodes
        room = tuning.PROOF_REACH * (self._allowed - self._work)
        for portfolio in portfolios:
            if room >= 0 and not portfolio.is_done:
                left = nodes_left(portfolio.survey(self._options.workers))
                room -= math.inf if left is None else left * pace
        self._tracks_bound, self._is_proof_in_reach = True, room >= 0
