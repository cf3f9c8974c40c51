"""One run, step by step. Another thread may ask at any moment for the answer so far."""

import contextlib
import logging
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from bqpbb.errors import InputError
from bqpbb.heuristics.portfolio import Find
from bqpbb.jit.arrays import Flag, Spins, new_flag
from bqpbb.jit.effort import Effort, charged_to
from bqpbb.jit.random import new_state
from bqpbb.jit.stopping import leave_if_stopped, watching
from bqpbb.limits import MOST_DENSE_VARIABLES, MOST_NEAR_TIES
from bqpbb.memory import doing_without
from bqpbb.methods import CERTIFYING_METHOD, METHODS, RIVALS
from bqpbb.presolve.names import PRESOLVE
from bqpbb.presolve.pipeline import presolve
from bqpbb.presolve.presolved import Presolved
from bqpbb.presolve.tuning import PRESOLVE_COSTLY_EDGES
from bqpbb.problem.quadratic import Point
from bqpbb.problem.spins.graph import edge_count, order, strengths
from bqpbb.problem.spins.normalise import Normalised, normalise, normalise_around
from bqpbb.run import tuning
from bqpbb.run.bounds import Answer, Bounds
from bqpbb.run.lists import meant_values
from bqpbb.run.names import READING
from bqpbb.run.result import relative_gap
from bqpbb.run.scouts import Scouts
from bqpbb.run.stats import counters
from bqpbb.search.block import BOUNDING, START
from bqpbb.search.method import choose_root
from bqpbb.search.options import Options
from bqpbb.search.ranking import Ranks
from bqpbb.search.recovery import recognition_counts
from bqpbb.search.search import Executor, Listing, Ranking, Search
from bqpbb.search.sharing.part_solver import PartSolver
from bqpbb.search.sharing.scheduler import Scheduler
from bqpbb.search.status import Status
from bqpbb.search.steps import Steps, steps_for
from bqpbb.search.tree.threads import ThreadPool
from bqpbb.search.tree.tree import Tree
from bqpbb.storage.journal import Journal

_log = logging.getLogger("bqpbb")

AnySearch = TypeVar("AnySearch", bound=Search)


