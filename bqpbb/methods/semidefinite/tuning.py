"""The constants of the semidefinite method. None bears on whether a bound is valid, only on how soon it is found.

The relaxation works in units where a typical row of the weights has length 1.
"""

from typing import NamedTuple

# L-BFGS
ARMIJO_SLOPE = 1e-4
BACKTRACK = 0.3
BACKTRACK_TRIES = 6
FIRST_STEP = 0.3
LBFGS_PAIRS, CONSTRAINED_LBFGS_PAIRS = 2, 3

# Fixed point
FIXED_HEADROOM = 0.7  # of the range, for the largest weight
FIXED_LEAST_STRENGTH = 16.0  # that the gradient has room for
FIXED_MOST_LOSS = 0.02  # per variable, from the estimate to a bound; on dense problems it is a third of that
FIXED_LEAST_STEPS = 1500  # from 0 to 1


class Search(NamedTuple):
    """The local search for one family of cuts."""

    starts: float  # per variable
    steps: int
    least_violation: float


NO_SEARCH, NEVER_VIOLATED = Search(0.0, 1, 1.0), 9.0  # the settings with which a family of cuts is switched off


class Rounds(NamedTuple):
    """One round of the relaxation. Counts of cuts and searches are per variable."""

    steps: int = 7  # L-BFGS steps between two multiplier updates
    first_steps: int = 7  # of a node, before it has new cuts
    stride: float = 1.3  # over-relaxation of that update
    cut_stiffness: float = 0.13  # how much a cut's penalty counts in the preconditioner
    triangles: float = 6.0
    least_triangle: float = 0.028  # half the violation that admits a triangle
    pentagons: Search = Search(4.8, 8, 0.085)
    heptagons: Search = Search(1.0, 7, 0.12)
    smoothing: float = 0.5  # weight of the past in the gain per round
    nearly_integral: float = 0.9  # mean |X[0, j]| from which the optimality test is tried
    integral_rounds: int = 12  # rounds granted to such a node whatever its gain


class Effort(NamedTuple):
    """How long a node is tightened before it branches."""

    least_rounds: int
    most_rounds: int
    patience: float  # go on while this many rounds at the present gain would close the node


class Proving(NamedTuple):
    """The descent that leads to a proof."""

    margin: float  # per variable: how far the estimate must pass the target before a proof is tried
    most_margin: float  # to which that grows when proofs fail
    least_lead: float  # a proof is given up once the estimate passes the target by less
    softness: float  # a smaller penalty makes the least eigenvalue converge far sooner
    stiffness: float  # as `Rounds.cut_stiffness`
    steps: tuple[int, int]  # before the first try, and between two
    tries: int


class Regime(NamedTuple):
    """What suits one kind of arithmetic."""

    rounds: Rounds
    cut_penalties: tuple[float, float, float]  # of triangles, pentagons and heptagons
    proving: Proving
    noise: float  # of the Lagrangian, per variable


IN_FLOAT32 = Regime(Rounds(), (0.13, 0.09, 0.035), Proving(0.0023, 0.0092, 0.0, 0.37, 0.3, (14, 14), 8), 2e-7)
IN_FIXED_POINT = Regime(  # where cuts cost less, and proofs are tilted
    Rounds(
        steps=6,
        first_steps=9,
        cut_stiffness=0.14,
        triangles=11.0,
        least_triangle=0.017,
        pentagons=Search(10.0, 8, 0.078),
        heptagons=Search(1.8, 10, 0.095),
        smoothing=0.55,
        nearly_integral=0.92,
    ),
    (0.106, 0.053, 0.025),
    Proving(0.00145, 0.15, 0.0003, 0.54, 0.15, (18, 6), 10),
    1e-4,
)
COLD_EFFORT = Effort(8, 60, 14.0)
WARM_EFFORT = Effort(3, 40, 3.0)
OCCUPIED_EFFORT = Effort(3, 3, 0.0)  # of a node that holds a point of a list
SHARED_TIES = 12  # on which such a node branches at once
EQUALITY_PENALTY = 0.1
PRODUCT_PENALTY = 0.1  # of an inequality times a literal
SIDE_PENALTY = 2.0  # of any other constraint
EQUALITY_STIFFNESS = 2.0  # weight of A'A in the relaxation of a node with equalities
EQUALITY_CONDITIONING = 2.0  # and in its preconditioner
LEAST_RESCALING = 1e-3  # of a cost that is almost constant where the equalities hold
EQUALITY_PROOF_STIFFNESS = 1000.0
ENTRY_BYTES = 40  # that a thread needs for each entry of a node's matrix, in all its arrays together
CUTS_PER_VARIABLE = 60  # capacity of the pool, for each family
RANK, CONSTRAINED_RANK = (43.0, 0.77), (36.0, 0.67)  # at 100 variables, and the power by which it grows with them
RANK_PER_ROOT_SIDE = 0.8  # a node with general constraints starts with at least this times the root of their number
RANK_GROWTH, MOST_RANK = 4, 128
WARM_NOISE = 0.007  # lets a child's vectors leave the span of its parent's
SHOR_STEPS = 15  # steps without cuts that open a cold node

