"""Choose methods: one package for each, with its node, its bound, its kernels and its constants."""

from bqpbb.methods.choices import CHOICES, GROUP_ELIMINATION
from bqpbb.methods.cpsat import CPSAT
from bqpbb.methods.cycles import Cycles
from bqpbb.methods.elimination import ELIMINATION
from bqpbb.methods.gray_code import GRAY_CODE
from bqpbb.methods.integers import ConvexIntegers
from bqpbb.methods.linear import LINEAR, Linear
from bqpbb.methods.matching import Matching
from bqpbb.methods.mini_buckets import MINI_BUCKETS
from bqpbb.methods.patterns import PATTERNS
from bqpbb.methods.plain_bounds import PLAIN_BOUNDS
from bqpbb.methods.semidefinite import Semidefinite
from bqpbb.methods.shor import ShorOpening
from bqpbb.methods.sparse_semidefinite import SparseSemidefinite
from bqpbb.methods.stable_sets import StableSets
from bqpbb.methods.subset_sums import HALVES, TABLE
from bqpbb.search.method import Method
from bqpbb.search.sharing.race import Rival

__all__ = ["CPSAT", "METHODS", "RIVALS"]

METHODS: list[Method] = [
    Semidefinite(),
    SparseSemidefinite(),
    Cycles(),
    Matching(),
    ShorOpening(),
    StableSets(),
    ConvexIntegers(),
    Linear(),
]

RIVALS: list[Rival] = [
    GRAY_CODE,
    TABLE,
    HALVES,
    ELIMINATION,
    MINI_BUCKETS,
    PLAIN_BOUNDS,
    CHOICES,
    GROUP_ELIMINATION,
    PATTERNS,
    LINEAR,
    CPSAT,
]
