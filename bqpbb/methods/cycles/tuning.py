"""The constants of the odd-cycle linear program."""

SPARSE_CLASSES = ((140, 5.0), (600, 7.5))  # it suits at least so many variables, of at most this mean degree
SECONDS_PER_SQUARED_EDGE = 1e-7  # that a proof is then likely to take
HANDOVER_VARIABLES = 2500  # a stalled node with fewer goes to the semidefinite method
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

# In the scheduler's units
SLICE_WORK = 300.0  # for each entry of the program
ITERATION_WORK = 50_000.0, 1.2  # once, and for each entry
SEPARATION_WORK = 10.0  # for each edge, and each vertex that a search may reach
