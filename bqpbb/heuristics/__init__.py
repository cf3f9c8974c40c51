"""Good points, without proof."""

from bqpbb.heuristics.constrained.gate_moves import GATE_MOVES
from bqpbb.heuristics.constrained.priced_chains import PRICED_CHAINS
from bqpbb.heuristics.constrained.priced_tabu import PRICED_TABU
from bqpbb.heuristics.constrained.relation_moves import RELATION_MOVES
from bqpbb.heuristics.heuristic import Heuristic
from bqpbb.heuristics.labels.searches import GROUP_MOVES, MODEL_MOVES, MULTILEVEL
from bqpbb.heuristics.neighbourhoods import NEIGHBOURHOODS
from bqpbb.heuristics.replicas.annealing import ANNEALING, REHEATING
from bqpbb.heuristics.replicas.tempering import TEMPERING
from bqpbb.heuristics.walks.chains import CHAINS
from bqpbb.heuristics.walks.tabu import TABU

HEURISTICS: list[Heuristic] = [
    TABU,
    ANNEALING,
    CHAINS,
    REHEATING,
    TEMPERING,
    RELATION_MOVES,
    GATE_MOVES,
    GROUP_MOVES,
    MODEL_MOVES,
    MULTILEVEL,
    PRICED_TABU,
    PRICED_CHAINS,
    NEIGHBOURHOODS,
]
