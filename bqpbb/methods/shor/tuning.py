"""The constants of the opening of large blocks."""

LARGE_VARIABLES = 450  # from here a block first gets Shor's plain bound
SECONDS_PER_EDGE = 1e-7  # before its first bound
VERTEX_WORK, ARC_WORK, PRODUCT_WORK = 30.0, 1.5, 0.03  # in the scheduler's units, for a sweep and the factorisation
SHOR_LANES = 3  # the rank of the plain relaxation, in lanes
SHOR_MOMENTUM = 0.7
SHOR_SWEEPS, SHOR_MOST_BATCHES = 10, 60
SHOR_ACCURACY = 1e-4  # relative gain of a batch of sweeps at which they end
SHOR_FIRST_SHIFT, SHOR_SHIFT_GROWTH = 0.003, 2.5  # as shares of the bound
SHOR_MOST_VARIABLES, SHOR_PIECE = 6000, 800  # a larger block is bounded in pieces
CHOLESKY_PANEL = 192
ENTRY_BYTES = 5  # for each entry of the square matrix, of which one triangle is stored
