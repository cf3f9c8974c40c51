"""Every tuning constant. None of them bears on whether a bound is valid, only on how soon it is found.

The relaxation works in units where a typical row of the weights has length 1.
"""

from typing import NamedTuple

# L-BFGS
ARMIJO_SLOPE = 1e-4
BACKTRACK = 0.3
BACKTRACK_TRIES = 6
FIRST_STEP = 0.3
VALUE_NOISE = 2e-7  # float32 noise of the Lagrangian, per variable
LBFGS_PAIRS = 3


class Search(NamedTuple):
    """The local search for one family of cuts."""

    starts: float  # per variable
    steps: int
    least_violation: float


class Rounds(NamedTuple):
    """One round of the relaxation. Counts of cuts and searches are per variable."""

    steps: int = 7  # L-BFGS steps between two multiplier updates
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


ROUNDS = Rounds()
COLD_EFFORT = Effort(8, 60, 10.0)
WARM_EFFORT = Effort(3, 40, 3.5)
CUT_PENALTIES = 0.13, 0.09, 0.035  # of triangles, pentagons and heptagons
EQUALITY_PENALTY = 0.1
PRODUCT_PENALTY = 0.1  # of an inequality times a literal
SIDE_PENALTY = 2.0  # of any other constraint
EQUALITY_STIFFNESS = 2.0  # weight of A'A in the relaxation of a node with equalities
EQUALITY_CONDITIONING = 2.0  # and in its preconditioner
LEAST_RESCALING = 1e-3  # of a cost that is almost constant where the equalities hold
EQUALITY_PROOF_STIFFNESS = 1000.0
CUTS_PER_VARIABLE = 60  # capacity of the pool, for each family
RANK_AT_100, RANK_POWER = 36.0, 0.67  # the rank at 100 variables, and how it grows with their number
RANK_PER_ROOT_SIDE = 0.8  # a node with general constraints starts with at least this times the root of their number
RANK_GROWTH, MOST_RANK = 4, 128
WARM_NOISE = 0.006  # lets a child's vectors leave the span of its parent's
SHOR_STEPS = 12  # steps without cuts that open a cold node

# Proofs
PROOF_MARGIN = 0.0023  # per variable: how far the estimate must pass the target before a proof is tried
PROOF_MARGIN_GROWTH, PROOF_MARGIN_CAP = 1.3, 4.0
PROOF_SOFTNESS = 0.37  # a smaller penalty makes the least eigenvalue converge far sooner
PROOF_TRIES = 8
PROOF_STEPS = 14
PROOF_STIFFNESS = 0.3
BOUND_STEPS = 30  # steps spent on the bound of a node that will branch
FIRST_SHIFT, SHIFT_GROWTH = 0.002, 1.6  # the ladder of diagonal shifts that finds such a bound
SHAPE_BASE = 1.8  # the nearer to 1, the more of a shift goes to the undecided variables
NU_MOST_VARIABLES = 32
NU_RANK = 3

# Branching
BRANCH_SLACK = 1.01
BRANCH_POWER_OF_WEIGHT = 0.8
BRANCH_POWER_OF_CENTRALITY = 0.3

# Reductions at a node
ENUMERATION_VARIABLES = 14  # a node this small is enumerated
EXHAUSTIVE_VARIABLES = 9  # the same for a certificate or a list of optima, where every point is tried
EXHAUSTIVE_CONSTRAINED_VARIABLES = 12  # and with constraints; the format of certificates allows no more
FIELD_DOMINANCE = 0.8  # so is one whose linear terms weigh this much against its couplings
ENUMERATION_WORK = 2000  # per squared variable, before enumeration gives up
FIXING_INTEGRALITY = 0.8  # least mean |X[0, j]| of a warm node at which dual fixing is tried
FIXING_OVERLAP = 0.9  # least |X[i, j]| of a pair that dual fixing tests

# Heuristics
THOROUGH_ROUNDING, QUICK_ROUNDING = (8, 10), (1, 1)  # hyperplanes, and tabu moves per variable after each
TABU_TENURE = (3, 12)
CONSTRAINED_TENURE = (2, 8)
FIRST_PRICE, PRICE_RISE, PRICE_FALL = 1.0, 1.03, 0.97  # of a violated constraint, in typical row lengths
FIRST_SWEEPS = 30  # annealing sweeps for a block's first incumbent
FIRST_SWEEP_WORK = 20_000_000  # and the most edge visits that they may take
HOT, COLD = 0.6, 0.04  # annealing temperatures, in units of a typical row's length

# Presolve
PRESOLVE_PASSES = 30
PRESOLVE_MOST_EDGES, PRESOLVE_MOST_DEGREE = 1_000_000, 50  # a graph beyond both is left to the reductions at nodes
PRESOLVE_COSTLY_EDGES, PRESOLVE_LEAST_YIELD = (
    50_000,
    0.05,
)  # on such a graph a pass must remove this share to be repeated
FLOW_MOST_EDGES = 350_000
FLOW_WORK = 100_000_000  # arc visits of one maximum flow

