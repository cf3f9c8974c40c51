"""When a concurrent subsolver has its next slice. Work is counted and not timed, so a seed gives the same run."""

import math
from collections.abc import Callable

from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.options import Options
from bqpbb.search.tree.frontier import Frontier
from bqpbb.search.tree.portfolio import Portfolio


class TimeShares:
    def __init__(self, options: Options) -> None:
        self._allowed, self._threads = options.allowed_work, options.workers
        self._entries: list[tuple[Portfolio, Frontier]] = []  # It is replaced whole, so that any thread may read it.

    def enter(self, portfolio: Portfolio) -> None:
        """Start the concurrent subsolvers of this block."""
        portfolio.start_concurrent()
        kept = [entry for entry in self._entries if entry[0] is not portfolio and not entry[1].is_dropped]
        self._entries = kept + [(portfolio, new) for new in portfolio.concurrent if new.estimate.delay < math.inf]

    def due(self, is_idle: bool, is_ready: Callable[[Frontier], bool]) -> Frontier | None:
        """Return the frontier whose turn has come. A thread that has nothing else to do is not held to the shares.

        One that is sure to end comes first, and otherwise the one that is furthest behind.
        """
        due = [
            (frontier.estimate.work or math.inf, frontier.work / _share_of(portfolio, frontier), frontier)
            for portfolio, frontier in self._entries
            if portfolio.main_work + portfolio.rounding_work >= frontier.estimate.delay
            and self._is_due(portfolio, frontier, is_idle)
            and is_ready(frontier)
        ]
        return min(due, key=lambda entry: entry[:2])[2] if due else None

    def is_sure_to_end(self, block: Block) -> bool:
        """Say whether a concurrent subsolver knows its work on the block, and that fits well within the time limit."""
        most = tuning.SURE_SHARE_OF_LIMIT * self._allowed
        return any(
            frontier.block is block and not frontier.is_dropped and (frontier.estimate.work or math.inf) < most
            for _, frontier in self._entries
        )

    def _is_due(self, portfolio: Portfolio, frontier: Frontier, is_idle: bool) -> bool:
        if frontier.is_dropped or frontier.is_main:
            return False
        estimate, share = frontier.estimate, _share_of(portfolio, frontier)
        allowed = self._allowed * (self._threads if estimate.uses_all_threads else tuning.MOST_OVERTIME)
        if (estimate.work or 0) > allowed or estimate.setup > frontier.block.steps.setup_work:
            return False
        if estimate.uses_all_threads and not frontier.active and self._is_memory_taken():
            return False
        if is_idle and share >= tuning.IDLE_SHARE:
            return True
        delay = estimate.delay - min(max(estimate.delay, 0), portfolio.rounding_work)
        delay = max(delay, -tuning.MOST_HEAD_START * self._allowed)
        return frontier.work + estimate.setup <= share * (portfolio.main_work - delay)

    def _is_memory_taken(self) -> bool:
        """A subsolver that uses all threads also takes much memory, so only one such may be under way."""
        return any(
            frontier.active and frontier.estimate.uses_all_threads and not frontier.block.steps.distributed
            for _, frontier in self._entries
        )


def _share_of(portfolio: Portfolio, frontier: Frontier) -> float:
    if frontier.estimate.work is not None:
        return tuning.SURE_SHARE
    block, estimate, (leading, trailing) = frontier.block, frontier.estimate, frontier.estimate.shares
    has_head_start = estimate.delay < 0 and frontier.work <= estimate.setup - estimate.delay  # No bound is due yet.
    if not frontier.work or has_head_start:
        return leading
    if frontier.best_bound >= block.dual_bound:  # That says little while the main subsolver is still at a quick root.
        is_early = portfolio.main and portfolio.main.taken <= 1 and portfolio.main_work < tuning.QUICK_ROOT_WORK
        return min(leading, max(tuning.EARLY_LEAD * leading, 1.0)) if is_early else leading
    nearness = (block.cutoff - block.dual_bound) / max(block.cutoff - frontier.best_bound, 1)
    return trailing * max(nearness, tuning.LEAST_NEARNESS)
