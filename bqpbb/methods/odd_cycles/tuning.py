"""The constants of the odd-cycle linear program."""

SPARSE_CLASSES = ((140, 5.0), (600, 7.5))  # It suits at least so many variables, of at most this mean degree.
SECONDS_PER_SQUARED_EDGE, MOST_SECONDS = 1e-7, 1e5  # These give the time that a proof is then likely to take.
HANDOVER_VARIABLES = 2500  # A stalled node with no more may go to the dense method.
# Within this share of the weight the simplex takes over, and a large block keeps its subsolver.
LP_BRANCHING_GAP = 0.005
REBUILT_SHARE = 0.8  # A node with no more than this share of its program's variables is presolved.
PROGRAMS_KEPT = 4

# Separation
# A shortest-path search may settle so many vertices. The next number applies if too few cycles turn up.
CYCLE_REACH = (32, 256, 1 << 30)
CYCLES_SOUGHT_EVERY = 20  # "Too few" is less than one for this many vertices.
CYCLE_WORK = 100_000_000  # One separation looks at so many arcs at most.
CYCLE_ROOM = 64  # It has room for so many terms for each vertex.
HUB_LEAD = 8.0  # A hub has so many times the mean degree.

# The first-order method
FIRST_STEP, STEP_DECAY, SETTLED_ROUNDS = 0.5, 0.7, 100
LEAST_SWEEPS, SWEEPS_PER_SEPARATION = 20, 0.6  # The latter is a ratio of work.
PROJECTED_VIOLATION, PROJECTED_IDLE_ROUNDS = 0.01, 2
PROJECTED_PATIENCE, PROJECTED_STALL_ROUNDS = 40.0, 8

# The simplex
LP_ITERATION_SLICE = 500  # So many iterations make one slice.
CYCLE_VIOLATION, LP_IDLE_ROUNDS = 1e-3, 3  # A slack row leaves after so many rounds.
LP_PATIENCE = 30.0  # A node goes on while so many rounds at the present gain would close it.
LP_STALL_ROUNDS = 8  # That gain is measured over so many rounds.
LP_PATIENT_VARIABLES = 600  # A block k times larger gets k times those rounds, and k * k times the patience.

# Work is in units of about a nanosecond.
ROUND_WORK, SEPARATION_WORK = 1e6, 25.0  # A round takes the first once, and the second for each arc.
TERM_WORK, SWEPT_WORK = 2.5, 50e6  # A sweep takes the first for each term, and the sweeps of one slice take the second.
SLICE_WORK = 300.0  # This is for each entry of the program.
ITERATION_WORK = 50_000.0, 1.2  # An iteration takes the first once, and the second for each entry.
