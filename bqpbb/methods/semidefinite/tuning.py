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
FIXED_HEADROOM = 0.7  # The largest weight takes this share of the range.
FIXED_LEAST_STRENGTH = 16.0  # The gradient has room for at least this strength.
# A bound may fall this far short of the estimate, for each variable. On dense problems it falls a third of that.
FIXED_MOST_LOSS = 0.02
FIXED_MOST_LOSS_WITH_ROWS = 0.1  # With linear constraints, the estimate overshoots more in any arithmetic.
FIXED_LEAST_STEPS = 1500  # There are at least so many steps from 0 to 1.


class Search(NamedTuple):
    """The local search for one family of cuts."""

    starts: float  # There are so many for each variable.
    steps: int
    least_violation: float


NO_SEARCH, NEVER_VIOLATED = Search(0.0, 1, 1.0), 9.0  # These settings switch a family of cuts off.


class Rounds(NamedTuple):
    """One round of the relaxation. Counts of cuts and searches are per variable."""

    steps: int = 7  # So many L-BFGS steps lie between two updates of the multipliers.
    first_steps: int = 7  # A node takes so many before it has new cuts.
    stride: float = 1.3  # This is the over-relaxation of that update.
    cut_stiffness: float = 0.13  # A cut's penalty counts so much in the preconditioner.
    triangles: float = 6.0
    least_triangle: float = 0.028  # This is half the violation that admits a triangle.
    pentagons: Search = Search(4.8, 8, 0.085)
    heptagons: Search = Search(1.0, 7, 0.12)
    smoothing: float = 0.5  # This is the weight of the past in the gain per round.
    nearly_integral: float = 0.9  # The optimality test is tried from this mean of |X[0, j]|.
    integral_rounds: int = 12  # Such a node has so many rounds, whatever its gain.


class Effort(NamedTuple):
    """How long a node is tightened before it branches."""

    least_rounds: int
    most_rounds: int
    patience: float  # It goes on while so many rounds at the present gain would close the node.


class Proving(NamedTuple):
    """The descent that leads to a proof."""

    margin: float  # The estimate must pass the cutoff by this much for each variable before a proof is tried.
    most_margin: float  # The margin grows up to this when proofs fail.
    least_lead: float  # A proof is given up once the estimate passes the cutoff by less.
    softness: float  # A smaller penalty makes the least eigenvalue converge far sooner.
    stiffness: float  # This is like `Rounds.cut_stiffness`.
    steps: tuple[int, int]  # So many come before the first try, and so many between two.
    tries: int


class Regime(NamedTuple):
    """The settings that suit one kind of arithmetic."""

    rounds: Rounds
    cut_penalties: tuple[float, float, float]  # They are those of triangles, pentagons and heptagons.
    proving: Proving
    noise: float  # The Lagrangian has this much noise for each variable.


