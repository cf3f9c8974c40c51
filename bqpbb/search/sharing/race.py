"""Rivals of the tree: methods that take a whole block on in one go, beside it. Whichever ends first proves the block.

A rival offers its points to the block, and gives its bounds to `seat.claim`. Nothing waits for it.
"""

import contextlib
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

from bqpbb.jit.arrays import Flag
from bqpbb.jit.effort import charged_to
from bqpbb.jit.stopping import Stopped
from bqpbb.memory import doing_without
from bqpbb.search import tuning
from bqpbb.search.block import Block
from bqpbb.search.declined import NO_MEMORY, SWITCHED_OFF, Declined, Unsuited
from bqpbb.search.options import Options
from bqpbb.search.sharing.crew import Crew, Job


class Outlook(Protocol):
    """The tree, as far as the scheduler knows it."""

    stop: Flag

    def bound_of(self, block: Block) -> int: ...

    def report(self, block: Block) -> None: ...


class Bid(NamedTuple):
    """All are work, in units of about a nanosecond."""

    wait: float  # that the tree has first
    work: float | None = None  # with which the rival is sure to end, if it can tell
    setup: float = 0.0  # that each of its turns takes before it is of use
    is_shared: bool = False  # whether it takes all threads, and so much memory that only one such may be under way
    odds: tuple[float, float] = tuning.ODDS  # its work over the tree's, while it has the best bound and otherwise


class Seat(NamedTuple):
    block: Block
    is_wanted: Callable[[], bool]  # a long turn asks this
    first_turn: float  # the work that suits the run, for a rival that has to begin anew after each turn
    share: Callable[[Sequence[Job]], None]  # has them done, by all threads if its bid says so
    stop: Flag
    claim: Callable[[int], None]  # takes a bound on the whole block, in the rival's name


class Rival(NamedTuple):
    name: str  # for `without`, `Result.effort` and `Result.proved_by`
    bid: Callable[[Block], Bid | Declined]
    search: Callable[[Seat], Iterator[float | Bid]]  # yields the work of each turn, or a new bid once it knows more
    counter: str = ""  # what the keys of `Result.stats` call it, if not by its name

    @property
    def counters(self) -> tuple[str, str]:
        """Of the blocks that it has closed, and of its turns."""
        return f"closed_by_{self.counter or self.name}", f"{self.counter or self.name}_turns"


@dataclass(eq=False)
class _Entry:
    rival: Rival
    block: Block
    bid: Bid
    turns: Iterator[float | Bid]
    bound: float  # the last that it has proved
    work: float = 0.0
    is_running: bool = False


