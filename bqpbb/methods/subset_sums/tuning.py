"""The constants of the methods for squared rows. Work is in units of about a nanosecond."""

FREE_WORK, WAITED_SHARE = 10e6, 0.2  # The main subsolver first has this share of the method's work, less that much.

# The table
MOST_SUMS, MOST_CELLS = 10_000_000, 2e9  # It holds 8 bytes for each sum, and a bit for each sum and variable.
CELL_WORK, ROW_WORK = 1.5, 10_000.0

# Meeting in the middle
FIRST_MET, MOST_MET = 28, 42  # The two halves together have so many variables.
MET_GROWTH = 4  # Each of the first leaves has so many more variables than the one before it.
SUM_WORK, MOST_WORK = 60.0, 1e13
