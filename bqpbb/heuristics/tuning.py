"""The constants of the heuristics."""

# Annealing
FIRST_SWEEPS = 30  # for a block's first incumbent
FIRST_SWEEP_WORK = 20_000_000  # and the most edge visits that they may take
MOST_SWEEPS = 1 << 16
HOT, COLD = 0.6, 0.04  # temperatures, in units of a typical row's length

# The search under constraints
FIRST_SEARCH_MOVES = 10  # per variable, for the first incumbent
CONSTRAINED_TENURE = (2, 8)
FIRST_PRICE, PRICE_RISE, PRICE_FALL = 1.0, 1.03, 0.97  # of a violated constraint, in typical row lengths
