"""The searches over labels: annealing the items of a stated or a recovered model, on one level or on several."""

import math
from collections.abc import Generator, Iterator
from itertools import cycle

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.labels.coarsening import Level, coarsened, finest_level
from bqpbb.heuristics.labels.cooling import (
    Scale,
    Schedule,
    cool,
    measure,
    random_values,
    typical_change,
    units_of,
)
from bqpbb.heuristics.labels.walk import LEAST, NOTHING, Walk, new_walk
from bqpbb.heuristics.landscape import Landscape, Slice
from bqpbb.jit.arrays import Floats, Ints, RandomState
from bqpbb.jit.random import generator_from
from bqpbb.representations.groups import Grouped
from bqpbb.representations.labelling import can_be_labelled, labelling_of, numbering_of


class _Shared:
    """The block as a labelling, with what the searches have learnt of it."""

    def __init__(self, landscape: Landscape, grouped: Grouped) -> None:
        assert landscape.model
        self.landscape, self.grouped = landscape, grouped
        self.numbering = numbering_of(self.grouped)
        self.labelling = labelling_of(self.grouped, self.numbering)
        self.units = units_of(self.labelling)
        self.setup_work = tuning.LABELLING_WORK * landscape.model.term_count  # The first search pays this.
        self.scale: Scale | None = None
        self._best: tuple[int, Ints | None] = NOTHING, None

    @property
    def sweep_work(self) -> float:
        """This is about the work of one sweep in which a few items move."""
        labelling = self.labelling
        degree = (len(labelling.pairs.weights) + len(labelling.conflicts.weights)) / len(labelling.costs)
        return float((len(labelling.starts) - 1) * (tuning.SWEPT_ITEM_WORK + tuning.SWEPT_ARC_WORK * degree))

    def best_values(self) -> Ints | None:
        """A point of a block with penalties cannot be read as labels, so there only the searches' own count."""
        points, model = self.landscape.elite.points, self.landscape.model
        if points and model and not model.lift:
            return self.numbering.chosen(points[0].spins, self.grouped.zeros)
        return self._best[1]

    def prices_at(self, temperature: float) -> Floats:
        return np.asarray(tuning.FIRST_LABEL_PRICE * temperature / np.abs(self.units))

    def slices(self, walk: Walk, works: Iterator[float]) -> Iterator[Slice]:
        """Hand in the walk's best point at the end, and on the way as often as that costs little."""
        unshown = pending = 0.0
        for work in works:
            unshown, pending = unshown + work, pending + work
            if walk.tally[LEAST] < self._best[0] and unshown > self.landscape.offer_spacing:
                yield self._offer(walk, pending)
                unshown = pending = 0.0
            elif pending >= tuning.SLICE_WORK:
                yield Slice(pending)
                pending = 0.0
        yield self._offer(walk, pending) if walk.tally[LEAST] < NOTHING else Slice(pending)

    def _offer(self, walk: Walk, work: float) -> Slice:
        cost, values = int(walk.tally[LEAST]), walk.best.astype(np.int64)
        if cost <= self._best[0]:
            self._best = cost, values
        spins, energy = self.numbering.spins(values, self.grouped.zeros), self.grouped.terms.constant + 2 * cost
        return self.landscape.slice_with(spins, energy, work + tuning.CALL_WORK)


def _shared(landscape: Landscape) -> _Shared | None:
    """Negating the variables of a group can turn a constraint on products into one that does not suit."""
    assert landscape.views
    grouped = landscape.views.intended_groups
    return _Shared(landscape, grouped) if can_be_labelled(grouped.others) else None


def _prepared(shared: _Shared, random: RandomState) -> Generator[Slice, None, Scale]:
    """The first search descends for a good point at once, and then measures the temperatures."""
    work, shared.setup_work = shared.setup_work, 0.0
    yield Slice(work)
    if not shared.scale:
        labelling, units, start = shared.labelling, shared.units, None
        if len(labelling.conflicts.weights):  # Random labels would take several sweeps to get rid of them.
            start = shared.best_values()
        start = random_values(labelling, generator_from(random)) if start is None else start
        walk = new_walk(labelling, start, np.abs(units))
        hottest = typical_change(labelling, walk)
        walk.prices[:] = shared.prices_at(hottest)

        def settling(temperature: float) -> Iterator[float]:
            schedule = Schedule(temperature, temperature, tuning.FIRM_FALL, tuning.SETTLING_SWEEPS * shared.sweep_work)
            return cool(labelling, walk, units, schedule, random)

        def measuring() -> Iterator[float]:
            shared.scale = scale = yield from measure(labelling, walk, units, hottest, random)
            yield from settling(scale.temperatures[0])

        yield from shared.slices(walk, settling(tuning.DESCENT_TEMPERATURE * hottest))
        yield from shared.slices(walk, measuring())
    assert shared.scale
    return shared.scale