IN_FLOAT32 = Regime(Rounds(), (0.13, 0.09, 0.035), Proving(0.0023, 0.0092, 0.0, 0.37, 0.3, (14, 14), 8), 2e-7)
IN_FIXED_POINT = Regime(  # In fixed point, cuts cost less and proofs are tilted.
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
WITH_ROWS_IN_FIXED_POINT = IN_FIXED_POINT._replace(  # A child needs longer to satisfy its rows again.
    rounds=IN_FIXED_POINT.rounds._replace(steps=5, first_steps=12, triangles=7.0, integral_rounds=4)
)
COLD_EFFORT = Effort(8, 60, 14.0)
WARM_EFFORT = Effort(3, 40, 3.0)
OCCUPIED_EFFORT = Effort(3, 3, 0.0)  # This is for a node that holds a point of a list.
SHARED_TIES = 12  # Such a node branches on so many ties at once.
# Of each pair, the first is for a node with only linear constraints, and the second for one with general ones too.
EQUALITY_PENALTY = 0.17, 0.1
EQUALITY_CONDITIONING = 4.0, 2.0  # This is the weight of A'A in the preconditioner.
PRODUCT_PENALTY = 0.1  # This is for an inequality times a literal (RLT).
SIDE_PENALTY = 2.0  # This is for any other constraint.
TIGHT_INEQUALITIES = 0.25  # Up to so many for each variable are treated like equalities when the cost is scaled.
EQUALITY_STIFFNESS = 2.0  # This is the weight of A'A in the relaxation of a node with equalities.
FEW_EQUALITIES = 0.05  # Up to so many for each variable, that weight also makes up for the cost's least eigenvalue.
KRYLOV_STEPS = 6  # So many products estimate that eigenvalue.
LEAST_RESCALING = 1e-3  # This limits the rescaling of a cost that is almost constant where the equalities hold.
EQUALITY_PROOF_STIFFNESS = 1000.0
ENTRY_BYTES = 40  # A thread needs so many for each entry of a node's matrix, in all its arrays together.
CUTS_PER_VARIABLE = 60  # This is the capacity of the pool, for each family.
# These are the rank at 100 variables, and the power by which it grows with them.
RANK, RANK_WITH_SIDES = (43.0, 0.77), (36.0, 0.67)
RANK_PER_ROOT_SIDE = 0.8  # A node with general constraints starts with at least this times the root of their number.
RANK_GROWTH, MOST_RANK = 4, 128
WARM_NOISE = 0.007  # It lets a child's vectors leave the span of its parent's.
MOST_FIRST_MEAN = 0.99  # Under equalities, a cold node starts with no |X[0, j]| above this.
SHOR_STEPS = 15  # So many steps without cuts open a cold node.

# Proofs
PROOF_MARGIN_GROWTH = 1.3
MULTIPLIER_BITS = 16  # A cut's multiplier has so many in float32 arithmetic.
BOUND_STEPS = 30  # So many steps are spent on the bound of a node that will branch.
FIRST_SHIFT, SHIFT_GROWTH = 0.002, 1.6  # This ladder of diagonal shifts finds such a bound.
SHAPE_BASE = 1.8  # The nearer this is to 1, the more of a shift goes to the undecided variables.
SHARP_REACH = 0.0005  # For the sharp test, the estimate must be this near the cutoff for each variable.
NU_MOST_VARIABLES = 32
NU_RANK = 3

# The tilt of the cost. In a proof its price is a share of the estimate's lead over the cutoff.
FIRST_TILT, LATER_TILT = 0.17, 0.65
TILT_RANGE = 0.35, 0.8  # Outside this range, the price is set anew.
BOUND_TILT = 0.0017  # This is the price for each variable, in the bound of a node that will branch.
TILT_SPREAD = 0.23  # This is the eigenvalue of X up to which a direction counts as unused.
MOST_TILT = 0.05  # Such a direction is lifted by at most this.

# Branching
BRANCH_SLACK = 1.01
SYMMETRIC_LEAST_VARIABLES = 60  # A smaller root ends too soon for a look at its symmetries to pay.
BRANCH_POWER_OF_WEIGHT = 1.0
BRANCH_POWER_OF_CENTRALITY = 0.3

# Reductions at a node
ENUMERATION_VARIABLES = 14  # A node this small is enumerated.
EXHAUSTIVE_VARIABLES = 9  # In a list, every point of a node this small is tried.
EXHAUSTIVE_CONSTRAINED_VARIABLES = 12  # This is the same with constraints.
CERTIFIED_VARIABLES = 22  # With a certificate no larger node is enumerated, since the checker tries all its points.
FIELD_DOMINANCE = 0.8  # A node is also enumerated if its linear terms weigh this much against its couplings.
ENUMERATION_WORK = 2000  # Enumeration gives up after so many steps for each squared variable.
ENUMERATION_SLICE = 1 << 20
FIXING_INTEGRALITY = 0.88  # Dual fixing is tried at a warm node from this mean of |X[0, j]|.
FIXING_OVERLAP = 0.9  # It tests the pairs with at least this |X[i, j]|.

# The search of the dual ellipsoid
ELLIPSOID_WORK = 6e6  # It starts if a sample promises that it takes no more than this.
INTEGRAL_ELLIPSOID_WORK = 30e6  # This holds instead at a nearly integral node, whose bound rises slowly by branching.
ELLIPSOID_OVERRUN = 3.0  # It is given up after that multiple of the promised limit.
ELLIPSOID_SAMPLE = 0.002  # The size of the sample is this times the root of the limit.
ELLIPSOID_MOST_VARIABLES = 600  # A larger factorisation would outlast a slice.

# Rounding
# These count the hyperplanes, and the tabu moves for each variable after each.
THOROUGH_ROUNDING, QUICK_ROUNDING = (8, 10), (1, 1)
TABU_TENURE = (3, 12)

# Constraints
CONSTRAINED_EFFORT = Effort(25, 200, 25.0)  # This is for a cold node with general constraints.
EFFORT_WITH_ROWS = Effort(12, 200, 20.0)  # This is for one whose constraints are all linear.
SETTLING_ROUNDS = 8  # While the estimate overshoots, so many rounds lie between two tries of a proof.
EARLY_BOUND_VARIABLES = 450  # From this size, such a node reports a bound before its rounds.

REPAIR_WORK = 20e6  # One rounded point gets at most this much.


class Work(NamedTuple):
    """What the steps cost, in units of about a nanosecond."""

    enumeration_step: float = 4.0
    rounding: float = 0.2  # This is for each move and variable.
    offer: float = 50_000

    def factorisation(self, size: int) -> float:
        return 30_000 + size**2 * (3 + 0.03 * size)

    def ellipsoid_step(self, size: int, rows: int) -> float:
        return 25 + 0.05 * size + 1.0 * rows

    def contraction(self, size: int, arcs: int, has_constraints: bool) -> float:
        return 100_000 + 2.0 * arcs + 500_000 * has_constraints

    def relaxation(self, size: int, rank: int, terms: int, evaluations: int, rounds: int) -> float:
        return evaluations * (size * (150 + 0.03 * size * rank) + terms * (2 + 0.06 * rank)) + rounds * size**2 * (
            10 + 0.02 * size
        )


WORK = Work()
SLICE_WORK = 10e6  # The rounds run this long before the loop may choose other work.

# Choosing this method
SPARSE_MOST_VARIABLES = 2500  # A larger block is left to other methods.
LEAST_FILL = 20  # A block with an edge for every so many entries of its matrix is not.
LEAST_SECONDS, VARIABLES_PER_DOUBLING = 1e-3, 12  # These give the time that a proof is likely to take.
RECOVERED_VARIABLES_PER_DOUBLING = 17

# The set-up takes this for each term of a constraint, for each entry of the matrix, and for each entry and equality.
SETUP_WORK = 2000.0, 300.0, 1.0