class Run:
    def __init__(self, options: Options, start: Point | None, journal: Journal, client: Any = None) -> None:
        self.statement, self.journal, self.client = journal.statement, journal, client
        if journal.is_certifying and CERTIFYING_METHOD in options.without:
            raise InputError(f"a certificate cannot be written without {CERTIFYING_METHOD!r}")
        self.search: Search | None = None
        self.poll: Callable[[], None] = lambda: None  # is called now and then by the threads of a search
        self._opening: Search | None = None  # has its first points, but no tree yet
        self._options, self._start = options, start
        self._steps = steps_for(options.heuristics, options.presolve, journal.is_certifying, without=options.without)
        self._dropped: set[str] = set()  # the methods that have claimed a false bound or have run out of memory
        self._bounds, self.effort = Bounds(self.statement, self._steps), Effort()
        self._proof_names: list[str] = []  # of the searches before this one, as far as their bounds still count
        self._stop, self._halt = new_flag(), new_flag()  # of the present search, and of the whole run
        self._has_given_up = False
        self._earlier_nodes, self._earlier_counts = 0, Counter[str]()  # of the searches before this one
        self._warnings: set[str] = set()  # likewise, and of the steps between them
        self._turn = threading.RLock()  # held while one search takes the place of another

    # The algorithm, in the run's own thread

    def execute(self) -> None:
        """A stopped run still sets up a small search, whose certificate and checkpoint are then of use."""
        is_large = self.statement.term_count > tuning.QUICK_SETUP_TERMS
        try:
            with watching(self._halt if is_large else new_flag()), self.effort.recording():
                self._execute()
        except MemoryError:
            self._give_up("there was too little memory to go on")

    def _execute(self) -> None:
        """One search is the rule. More follow only where the integers of the first were too coarse."""
        with charged_to(READING):
            form = normalise(self.statement, self.journal.scaling)
        if self.journal.listed_around is not None:  # a checkpoint from the last step
            best: Point | None = form.point(self.journal.listed_around)
            self._start = best
        else:
            self._search(partial(self._new_search, form))
            while finer := self._finer_form(form):
                self._search(partial(self._new_search, form := finer))
            best = self._bounds.latest
        if self._is_unsettled():
            assert best is not None
            if self.statement.admits(best):
                self._compare_near_ties(form)
            else:
                self._search_past(form, best)

    def _search(self, new_search: Callable[[], AnySearch]) -> AnySearch:
        """Search, and do so again without each method that has claimed a false bound or has run out of memory."""
        while True:
            self._branch_and_bound(search := new_search())
            if self._is_halted:
                return search
            if self._start is not None:  # it may be the one point that shows a bound to be false
                self._bounds.before(self._start)
            best = self.answer().point
            if not (dropped := search.refuted_methods() | search.starved_methods()):
                return search
            if dropped <= self._dropped or self.journal.is_certifying:
                self._give_up("no method was left with which to go on")
                return search
            self._dropped |= dropped
            self._steps = self._steps._replace(without=self._steps.without | dropped)
            self._start = self._start if best is None else best

    def _give_up(self, reason: str) -> None:
        self._warnings.add(reason)
        self._has_given_up, self._halt[0] = True, 1

    def _new_search(self, form: Normalised) -> Search:
        """Presolved, and with its first points."""
        random, stop = new_state(self._options.seed, 0), self._new_stop()
        start = self._given_start(form)
        if is_large := self._is_large(form):
            (scouts := Scouts(form.graph, stop, partial(self._show, form), self._steps.without)).begin(start, random)
        with scouts.searching(self._options.workers - 1, self._options.seed) if is_large else contextlib.nullcontext():
            self._leave_if_late()
            presolved = self._presolve(form, stop)
            self._leave_if_late()
            search = self._split_into_blocks(form, presolved, stop)
        self._leave_if_late()
        if start := scouts.best if is_large else start:
            search.offer(*start)
        if self._steps.heuristics and not is_large:
            search.find_first_points(start.spins if start else None, random)
            self._opening = search
        self._leave_if_late()
        return search

    def _leave_if_late(self) -> None:
        self.poll()
        leave_if_stopped()

    def _given_start(self, form: Normalised) -> Find | None:
        if self._start is not None and not form.scaled.is_exact:  # the search might give it up for a worse one
            self._bounds.before(self._start)
        return None if self._start is None else Find(form.spins(self._start), START)

    def _is_large(self, form: Normalised) -> bool:
        is_costly = edge_count(form.graph) > PRESOLVE_COSTLY_EDGES
        return self._steps.heuristics and not self.statement.constraints and is_costly

    def _show(self, form: Normalised, find: Find) -> None:
        self._bounds.offer(form.point(find.spins), Counter([find.finder]))

    def _presolve(self, form: Normalised, stop: Flag) -> Presolved:
        whole = Presolved(form.graph, self.statement.constraints)
        if self.journal.resumed and not self.search:
            return self.journal.resumed.presolved or whole
        if self._steps.allows(PRESOLVE):
            with doing_without(PRESOLVE, self._warnings), charged_to(PRESOLVE):
                presolved = presolve(form.graph, stop, whole.constraints, self._steps.without)
                sizes = order(form.graph), order(presolved.graph), len(presolved.boundaries) - 1
                _log.debug("presolve has turned %d vertices into %d, in %d blocks, by %s", *sizes, presolved.applied)
                return presolved
        return whole

    def _split_into_blocks(self, form: Normalised, presolved: Presolved, stop: Flag) -> Search:
        # A node dropped for the gap would be missing when a later run goes on to optimality.
        prunes_by_gap = not self.journal.is_checkpointing
        return Search(form, presolved, self._steps, stop, self._options.gaps, prunes_by_gap)

    def _branch_and_bound(self, search: Search) -> None:
        roots = []
        if self.search or not self.journal.resumed:
            search.recover_models()
            roots = [choose_root(METHODS, block) for block in search.blocks]
        with self._turn:
            options = self._retire(earlier) if (earlier := self.search) else self._options
            nodes = roots if (resumed := self.journal.resume(search)) is None else resumed
            search.tree = Tree(search.blocks, nodes, search.goal, options, search.stop, self.journal.certificate)
            search.executor = self._executor(search)
            self.search, self._opening = search, None
            if earlier:  # the last checkpoint no longer matches the certificate
                self.journal.tick(search)
        search.executor.run()

    def _finer_form(self, form: Normalised) -> Normalised | None:
        """If the search has ended without an answer, and its point shows that some costs can be capped."""
        if not self._is_unsettled() or self._bounds.is_latest_infeasible:
            return None
        assert self._bounds.latest is not None
        finer, self._start = normalise_around(self.statement, self._bounds.latest), self.answer().point
        return None if finer.scaled.scaling == form.scaled.scaling else finer

    def _compare_near_ties(self, form: Normalised) -> None:
        """The integers cannot tell the best points apart, so list those and compare them exactly."""
        assert self._start is not None
        is_small = self.statement.size <= MOST_DENSE_VARIABLES
        listing = self._list(form, self._start, Fraction(0), MOST_NEAR_TIES) if is_small else None
        if listing is None or listing.count > MOST_NEAR_TIES:
            extent = self.statement.objective.extent
            raise InputError(
                f"the coefficients {extent.largest:.17g} and {extent.smallest:.15g} are too far apart "
                "for an exact answer to this problem; round the small ones or lower the large ones"
            )
        points = form.point(listing.points())
        self._bounds.offer(points[meant_values(self.statement, points)[0].argmin()], Counter([BOUNDING]))
        if listing.tree.is_exhausted:
            self._bounds.conclude()

    def _search_past(self, form: Normalised, infeasible: Point) -> None:
        """The rounding of a constraint has let in this best point, so search with every point judged exactly."""
        if self.statement.size <= MOST_DENSE_VARIABLES:
            stop, window = self._new_stop(), self._in_energy(form, Fraction(0))
            ranks = self._new_ranks(form, 1, window + (window > 0), stop)
            if (known := self.answer().point) is not None:
                ranks.offer(form.spins(known))
            search = self._rank(form, ranks, infeasible, int(strengths(form.graph).sum()), may_refine=False)
            for point in form.point(ranks.points()):
                self._bounds.offer(point, Counter([BOUNDING]))
            if search.tree.is_exhausted and not ranks.is_overrun:
                self._bounds.conclude()
        if self._is_unsettled():
            self._give_up("the best points miss a constraint by less than the error of rounding it to 53 bits")

    def _list(self, form: Normalised, best: Point, distance: Fraction, limit: int) -> Listing:
        """Collect at least the points whose value is within `distance` of the best's, but stop beyond `limit`."""
        whole, window = Presolved(form.graph, self.statement.constraints), self._in_energy(form, distance)
        wanted = form.spins(best), window, limit, partial(self._is_feasible, form)
        return self._search(lambda: Listing(form, whole, self._listing_steps(), self._new_stop(), *wanted))

    def _new_ranks(self, form: Normalised, length: int, window: int, stop: Flag) -> Ranks:
        return Ranks(
            form.graph, partial(self._is_feasible, form) if self.statement.batches else None, length, window, stop
        )

    def _rank(self, form: Normalised, ranks: Ranks, best: Point, doubt: int, may_refine: bool) -> Ranking:
        """Offer the ranks every point that they want. None is more than `doubt` below `best` in energy."""

        def new_search() -> Ranking:
            ranks.stop, whole = self._new_stop(), Presolved(form.graph, self.statement.constraints)
            search = Ranking(form, whole, self._listing_steps(), ranks.stop, ranks, form.spins(best), doubt)
            if not may_refine:
                search.goal.too_coarse_below = -math.inf
            return search

        return self._search(new_search)

    def _listing_steps(self) -> Steps:
        without = {*self._options.without, *self._dropped}
        return steps_for(False, True, self.journal.is_certifying, listing=True, without=without)

    def _is_feasible(self, form: Normalised, spins: Spins) -> bool:
        return not self.statement.batches or self.statement.admits(form.point(spins))

    @staticmethod
    def _in_energy(form: Normalised, distance: Fraction) -> int:
        """Two points whose values are this close are no further apart in energy."""
        return form.gauge.ratio * math.ceil((distance + 2 * form.scaled.error) / form.scaled.unit)

    def _is_unsettled(self) -> bool:
        if self._is_halted:
            return False
        (_, objective, bound, proved), (relative, absolute) = self.answer(), self._options.gaps
        is_near = objective is not None and absolute and abs(objective - bound) <= absolute * (1 + 1e-9)
        return not (
            proved or self.limit_reached or is_near or (relative and relative_gap(objective, bound) <= relative)
        )

    def _retire(self, search: Search) -> Options:
        """Returns the options with what is left of the limit on nodes."""
        self._earlier_nodes += search.tree.nodes
        self._earlier_counts += search.executor.counts()
        self._warnings.update(search.warnings())
        is_void = search.is_refuted or self.journal.is_certifying
        self._proof_names = [] if is_void else self._proof_names + search.proof_names()
        self.journal.begin_anew(search.tree.nodes)
        if self.journal.is_certifying:
            self._bounds.forget_bound()
        limit = self._options.node_limit
        return replace(self._options, node_limit=None if limit is None else limit - self._earlier_nodes)

    @property
    def _is_halted(self) -> bool:
        return bool(self._halt[0])

    def _new_stop(self) -> Flag:
        """A search raises its flag when it ends, so each has its own."""
        self._stop = stop = new_flag()
        if self._is_halted:
            stop[0] = 1
        return stop

    def _executor(self, search: Search) -> Executor:
        if self.client is None or search.steps.listing:
            scheduler = Scheduler(
                search.blocks, search.tree, self._options, partial(PartSolver, METHODS, self._options.without), RIVALS
            )
            return ThreadPool(search.tree, scheduler, self._options, search.steps, self.poll)
        from bqpbb.cluster.coordinator import Coordinator

        return Coordinator(self.client, search, self._options)

    # For the caller's thread

    def halt(self) -> None:
        self._halt[0] = 1
        self._stop[0] = 1
        if self.search:
            self.search.tree.halt(None)

    @contextlib.contextmanager
    def frozen(self) -> Iterator[Search | None]:
        """While this is held, the search, its bound and its certificate stay as they are."""
        with self._turn, self.search.tree.frozen() if self.search else contextlib.nullcontext():
            yield self.search

    def save_if_due(self) -> None:
        with self._turn:
            self.journal.tick(self.search)

    def prepare_answer(self) -> None:
        """So that one is ready if the time runs out before the search."""
        self._bounds.prepare()

    @property
    def answer_seconds(self) -> float:
        """What it takes to bring the search's latest point into an answer."""
        return self._bounds.lift_seconds if self.search and self._bounds.is_behind(self.search) else 0.0

    def answer(self, seconds: float = math.inf) -> Answer:
        """With an earlier point, if the latest would take longer."""
        with self._turn:
            if self._opening and not self.search:
                self._bounds.lift(self._opening, seconds)
            return self._bounds.during(self.search, seconds) if self.search else self._bounds.before(self._start)

    @property
    def has_news(self) -> bool:
        return self.search is not None or self._start is not None or bool(self._bounds.finders)

    @property
    def nodes(self) -> int:
        with self._turn:
            return self._earlier_nodes + (self.search.tree.nodes if self.search else 0)

    @property
    def limit_reached(self) -> Status | None:
        if self._has_given_up or not self.search:
            return Status.INTERRUPTED if self._has_given_up else None
        limit, is_void = self.search.tree.limit_reached, self.search.is_refuted or self._bounds.is_latest_infeasible
        return None if limit == Status.GAP_LIMIT and is_void else limit

    def warnings(self) -> list[str]:
        """Those of the searches; the journal has its own."""
        return sorted(self._warnings.union(self.search.warnings() if self.search else ()))

    def proof_names(self) -> tuple[str, ...]:
        """The reductions and methods on which its bound rests."""
        return tuple(dict.fromkeys(self._proof_names + (self.search.proof_names() if self.search else [])))

    def stats(self) -> dict[str, int]:
        counts = self._earlier_counts + (self.search.counts() if self.search else Counter())
        counts.update(recognition_counts(self.search.blocks if self.search else []))
        counts["earlier_nodes"] = self.journal.earlier_nodes
        counts.update({f"found_by_{name}": count for name, count in self._bounds.finders.items()})
        return {name: int(counts[name]) for name in counters()}