class _Plans:
    """Each round runs the favourite plan, a challenger while runs are short, and a plan from the best point."""

    def __init__(self, plans: tuning.LabelPlans, shared: _Shared) -> None:
        self._plans, self._most_work = plans, tuning.LONGEST_LABEL_RUN * shared.landscape.allowed_work
        self._work = max(plans.first_sweeps * shared.sweep_work, tuning.SLICE_WORK)
        self.cost = NOTHING  # The caller puts the cost here with which each run has ended.

    def __iter__(self) -> Iterator[tuple[tuning.LabelPlan, float, bool]]:
        """Yield each run's plan and work, and whether it starts from the best point."""
        fresh, from_best, _, growth = self._plans
        favourite, challengers, polishers = fresh[0], cycle(fresh), cycle(from_best)
        while True:
            work = min(self._work, self._most_work)
            yield favourite, work, False
            cost, self._work = self.cost, work * growth
            if work < tuning.LONGEST_CHALLENGE * self._most_work:
                challenger = next(plan for plan in challengers if plan != favourite)
                yield challenger, work, False
                favourite = challenger if self.cost < cost else favourite
            yield next(polishers), tuning.POLISHING_SHARE * work, True


def _schedule(plan: tuning.LabelPlan, scale: Scale, work: float) -> Schedule:
    cold = plan.cold * scale.temperature(tuning.COLD_SHARE)
    return Schedule(max(scale.temperature(plan.hot), cold), cold, plan.fall, work)


def _annealing(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    if not (shared := landscape.derived(_shared)):
        return
    scale = yield from _prepared(shared, random)
    labelling, choices, plans = shared.labelling, generator_from(random), _Plans(tuning.LABEL_PLANS, shared)
    for plan, work, is_from_best in plans:
        schedule, start = _schedule(plan, scale, work), shared.best_values() if is_from_best else None
        start = random_values(labelling, choices) if start is None else start
        walk = new_walk(labelling, start, shared.prices_at(schedule.hot))
        yield from shared.slices(walk, cool(labelling, walk, shared.units, schedule, random))
        plans.cost = int(walk.tally[LEAST])


def _multilevel(landscape: Landscape, random: RandomState) -> Iterator[Slice]:
    """Merge items that attract each other, anneal the coarsest labelling, and refine it on each finer level.

    This is the scheme of METIS and of the Louvain method. A run from the best point merges only items that agree there.
    """
    if not (shared := landscape.derived(_shared)):
        return
    scale = yield from _prepared(shared, random)
    choices, finest = generator_from(random), finest_level(shared.labelling)
    for run, (plan, work, is_from_best) in enumerate(plans := _Plans(tuning.MULTILEVEL_PLANS, shared)):
        levels = [finest._replace(values=shared.best_values() if is_from_best else None)]
        while coarser := coarsened(levels[-1], plan.mass, choices):
            yield Slice(levels[-1].coarsening_work)
            levels.append(coarser)
        if len(levels) == 1 and not run:
            return
        walk = yield from _refined(shared, levels, _schedule(plan, scale, work), scale, choices, random)
        plans.cost = int(walk.tally[LEAST])


def _refined(
    shared: _Shared,
    levels: list[Level],
    schedule: Schedule,
    scale: Scale,
    choices: np.random.Generator,
    random: RandomState,
) -> Generator[Slice, None, Walk]:
    """Only the finest level has to meet the constraints. The others pass on their last labels and prices."""
    values, prices, finest = levels[-1].values, shared.prices_at(schedule.hot), levels[0]
    total = sum(math.sqrt(len(level.masses)) for level in levels)
    while True:
        level = levels.pop()
        labelling, hot = level.labelling, schedule.hot
        if values is None:
            values, hot = random_values(labelling, choices), scale.temperature(tuning.COARSEST_SHARE)
        walk, heat = new_walk(labelling, values, prices), level.strength / finest.strength
        work = schedule.work * math.sqrt(len(level.masses)) / total
        scaled = Schedule(heat * hot, heat * schedule.cold, schedule.fall, work, must_hold=level is finest)
        works = cool(labelling, walk, units_of(labelling), scaled, random)
        if level is finest:
            yield from shared.slices(walk, works)
            return walk
        yield from map(Slice, works)
        values, prices = level.finer_values(walk.values), walk.prices


def _is_stated(landscape: Landscape) -> bool:
    return landscape.has_labels and landscape.constraints is not None


def _is_recovered(landscape: Landscape) -> bool:
    return landscape.has_labels and landscape.constraints is None


def _may_merge(landscape: Landscape) -> bool:
    has_pairs = landscape.model is not None and not landscape.model.is_linear
    return has_pairs and landscape.has_labels and landscape.size >= tuning.LEAST_MULTILEVEL_VARIABLES


def _wait(landscape: Landscape) -> float:
    return tuning.LABELLED_TERM_WORK * landscape.constraint_terms


def _multilevel_wait(landscape: Landscape) -> float:
    return _wait(landscape) + tuning.MULTILEVEL_WAIT * landscape.arcs


GROUP_MOVES = Heuristic("group_moves", _is_stated, _annealing, tuning.GROUP_SHARES, False, wait=_wait)
MODEL_MOVES = Heuristic("model_moves", _is_recovered, _annealing, tuning.GROUP_SHARES, False, wait=_wait)
MULTILEVEL = Heuristic("multilevel", _may_merge, _multilevel, tuning.MULTILEVEL_SHARES, False, wait=_multilevel_wait)