class Race:
    def __init__(self, rivals: Sequence[Rival], blocks: list[Block], outlook: Outlook, options: Options) -> None:
        self._outlook, self._lock = outlook, threading.Lock()
        self._bounding: dict[Block, float] = dict.fromkeys(blocks, 0.0)
        self._won: set[Block] = set()
        self.counts: Counter[str] = Counter()
        self.crew, self._workers = Crew(outlook.stop), options.workers
        self._sharing: _Entry | None = None
        self._allowed = allowed = (options.time_limit or math.inf) * tuning.WORK_PER_SECOND
        first_turn = min(tuning.FIRST_TURNS[options.workers > 1], tuning.FIRST_TURN_SHARE * allowed * options.workers)
        self._rivals, self._first_turn, self._entries = rivals, first_turn, list[_Entry]()
        raced = [block for block in blocks if not block.steps.certifying and block.size >= tuning.RACED_VARIABLES]
        raced.sort(key=lambda block: -block.size)
        self._unentered = set(raced[tuning.FIRST_RACED_BLOCKS :])
        self._enter(raced[: tuning.FIRST_RACED_BLOCKS])

    def _enter(self, blocks: list[Block]) -> None:
        new = [entry for block in blocks for rival in self._rivals if (entry := self._entry(rival, block))]
        for entry in new:
            self._announce(entry)
        new = [entry for entry in new if self._has_time_for(entry)]
        kept = [
            own for own in self._entries if own.is_running or own is self._sharing or _is_open(self._outlook, own.block)
        ]
        self._entries = sorted(kept + new, key=lambda entry: math.inf if entry.bid.work is None else entry.bid.work)

    def _entry(self, rival: Rival, block: Block) -> _Entry | None:
        bid = _bid_of(rival, block)
        if isinstance(bid, Declined):
            block.log(rival.name, f"declines: {bid.reason}")
            return None
        block.log(rival.name, "is chosen to run beside the tree")
        is_wanted, claim = partial(_is_open, self._outlook, block), partial(block.raise_least, method=rival.name)
        seat = Seat(block, is_wanted, self._first_turn, self.crew.share, self._outlook.stop, claim)
        return _Entry(rival, block, bid, rival.search(seat), block.least)

    @property
    def has_entries(self) -> bool:
        return bool(self._entries or self._unentered)

    @property
    def is_due(self) -> bool:
        return any(self._is_due(entry, False) for entry in self._entries)

    def note(self, block: Block, work: float) -> None:
        """Of the tree."""
        self._bounding[block] += work
        if block in self._unentered and self._bounding[block] > tuning.ENTERING_WORK:
            with self._lock:
                self._enter([block] * (block in self._unentered))
                self._unentered.discard(block)

    def take_turn(self, is_idle: bool = False) -> bool:
        """False if no rival's turn has come. A thread that has nothing else to do is not held to their shares."""
        if not self._entries or self._outlook.stop[0]:
            return False
        with self._lock:
            if not (due := [entry for entry in self._entries if self._is_due(entry, is_idle)]):
                return False
            entry = due[0] if due[0].bid.work else min(due, key=lambda entry: entry.work / self._odds(entry))
            entry.is_running, self._sharing = True, entry if entry.bid.is_shared else self._sharing
        turn, least = None, entry.block.least
        if was_open := _is_open(self._outlook, entry.block):
            turn = self._turn_of(entry)
            self.counts[entry.rival.counters[1]] += 1
            self._outlook.report(entry.block)  # which may widen the tolerance
        with self._lock:
            if was_open and entry.block.is_settled and entry.block not in self._won:
                self._won.add(entry.block)
                self.counts[entry.rival.counters[0]] += 1
                entry.block.log(entry.rival.name, "has closed it")
            entry.bid, work = (turn, 0.0) if isinstance(turn, Bid) else (entry.bid, turn or 0.0)
            entry.work, entry.is_running = entry.work + work, False
            entry.bound = entry.block.least if entry.block.least > least else entry.bound
            self._announce(entry, has_given_up=turn is None and not self._outlook.stop[0])
            if turn is None or not self._has_time_for(entry):
                self._entries = [other for other in self._entries if other is not entry]
                self._sharing = None if self._sharing is entry else self._sharing
        return True

    def _turn_of(self, entry: _Entry) -> float | Bid | None:
        """None if it was the last."""
        name, block = entry.rival.name, entry.block
        threads = self.crew.called(name) if entry.bid.is_shared else contextlib.nullcontext()
        with threads, doing_without(name, block.warnings), charged_to(name), contextlib.suppress(Stopped):
            try:
                return next(entry.turns, None)
            except Unsuited as reason:
                block.log(name, f"gives up: {reason}")
        return None

    def _announce(self, entry: _Entry, has_given_up: bool = False) -> None:
        """For the estimate of the time left."""
        work = math.inf if has_given_up or entry.bid.work is None else entry.bid.work - entry.work
        pace = tuning.WORK_PER_SECOND * (self._workers if entry.bid.is_shared else 1)
        entry.block.rival_seconds[entry.rival.name] = work / pace if work > 0 else math.inf

    def _has_time_for(self, entry: _Entry) -> bool:
        allowed = self._allowed * (self._workers if entry.bid.is_shared else tuning.RACED_OVERTIME)
        if (entry.bid.work or 0) + entry.bid.setup <= allowed:
            return True
        entry.block.log(entry.rival.name, "stays out: it would not end within the time limit")
        return False

    def _is_due(self, entry: _Entry, is_idle: bool) -> bool:
        block, odds = entry.block, self._odds(entry)
        if entry is self._sharing and not _is_open(self._outlook, block):  # it must make way
            return not entry.is_running
        earned = self._bounding[block] - entry.bid.wait
        is_ready = not entry.is_running and (not entry.bid.is_shared or self._sharing in (None, entry))
        is_free = is_idle and odds >= tuning.IDLE_ODDS
        return is_ready and earned >= 0 and (is_free or entry.work + entry.bid.setup <= odds * earned)

    def _odds(self, entry: _Entry) -> float:
        if entry.bid.work is not None:
            return tuning.SURE_ODDS
        return entry.bid.odds[entry.bound < self._outlook.bound_of(entry.block)]


def _bid_of(rival: Rival, block: Block) -> Bid | Declined:
    if not block.steps.allows(rival.name):
        return SWITCHED_OFF
    with doing_without(rival.name, block.warnings), charged_to(rival.name):
        return rival.bid(block)
    return NO_MEMORY


def _is_open(outlook: Outlook, block: Block) -> bool:
    return not (outlook.stop[0] or block.is_settled) and outlook.bound_of(block) < block.target
