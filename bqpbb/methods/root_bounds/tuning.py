"""The constants of the plain bounds. Work is in units of about a nanosecond."""

# The main subsolver has this much work first. Beside a larger model they begin at once.
WAIT, WAITED_MOST_VARIABLES = 100e6, 300
UNCONSTRAINED_WAIT = 500e6
HEAD_START = 500e6
LARGE_VARIABLES, SECONDS_PER_EDGE = 450, 1e-7  # From this size a block first gets Shor's bound, which takes so long.
ROOF_MOST_EDGES, ROOF_EDGE_WORK = 350_000, 300.0
WEAK_BOUND_SHARE = 0.4  # A bound that seldom helps may take this share of the longest set-up that is allowed.
MOST_CERTIFIED_VARIABLES = 2500  # With a certificate a larger block is bounded in pieces, which are quick to check.
EIGENVALUE_MOST_VARIABLES, EIGENVALUE_WORK = 1200, 0.06  # The latter is for each variable cubed.
MOST_FACILITIES, ASSIGNMENT_WORK = 70, 40.0  # The latter is for each entry.
TERMWISE_WORK = 30.0  # This is for each term.

# The continuous relaxation
LEAST_LINEAR_TERMS = 30_000
LEAST_SQUARED_SHARE = 0.5  # An objective is taken for not convex if a smaller share of its variables has a square.
NEARLY_DOMINANT = 0.999  # Squares that are this share of what diagonal dominance needs are raised to that.
CONVEX_SHIFTS = 1e-7, 1e-3  # The squares are raised by these shares in turn, until a factorisation succeeds.
MOST_FACTORISED, FACTORISATION_WORK = 4000, 0.02  # The latter is for each variable cubed.
STIFFNESS, LINEAR_STIFFNESS = 0.2, 6.0  # The rows are so many times as stiff as the objective is curved, or steep.
FIRST_CHECKED_SWEEP, CHECK_SPACING, MOST_SWEEPS = 10.0, 1.3, 1000
RELAXATION_GAP = 1e-5
CONVEXITY_WORK, RELAXATION_SETUP_WORK, TANGENT_WORK = 40.0, 60.0, 3.0  # They are for each term.
SWEEP_CALL_WORK, CACHED_STEP_WORK, UNCACHED_STEP_WORK = 20_000.0, 1.2, 2.5
CACHED_VARIABLES = 15_000  # Up to so many, the processor's cache holds the work.
