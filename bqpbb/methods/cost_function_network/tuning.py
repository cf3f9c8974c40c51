"""The constants of the search in a cost function network. Work is in units of about a nanosecond."""

from typing import NamedTuple

# Choosing this method
MOST_TERMS = 2_500_000
LEAST_GROUPED = 0.75  # A model without gates needs this share of its variables in one-hot groups.
LISTED_MOST_DEGREE = 12  # A list is made on any graph of at most this mean degree.
# It has the first as a head start on a large model, and waits for the second on a small one.
HEAD_START, WAIT = 50e6, 50e6
WAITED_MOST_VARIABLES = 300
SHARES, GATE_SHARES = (3.0, 0.1), (8.0, 2.0)
SETUP_WORK, GATE_WORK = 200.0, 8000.0  # These are for each term of the model, and for each gate.

# Tables
MOST_SUPPORT, MOST_TRUTHS = 6, 20_000  # An auxiliary variable that depends on more groups or entries stays a variable.
MOST_ROW_GROUPS, MOST_ROW_ENTRIES = 10, 4096  # A longer constraint gets no table, and is a resource.
MOST_TABLE_ENTRIES, MOST_BARRING_STEPS = 8_000_000, 40_000_000
MOST_SUBSETS = 2_000_000  # Tables are merged only if their scopes have at most so many subsets.
MOST_FRACTION_BITS = 16


class Pace(NamedTuple):
    """The ascent goes on while so many sweeps at the last one's gain would close the node, and for at most so many."""

    at_root: tuple[int, int] = (1000, 300)
    below: tuple[int, int] = (2, 8)
    first_sweeps: int = 10
    decay: float = 0.999  # The conflict weights decay by this at each closed node.
    least_split: int = 6  # A group with more live values is split into its clusters.


# The dive
PACE = Pace()
STATE_ENTRIES, COUNT_ENTRIES = 8_000_000, 4_000_000  # The copies for all depths have at most so many entries.
# A node dives for this share of the work so far, but for at least the first. If it may be stopped, for at most the second.
NODE_SHARE, NODE_WORK = 0.1, (10e6, 200e6)
MOST_CHILD_BYTES = 20_000_000
ASPIRATIONS, ASPIRED_SHARE = (0.004, 0.02, 0.1), 0.5  # These are shares of the gap, and of the root's work for each.
LEAST_SPLIT, CLUSTERED_AFTER, CLUSTERED_TABLES = 8, 100e6, 20
CLUSTERED_SHARE = 0.0  # A group has clusters if the best three hold this share of the variance of its entries.
SLICE_WORK, STEP_WORK, CALL_WORK = 10e6, 1.2, 30_000.0
OFFER_WORK, CLUSTERING_WORK = (10.0, 150.0), (400_000.0, 0.5)

# Elimination
NARROW_WIDTH, MOST_WIDTH = 22, 64  # These limit the order of a node's exact elimination, and that of mini-buckets.
STAGES = 1 << 10, 1 << 14, 1 << 17, 1 << 20, 1 << 22  # A table has at most so many entries, stage by stage.
MOST_ENTRIES = 1 << 25  # A stage has at most so many, at 8 bytes each.
STRONG_SHARE = 0.4  # Mini-buckets guide the search if they close this share of the root's gap.
# A stage may take these shares of the work so far, while mini-buckets guide the search and otherwise.
GUIDED_SHARE, UNGUIDED_SHARE, FREE_WORK = 1.0, 0.15, 20e6
EXACT_LEAD = 8.0  # One that splits no bucket may take so many times as much.
PLANNED_SHARE = 0.3  # Planning a node's elimination may take this share of the work since the last time.
PLANNING_WORK, ORDERED_SHARE = 6000.0, 0.1  # The former is for each table. The order alone takes that share of it.
FACTOR_WORK, ENTRY_WORK, LOOK_WORK = 5000.0, 1.0, 1.0
