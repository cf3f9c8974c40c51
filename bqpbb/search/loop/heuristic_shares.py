"""How much work the heuristics get, and on which block. It is counted and not timed, so a seed gives the same run."""

import bisect
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

from bqpbb.heuristics.landscape import Landscape
from bqpbb.heuristics.portfolio import Portfolio
from bqpbb.jit.arrays import Flag
from bqpbb.jit.forking import cached_property
from bqpbb.memory import doing_without
from bqpbb.search import tuning
from bqpbb.search.block import ROOT_BOUNDS, Block
from bqpbb.search.loop.part_solver import PartSolver
from bqpbb.search.options import Options
from bqpbb.search.subsolver import Subsolver


class _Account:
    """The work that one block has had for points and for bounds, and what it has brought."""

    def __init__(self, block: Block, make_portfolio: Callable[[], Portfolio]) -> None:
        self.block, self._make_portfolio = block, make_portfolio
        self.threads = 0  # So many are searching it for points.
        self.bounding = self.searching = 0.0
        self.is_at_root = False  # The main subsolver of its model has not yet ended a node.
        self.is_proof_sure = False  # A concurrent subsolver is going to end within the time limit.
        self._works: list[float] = []
        self._bounds: list[int] = []  # The bound stood there after each of those works.

    @cached_property
    def portfolio(self) -> Portfolio:
        return self._make_portfolio()

    def note(self, work: float) -> None:
        """The step from the trivial bound to the first says nothing of the next, so it is left out."""
        self.bounding += work
        is_due = not self._works or self.bounding > tuning.BOUND_SPACING * self._works[-1]
        if is_due and self.block.dual_bound > self.block.round_up(-self.block.weight):
            self._works.append(self.bounding)
            self._bounds.append(self.block.dual_bound)

    def hope_of_a_point(self) -> float:
        """Return roughly the chance that as much work again brings a better one. A first one is waited for longer."""
        freshness = self.portfolio.freshness if self.searching else 1.0
        return freshness**2 if self.block.best else math.sqrt(freshness)

    def hope_of_a_proof(self) -> float:
        """Return the share of it that is done, if each doubling of the work closes as much of the gap as the last."""
        if self.is_proof_sure:
            return 1.0
        recent = self._bounds[max(bisect.bisect_right(self._works, self.bounding / 2) - 1, 0) :]
        if not recent or recent[-1] <= recent[0]:
            return 0.0
        return float(2 ** -(max(self.block.cutoff - recent[-1], 0) / (recent[-1] - recent[0])))


