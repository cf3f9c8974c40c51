"""The constants of the odd-cycle linear program."""

SPARSE_CLASSES = ((140, 5.0), (600, 7.5))  # it suits at least so many variables, of at most this mean degree
SECONDS_PER_SQUARED_EDGE, MOST_SECONDS = 1e-7, 1e5  # that a proof is then likely to take
HANDOVER_VARIABLES = 2500  # a stalled node with no more may go to the dense method
LP_BRANCHING_GAP = 0.005  # of its weight: within this the simplex takes over, and a large block keeps its method
REBUILT_SHARE = 0.8  # a node with no more than this share of its program's variables is presolved
PROGRAMS_KEPT = 4

# Separation
CYCLE_REACH = (32, 256, 1 << 30)  # vertices that a shortest-path search may settle; the next if too few cycles turn up
CYCLES_SOUGHT_EVERY = 20  # "too few" is less than one for this many vertices
CYCLE_WORK = 100_000_000  # arcs in one separation
CYCLE_ROOM = 64  # terms for each vertex
HUB_LEAD = 8.0  # a hub has so many times the mean degree

# The first-order method
FIRST_STEP, STEP_DECAY, SETTLED_ROUNDS = 0.5, 0.7, 100
LEAST_SWEEPS, SWEEPS_PER_SEPARATION = 20, 0.6  # the latter in work
PROJECTED_VIOLATION, PROJECTED_IDLE_ROUNDS = 0.01, 2
PROJECTED_PATIENCE, PROJECTED_STALL_ROUNDS = 40.0, 8

# The simplex
LP_ITERATION_SLICE = 500  # between two looks at the stop flag
CYCLE_VIOLATION, LP_IDLE_ROUNDS = 1e-3, 3  # a slack row leaves after the latter
LP_PATIENCE = 30.0  # go on while this many rounds at the present gain would close the node
LP_STALL_ROUNDS = 8  # over which that gain is measured
LP_PATIENT_VARIABLES = 600  # a block k times larger gets k times those rounds, and k * k times the patience

# In the scheduler's units
ROUND_WORK, SEPARATION_WORK = 1e6, 25.0  # once, and for each arc
TERM_WORK, SWEPT_WORK = 2.5, 50e6  # of a sweep, for each term; and of the sweeps between two looks at the stop flag
SLICE_WORK = 300.0  # for each entry of the program
ITERATION_WORK = 50_000.0, 1.2  # once, and for each entry