# Constraints
CONSTRAINED_EFFORT = Effort(25, 200, 25.0)  # of a cold node
IMPLIED_CONFLICTS_PER_VARIABLE = 40
MOST_INEQUALITY_ROWS = 40  # further ones are not multiplied by the variables
SQUARED_RANGE_TERMS = 200_000
PRODUCT_TEST_WORK = 10**10
FIRST_SEARCH_MOVES = 10  # per variable, for the first incumbent
CONTINUOUS_STEPS = 200  # of projected gradient descent on a partition's continuous program
SPECTRAL_MOST_VERTICES = 2000

# Large blocks
LARGE_VARIABLES = 450  # from here a block first gets annealing and Shor's plain bound
DENSE_MOST_VARIABLES = 2500  # a sparse block larger than this stays with the linear program
DENSE_LEAST_FILL = 20  # unless it has an edge for every so many entries of its matrix
ANNEALING_MISSES_PER_VARIABLE = 1 / 1000  # runs double in length until two and this many more have brought nothing
EARLY_SWEEPS, MOST_SWEEPS = 300, 1 << 16
IDLE_SWEEP_WORK = 1_000_000_000  # edge visits of one run by a worker that has no node
SHOR_LANES = 3  # the rank of the plain relaxation, in lanes
SHOR_MOMENTUM = 0.7
SHOR_SWEEPS, SHOR_MOST_BATCHES = 10, 60
SHOR_ACCURACY = 1e-4  # relative gain of a batch of sweeps at which they end
SHOR_FIRST_SHIFT, SHOR_SHIFT_GROWTH = 0.003, 2.5  # as shares of the bound
SHOR_MOST_VARIABLES, SHOR_PIECE = 6000, 800  # a larger block is bounded in pieces
CHOLESKY_PANEL = 192

# The odd-cycle linear program
SPARSE_CLASSES = (
    (140, 5.0),
    (600, 7.5),
)  # a block gets it with at least so many variables, of at most this mean degree
LP_ITERATION_SLICE = 500  # simplex iterations between two looks at the stop flag
CYCLE_VIOLATION = 1e-3
CYCLE_REACH = (64, 1024, 1 << 30)  # vertices that a shortest-path search may settle; the next if too few cycles turn up
CYCLE_WORK = 50_000_000  # settled vertices in one separation
LP_PATIENCE = 30.0  # go on while this many rounds at the present gain would close the node
LP_STALL_ROUNDS = 8  # over which that gain is measured
LP_PATIENT_VARIABLES = 600  # a block k times larger gets k times those rounds, and k * k times the patience
LP_BRANCHING_GAP = 0.005  # of its weight: within this, such a block branches rather than change its method
LP_IDLE_ROUNDS = 3  # after which a slack row leaves
CYCLES_SOUGHT_EVERY = 20  # "too few" is less than one for this many vertices
PROGRAMS_KEPT = 4

# Penalties
PENALTY_LEAST_VARIABLES, PENALTY_MOST_VARIABLES = 16, 400
PENALTY_CONTRAST = 8.0  # least ratio between the weights of a penalty and all lighter ones
PENALTY_MOST_OVERLAP = 3.5  # a variable in many more groups than this looks like a vertex of a random graph
PENALTY_KEPT_SHARE = 16  # one part in this many stays in the bound on points that violate a penalty
PENALTY_BOUND_STEPS = 300

# The tree
WEAKEST_EVERY = 4  # under a limit, every so many nodes the one with the weakest bound is taken
WEAKEST_AFTER = 2_000_000  # but only once nodes times squared variables pass this
NODES_PER_TURN = 32  # before another block has its turn
NEWEST_KEPT_WARM = 32
# For each order of the nodes: open ones give up their warm starts beyond the first size, and beyond the second the
# search only dives.
WARM_START_BYTES = {"depth": 32 << 20, "best": 256 << 20}
OPEN_NODE_BYTES = {"depth": 32 << 20, "best": 256 << 20}

# A cluster
TASK_SECONDS, TASK_SECONDS_PER_WORKER = 1.0, 0.02
SHORT_TASK_SECONDS = 0.1  # while not every worker has a node waiting for it
SHARES_PER_WORKER = 3  # into which the open nodes are divided; a task takes one
MOST_TASK_ROOTS, MOST_TASK_NODES = 32, 5000
CENSUS_SECONDS = 0.5  # between two counts of the workers
CONNECT_SECONDS, WITHDRAWAL_SECONDS = 10.0, 0.2

CONIC_MOST_VARIABLES = 60  # for which `bqpbb bound` calls Clarabel

# Supervision, in seconds
POLL_INTERVAL = 0.02
REPORT_INTERVAL = 0.1
MOST_SAMPLES = 2000  # of a history, which is thinned beyond that
STOP_GRACE = 0.12  # a search that has not halted by then is left to halt by itself
CERTIFICATE_GRACE = 0.4  # longer, since a certificate holds no bound before its search has begun
CHECKPOINT_INTERVAL, CHECKPOINT_SHARE = 1.0, 0.02  # longer, if saving would take more than this share of the time
