"""The constants of the tree and its threads."""

WEAKEST_EVERY = 4  # under a limit, every so many nodes the one with the weakest bound is taken
WEAKEST_AFTER = 2_000_000  # but only once nodes times squared variables pass this
NODES_PER_TURN = 32  # before another block has its turn
NEWEST_KEPT_WARM = 32
# For each order of the nodes: open ones give up their warm starts beyond the first size, and beyond the second the
# search only dives.
WARM_START_BYTES = {"depth": 32 << 20, "best": 256 << 20}
OPEN_NODE_BYTES = {"depth": 32 << 20, "best": 256 << 20}

IDLE_VARIABLES = 450  # a thread that has no node searches blocks this large for points
IDLE_SWEEP_WORK = 1_000_000_000  # edge visits of one such search
