"""Sharing the work among points, the tree and its rivals. It is counted, not timed, so a seed gives the same run."""

import bisect
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

from bqpbb.heuristics.elite import Point
from bqpbb.heuristics.landscape import ExactSolver, Landscape
from bqpbb.heuristics.portfolio import Portfolio
from bqpbb.jit.arrays import Flag, RandomState
from bqpbb.jit.forking import cached_property
from bqpbb.memory import doing_without
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.options import Options
from bqpbb.search.sharing.race import Outlook, Race, Rival


class _Account:
    """Of one block."""

    def __init__(self, block: Block, make_portfolio: Callable[[], Portfolio]) -> None:
        self.block, self._make_portfolio = block, make_portfolio
        self.threads = 0  # that are searching it
        self.bounding = self.searching = 0.0
        self._works: list[float] = []
        self._bounds: list[int] = []  # after each of those

    @cached_property
    def portfolio(self) -> Portfolio:
        return self._make_portfolio()

    def note(self, work: float, bound: int) -> None:
        """The step from the trivial bound to the first says nothing of the next."""
        self.bounding += work
        is_due = not self._works or self.bounding > tuning.BOUND_SPACING * self._works[-1]
        if is_due and bound > self.block.round_up(-self.block.weight):
            self._works.append(self.bounding)
            self._bounds.append(bound)

    def hope_of_a_point(self) -> float:
        """Roughly the chance that as much work again brings a better one. A first one is waited for longer."""
        freshness = self.portfolio.freshness if self.searching else 1.0
        return freshness**2 if self.block.best else math.sqrt(freshness)

    def hope_of_a_proof(self) -> float:
        """The share of it that is done, if each doubling of the work closes as much of the gap as the last."""
        recent = self._bounds[max(bisect.bisect_right(self._works, self.bounding / 2) - 1, 0) :]
        if not recent or recent[-1] <= recent[0]:
            return 0.0
        return float(2 ** -(max(self.block.target - recent[-1], 0) / (recent[-1] - recent[0])))


class Scheduler:
    def __init__(
        self,
        blocks: list[Block],
        outlook: Outlook,
        options: Options,
        new_solver: Callable[[Flag, RandomState], ExactSolver],
        rivals: Sequence[Rival] = (),
        stream: int = 0,
    ) -> None:
        def portfolio_of(block: Block, number: int) -> Portfolio:
            landscape = Landscape(
                block.graph,
                outlook.stop,
                block.rules,
                partial(new_solver, outlook.stop),
                block.model,
                block.network,
                block.steps.without,
            )
            portfolio = Portfolio(landscape, (options.seed, stream, number))
            block.log(", ".join(portfolio.names) or "no heuristics", "search for points")
            return portfolio

        searched = [block for block in blocks if block.steps.heuristics and block.size >= tuning.SEARCHED_VARIABLES]
        self._accounts = {block: _Account(block, partial(portfolio_of, block, k)) for k, block in enumerate(searched)}
        self._open = sorted(self._accounts.values(), key=lambda account: -account.block.size)
        self._outlook, self._lock = outlook, threading.Lock()
        self._allowed = (options.time_limit or math.inf) * options.workers * tuning.WORK_PER_SECOND
        self._head_start = min(tuning.HEAD_START, tuning.HEAD_SHARE * self._allowed)
        self._spent, self._owed = 0.0, 0.0
        self.race = Race(rivals, blocks, outlook, options)

    @property
    def wants_threads(self) -> bool:
        """Whether a thread without a node would be of use."""
        is_long = self._spent > self._head_start
        return any(is_long or account.block.size >= tuning.HELPED_VARIABLES for account in self._open[:1])

    def charge(self, block: Block, work: float) -> None:
        """A thread has spent that on bounding the block. It now searches for points, as far as that is due."""
        self.race.note(block, work)
        if not (account := self._accounts.get(block)):
            return
        bound = self._outlook.bound_of(block)
        with self._lock:
            account.note(work, bound)
            self._spent += work
            counted = min(work, self._spent - self._head_start * (block.best is not None))
            self._owed += max(counted, 0) * self._odds(account)
        while self._owed > 0 and self.search_points():
            self._owed = min(self._owed, work * self._odds(account))  # the hope of a point falls as it is searched for

    def search_points(self) -> bool:
        """One slice, on the block that has had least for its size. False if there is none to search."""
        if self._outlook.stop[0] or not (account := self._neediest()):
            return False
        with doing_without("heuristics", account.block.warnings):
            return self._search(account)
        self._close(account)
        return True

    def _search(self, account: _Account) -> bool:
        block = account.block
        if not account.portfolio.can_advance(has_point=block.best is not None):
            return False
        with self._lock:
            if account.threads == account.portfolio.most_threads:
                return False
            account.threads += 1
        work, find = account.portfolio.advance(Point(*best) if (best := block.best) else None)
        block.warnings.update(account.portfolio.warnings)
        if find:
            block.offer(*find)
            self._outlook.report(block)
        with self._lock:
            account.threads -= 1
            account.searching += work
            self._spent += work
            self._owed = max(self._owed - work, -tuning.MOST_CREDIT)
        return True

    def _neediest(self) -> _Account | None:
        while candidates := self._open[: tuning.SEARCHED_BLOCKS]:
            account = min(candidates, key=lambda each: each.searching / each.block.size)
            if self._outlook.bound_of(account.block) < account.block.target:
                return account
            self._close(account)
        return None

    def _close(self, account: _Account) -> None:
        with self._lock:
            self._open = [each for each in self._open if each is not account]

    def _odds(self, bounded: _Account) -> float:
        """The work for points that goes with one unit for bounds.

        A proof is given the benefit of the doubt while the time limit is far, since only the point is of use after it.
        """
        used = min(self._spent / self._allowed, 1.0) if self._allowed < math.inf else tuning.USED_WITHOUT_LIMIT
        doubt = tuning.LAST_DOUBT / max(used**3, tuning.LAST_DOUBT)
        hope = max((each.hope_of_a_point() for each in self._open[: tuning.SEARCHED_BLOCKS]), default=0.0)
        return min(tuning.LEAST_ODDS + hope / max(bounded.hope_of_a_proof(), doubt), tuning.MOST_ODDS)
