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
REPLAYED_TERM_WORK = 10_000.0  # The checker of a certificate takes this for each term of a constraint.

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
    forgetting: float = 0.3  # At each closed node, the conflict weights lose this share over the number of groups.
    least_split: int = 2  # A group with more live values is split into its clusters.


# The dive
PACE = Pace()
STATE_ENTRIES, COUNT_ENTRIES = 8_000_000, 4_000_000  # The copies for all depths have at most so many entries.
# A node dives for this share of the work so far, but at least the first. With checkpoints it is at most the second.
NODE_SHARE, NODE_WORK = 0.1, (10e6, 200e6)
MOST_CHILD_BYTES = 20_000_000
# A restart dives below each of these shares of the gap until one dive fails, and then without such a limit.
ASPIRATIONS = 0.005, 0.02, 0.1, 0.2, 0.3, 1.0, 1.0
# Each of its dives may take this share of the work so far. The next restart comes once that has grown by the factor.
RESTART_SHARE, LEAST_RESTART, RESTART_GROWTH = 0.015, 5e6, 1.4
LEAST_SPLIT, CLUSTERED_AFTER, CLUSTERED_TABLES = 8, 100e6, 20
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
FACTOR_WORK, ENTRY_WORK, LOOK_WORK = 5000.0, 0.7, 1.3


class AssignmentPace(NamedTuple):
    """Shares are in 256ths."""

    taken: int = 128  # A cell takes this share of the pairs that it has with later rows.
    spread: int = 240  # This share of a linear cost goes back to the pairs.
    most_cost: int = 4  # No cost counts for more than so many times the gap.
    patience: float = 3.0  # The ascent goes on while so many sweeps at the last one's gain would close the node.
    top_patience: float = 10.0  # A node that branches at once has so many times the patience.
    least_sweeps: int = 3
    most_sweeps: int = 100


# Assignments
MOST_ASSIGNED = 30
ASSIGNMENT_NODE_WORK, ASSIGNMENT_STEP_WORK = 100e6, 0.4
ASSIGNMENT_SHARES = 12.0, 4.0
ASSIGNMENT_PACE = AssignmentPace()
CHILD_SCORE = 0.02  # A child that is not closed at once counts this much, beside a power of the share of its gap.
