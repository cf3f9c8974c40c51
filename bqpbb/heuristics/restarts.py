"""Where a local search begins anew: at random, near an elite point, or on the path between two (path relinking)."""

import numpy as np

from bqpbb.heuristics import tuning
from bqpbb.heuristics.elite import differences
from bqpbb.heuristics.landscape import Landscape
from bqpbb.jit.arrays import Spins


def next_start(landscape: Landscape, choices: np.random.Generator) -> Spins:
    elite, draw = landscape.elite, choices.random()
    if not elite.points or draw < tuning.RANDOM_RESTARTS:
        return np.where(choices.random(landscape.size) < 0.5, np.int8(-1), np.int8(1))
    spins = elite.any(choices).spins.copy()
    path = differences(spins, elite.any(choices).spins)
    if len(path) and draw < tuning.RANDOM_RESTARTS + tuning.RELINKED_RESTARTS:
        spins[path[choices.random(len(path)) < 0.5]] *= -1
    else:
        spins[choices.random(len(spins)) < choices.uniform(*tuning.KICKED_SHARE)] *= -1
    return spins