# Proofs
PROOF_MARGIN_GROWTH = 1.3
MULTIPLIER_BITS = 16  # of a cut, in float32 arithmetic
BOUND_STEPS = 30  # steps spent on the bound of a node that will branch
FIRST_SHIFT, SHIFT_GROWTH = 0.002, 1.6  # the ladder of diagonal shifts that finds such a bound
SHAPE_BASE = 1.8  # the nearer to 1, the more of a shift goes to the undecided variables
SHARP_REACH = 0.0005  # per variable: how near the target the estimate must be for the sharp test
NU_MOST_VARIABLES = 32
NU_RANK = 3

# The tilt of the cost. In a proof its price is a share of the estimate's lead over the target.
FIRST_TILT, LATER_TILT = 0.17, 0.65
TILT_RANGE = 0.35, 0.8  # outside it, the price is set anew
BOUND_TILT = 0.0017  # per variable: the price in the bound of a node that will branch
TILT_SPREAD = 0.23  # the eigenvalue of X up to which a direction counts as unused
MOST_TILT = 0.05  # by which such a direction is lifted

# Branching
BRANCH_SLACK = 1.01
BRANCH_POWER_OF_WEIGHT = 1.0
BRANCH_POWER_OF_CENTRALITY = 0.3

# Reductions at a node
ENUMERATION_VARIABLES = 14  # a node this small is enumerated
EXHAUSTIVE_VARIABLES = 9  # the same for a certificate or a list of optima, where every point is tried
EXHAUSTIVE_CONSTRAINED_VARIABLES = 12  # and with constraints; the format of certificates allows no more
FIELD_DOMINANCE = 0.8  # so is one whose linear terms weigh this much against its couplings
ENUMERATION_WORK = 2000  # per squared variable, before enumeration gives up
ENUMERATION_SLICE = 1 << 20
FIXING_INTEGRALITY = 0.88  # least mean |X[0, j]| of a warm node at which dual fixing is tried
FIXING_OVERLAP = 0.9  # least |X[i, j]| of a pair that dual fixing tests

# Rounding
THOROUGH_ROUNDING, QUICK_ROUNDING = (8, 10), (1, 1)  # hyperplanes, and tabu moves per variable after each
TABU_TENURE = (3, 12)

# Constraints
CONSTRAINED_EFFORT = Effort(25, 200, 25.0)  # of a cold node
EARLY_BOUND_VARIABLES = 450  # from here such a node reports a bound before its rounds

REPAIR_WORK = 20e6  # the most for one rounded point


class Work(NamedTuple):
    """What steps cost, in the scheduler's units."""

    enumeration_step: float = 4.0
    rounding: float = 0.2  # for each move and variable

    def contraction(self, size: int, arcs: int, has_constraints: bool) -> float:
        return 100_000 + 2.0 * arcs + 500_000 * has_constraints

    def relaxation(self, size: int, rank: int, terms: int, evaluations: int, rounds: int) -> float:
        return evaluations * (size * (150 + 0.03 * size * rank) + terms * (2 + 0.06 * rank)) + rounds * size**2 * (
            10 + 0.02 * size
        )


WORK = Work()
SLICE_WORK = 10e6  # of the rounds, before the heuristics may have their turn

# Choosing this method
SPARSE_MOST_VARIABLES = 2500  # a larger block is left to other methods
LEAST_FILL = 20  # unless it has an edge for every so many entries of its matrix
LEAST_SECONDS, VARIABLES_PER_DOUBLING = 1e-3, 12  # of the time that a proof is likely to take
RECOVERED_VARIABLES_PER_DOUBLING = 17
