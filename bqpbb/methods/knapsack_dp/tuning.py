"""The constants of the knapsack table. Work is in units of about a nanosecond."""

FREE_WORK, WAITED_SHARE = 10e6, 0.2  # The main subsolver first has this share of the method's work, less that much.
MOST_SUMS, MOST_CELLS = 10_000_000, 2e9  # It holds 8 bytes for each sum, and a bit for each sum and variable.
CELL_WORK, ROW_WORK = 1.5, 10_000.0
