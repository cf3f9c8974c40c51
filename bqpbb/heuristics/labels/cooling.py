"""One run of the annealing over labels, and the temperatures that suit a labelling."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.labels.moves import Stage, anneal
from bqpbb.heuristics.labels.walk import BAD_LOADS, BAD_PAIRS, NOTHING, UPHILL, VISITS, WORK, Walk
from bqpbb.heuristics.temperature import LOSSES
from bqpbb.jit.arrays import Floats, Ints, RandomState
from bqpbb.representations.labelling import Labelling


class Scale(NamedTuple):
    """At these rising temperatures, the walk has gone uphill so often, as a share of how often it does when hot."""

    temperatures: Floats
    shares: Floats

    def temperature(self, share: float) -> float:
        return float(np.exp(np.interp(np.log(share), np.log(self.shares), np.log(self.temperatures))))


class Schedule(NamedTuple):
    hot: float
    cold: float
    fall: float  # The prices fall so until the last part of the run, in which they hardly do.
    work: float
    must_hold: bool = True  # If so, the run goes on for a while as long as a constraint is violated.


def units_of(labelling: Labelling) -> Floats:
    """Return the typical use of each resource, which is negated if some use is negative, and 1 for the conflicts."""
    starts, weights = labelling.users.starts, labelling.users.weights
    sums, negatives = (np.diff(np.append(0, np.cumsum(part))[starts]) for part in (np.abs(weights) * 1.0, weights < 0))
    return np.append(np.maximum(sums / np.diff(starts).clip(1), 1) * np.where(negatives, -1, 1), 1.0)


def random_values(labelling: Labelling, choices: np.random.Generator) -> Ints:
    return choices.integers(labelling.starts[:-1], labelling.starts[1:])


def typical_change(labelling: Labelling, walk: Walk) -> float:
    changes = np.abs(walk.fields - walk.fields[walk.values][labelling.items])
    return float(changes.sum(dtype=float) / max(np.count_nonzero(changes), 1)) or 1.0


def measure(
    labelling: Labelling, walk: Walk, units: Floats, temperature: float, random: RandomState
) -> Generator[float, None, Scale]:
    """Cool quickly from this temperature until the walk is frozen, and note how it moves on the way."""
    tally, visits = walk.tally, max(len(walk.values), tuning.MEASURED_VISITS)
    temperatures, shares = list[float](), list[float]()
    while len(shares) < tuning.MOST_MEASURED_STAGES and (not shares or shares[-1] > tuning.FROZEN_SHARE * max(shares)):
        began, tally[UPHILL] = int(tally[VISITS]), 0
        stage = Stage(temperature, tuning.FIRM_FALL, tally[WORK] + visits * tuning.MOST_VISIT_WORK, began + visits)
        yield from _run(labelling, walk, units, stage, random)
        temperatures.append(temperature)
        shares.append(int(tally[UPHILL]) / max(int(tally[VISITS]) - began, 1))
        temperature *= tuning.MEASURED_COOLING
    rising = np.maximum.accumulate(np.array(shares[::-1]) + 0.5 / visits)
    return Scale(np.array(temperatures[::-1]), rising / rising[-1])


def cool(labelling: Labelling, walk: Walk, units: Floats, schedule: Schedule, random: RandomState) -> Iterator[float]:
    """Yield the work of each slice. The temperature falls with the work done."""
    (hot, cold, fall, work, must_hold), tally = schedule, walk.tally
    if not tally[VISITS]:  # The walk's set-up has not been charged yet.
        yield int(tally[WORK]) + tuning.CALL_WORK + tuning.NEW_WALK_WORK * len(labelling.costs)
    began, stages = int(tally[WORK]), max(math.ceil(work / tuning.SLICE_WORK), tuning.FEWEST_LABEL_STAGES)
    for number in range(stages * tuning.MOST_OVERRUN):
        share = number / stages
        if share >= 1 and not (must_hold and (tally[BAD_LOADS] or tally[BAD_PAIRS])):
            return
        temperature = cold + (hot - cold) * max(1 - share / tuning.QUENCHED_FROM, 0) ** tuning.COOLING_POWER
        temperature *= tuning.QUENCH if share >= tuning.QUENCHED_FROM else 1
        is_firm = must_hold and share >= tuning.LABELS_FIRM_FROM
        end = began + int(work * (number + 1) / stages)
        yield from _run(
            labelling, walk, units, Stage(temperature, tuning.FIRM_FALL if is_firm else fall, end, NOTHING), random
        )


def _run(labelling: Labelling, walk: Walk, units: Floats, stage: Stage, random: RandomState) -> Iterator[float]:
    tally = walk.tally
    while (before := int(tally[WORK])) < stage.work and tally[VISITS] < stage.visits:
        part = stage._replace(work=int(min(stage.work, before + tuning.SLICE_WORK)))
        anneal(labelling, walk, units, part, LOSSES, random)
        yield int(tally[WORK]) - before + tuning.CALL_WORK
