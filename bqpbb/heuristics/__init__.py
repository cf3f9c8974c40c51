"""Good points, without proof."""

from bqpbb.heuristics.annealing import ANNEALING, REHEATING
from bqpbb.heuristics.chains import CHAINS
from bqpbb.heuristics.constrained.priced_chains import PRICED_CHAINS
from bqpbb.heuristics.constrained.priced_tabu import PRICED_TABU
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.neighbourhoods import NEIGHBOURHOODS
from bqpbb.heuristics.tabu import TABU
from bqpbb.heuristics.tempering import TEMPERING

HEURISTICS: list[Heuristic] = [
    TABU,
    ANNEALING,
    CHAINS,
    REHEATING,
    TEMPERING,
    PRICED_TABU,
    PRICED_CHAINS,
    NEIGHBOURHOODS,
]
