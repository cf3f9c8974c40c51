"""The constants of the search over groups. Work is in units of about a nanosecond."""

from typing import NamedTuple


class Pace(NamedTuple):
    """The ascent goes on while so many sweeps at the last one's gain would close the node, and for at most so many."""

    at_root: tuple[int, int] = (1000, 300)
    below: tuple[int, int] = (2, 8)
    first_sweeps: int = 10
    decay: float = 0.999  # The conflict weights decay by this at each closed node.


PACE = Pace()
STATE_ENTRIES, COUNT_ENTRIES = 8_000_000, 4_000_000  # The copies for all depths have at most so many entries.
MOST_FRACTION_BITS = 16
MOST_BARRING_STEPS = 20_000_000

# This search has the first as a head start on a large model, and waits for the second on a small one.
HEAD_START, WAIT = 50e6, 50e6
WAITED_MOST_VARIABLES = 300
SHARES = 3.0, 0.1
SETUP_WORK = 200.0  # This is for each term of the model.
NODE_WORK = 200e6  # After so much, what is left of a node becomes its children.
SLICE_WORK, STEP_WORK, CALL_WORK = 10e6, 1.2, 30_000.0

# Elimination
MOST_WIDTH, MOST_GROUPS, MOST_VALUES = 22, 20_000, 256
LARGEST_TABLE, MOST_ENTRIES = 1 << 24, 300_000_000  # The latter is for all tables together.
ENTRY_WORK, ADDITION_WORK = 2.0, 8_000.0
WAITED_SHARE = 0.25  # It waits for this share of its own work.