class HeuristicShares:
    def __init__(
        self,
        blocks: list[Block],
        subsolvers: Sequence[Subsolver],
        options: Options,
        stop: Flag,
        report: Callable[[Block], None] = lambda block: None,
        stream: int = 0,
    ) -> None:
        """`report` is told of each block that has a new point. The subsolvers solve the parts that heuristics free."""

        def portfolio_of(block: Block, number: int) -> Portfolio:
            new_solver = partial(PartSolver, subsolvers, options.without, stop)
            landscape = Landscape(block.graph, stop, block, new_solver, block.steps.without, options.allowed_work)
            portfolio = Portfolio(landscape, (options.seed, stream, number))
            block.log(", ".join(portfolio.names) or "no heuristics", "search for points")
            return portfolio

        searched = [block for block in blocks if block.steps.heuristics and block.size >= tuning.SEARCHED_VARIABLES]
        self._accounts = {block: _Account(block, partial(portfolio_of, block, k)) for k, block in enumerate(searched)}
        self._open = sorted(self._accounts.values(), key=lambda account: -account.block.size)
        self._stop, self._report, self._lock = stop, report, threading.Lock()
        self._allowed = options.allowed_work * options.workers
        self._head_start = min(tuning.HEAD_START, tuning.HEAD_SHARE * self._allowed)
        self.work = 0.0  # The heuristics have done this much.
        self._spent = self._owed = self._uncharged = 0.0
        self._last_charge: tuple[_Account, float] | None = None

    @property
    def wants_threads(self) -> bool:
        """Say whether a thread without a node would be of use."""
        is_long = self._spent > self._head_start
        return any(is_long or account.block.size >= tuning.HELPED_VARIABLES for account in self._open[:1])

    def expect(self, block: Block, is_at_root: bool, is_proof_sure: bool) -> None:
        """Note what the subsolvers are about to bring, which the bound does not show yet."""
        if account := self._accounts.get(block):
            account.is_at_root, account.is_proof_sure = is_at_root and block.model is not None, is_proof_sure

    def charge(self, block: Block, work: float, rounding: float = 0.0, is_real: bool = True) -> None:
        """A subsolver has spent this work on the block, which earns the heuristics their share of it.

        Work that is not real is that of a main subsolver which waits for its set-up.
        """
        if not (account := self._accounts.get(block)):
            return
        with self._lock:
            self._spent += rounding
            self._uncharged += work
            if self._uncharged < tuning.LEAST_SLICE_WORK:
                return
            work, self._uncharged = self._uncharged, 0.0
            if is_real:
                account.note(work)
                self._spent += work
            counted = min(work, self._spent - self._head_start) if block.best and is_real else work
            self._owed += max(counted, 0) * self._share(account)
            self._last_charge = account, work

    def search_if_due(self) -> bool:
        """Give the heuristics one slice if they are owed work, and say whether they had it."""
        if self._owed <= 0 or not self._last_charge:
            return False
        (account, work), has_searched = self._last_charge, self.search()
        # The hope of a point falls as it is searched for, and so does what the heuristics are owed.
        self._owed = min(self._owed, work * self._share(account)) if has_searched else 0.0
        return has_searched

    def search_while_idle(self) -> bool:
        return self.wants_threads and self.search()

    def search(self) -> bool:
        """Give one slice to the block that has had least for its size. Returns False if there is none to search."""
        if self._stop[0] or not (account := self._neediest()):
            return False
        with doing_without("heuristics", account.block.warnings):
            return self._search(account)
        self._close(account)
        return True

    def _search(self, account: _Account) -> bool:
        block, portfolio = account.block, account.portfolio
        if not portfolio.can_advance(has_point=block.best is not None):
            return False
        with self._lock:
            if account.threads == portfolio.most_threads:
                return False
            account.threads += 1
        work, find = portfolio.advance(block.best, block.collector.ceiling)
        block.warnings.update(portfolio.warnings)
        if find:
            block.offer(*find)
            self._report(block)
        with self._lock:
            account.threads -= 1
            account.searching += work
            self.work += work
            self._spent += work
            self._owed = max(self._owed - work, -tuning.MOST_CREDIT)
        return True

    def _neediest(self) -> _Account | None:
        while candidates := self._open[: tuning.SEARCHED_BLOCKS]:
            account = min(candidates, key=lambda each: each.searching / each.block.size)
            if not account.block.is_closed:
                return account
            self._close(account)
        return None

    def _close(self, account: _Account) -> None:
        with self._lock:
            self._open = [each for each in self._open if each is not account]

    def _share(self, bounded: _Account) -> float:
        """Return the work for points that goes with one unit for bounds.

        While the time limit is far, a proof is assumed possible even if its bound stalls. Near the limit only a better
        point is still of use.
        """
        used = min(self._spent / self._allowed, 1.0) if self._allowed < math.inf else tuning.USED_WITHOUT_LIMIT
        doubt = tuning.LAST_DOUBT / max(used**3, tuning.LAST_DOUBT)
        hope = max((each.hope_of_a_point() for each in self._open[: tuning.SEARCHED_BLOCKS]), default=0.0)
        most = tuning.MOST_SHARE
        # A first strong bound, or a first point from an exact method, is worth more than a search that has stalled.
        if bounded.is_at_root or bounded.block.prover == ROOT_BOUNDS or not bounded.block.best:
            most = min(max(tuning.SHARE_PER_FRESHNESS * math.sqrt(hope), tuning.STALLED_SHARE), most)
        return min(tuning.LEAST_SHARE + hope / max(bounded.hope_of_a_proof(), doubt), most)
