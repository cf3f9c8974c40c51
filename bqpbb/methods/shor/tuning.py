"""The constants of Shor's plain bound."""

# These are for a sweep and the factorisation, in units of about a nanosecond.
VERTEX_WORK, ARC_WORK, PRODUCT_WORK = 30.0, 1.5, 0.03
SHOR_LANES = 3  # This is the rank of the plain relaxation, in lanes.
SHOR_MOMENTUM = 0.7
SHOR_SWEEPS, SHOR_MOST_BATCHES = 10, 60
SHOR_ACCURACY = 1e-4  # The sweeps end once a batch gains less than this share.
SHOR_FIRST_SHIFT, SHOR_SHIFT_GROWTH = 0.003, 2.5  # The first is a share of the bound.
SHOR_MOST_VARIABLES, SHOR_PIECE = 6000, 800  # A larger block is bounded in pieces.
CHOLESKY_PANEL = 192
ENTRY_BYTES = 5  # This is for each entry of the square matrix, of which one triangle is stored.
