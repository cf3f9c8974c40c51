"""Choose methods: one package for each, with its node, its bound, its kernels and its constants."""

from bqpbb.methods.cycles import Cycles
from bqpbb.methods.penalties import HiddenPenalties
from bqpbb.methods.semidefinite import Semidefinite
from bqpbb.methods.shor import ShorOpening
from bqpbb.search.method import Method

METHODS: list[Method] = [
    Semidefinite(),
    Cycles(),
    ShorOpening(),
    HiddenPenalties(),
]
