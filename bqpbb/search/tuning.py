"""The constants of the tree and its threads."""

from typing import NamedTuple

WEAKEST_EVERY = 4  # under a limit, every so many nodes the one with the weakest bound is taken
WEAKEST_AFTER = 2_000_000  # but only once nodes times squared variables pass this, and after the first review
REVIEWED_SHARE = 0.04  # after each such share of a time limit, the search asks whether a proof is in reach
PROOF_REACH = 1.5  # it is, if its estimate is within so many times the time that remains
NODES_PER_TURN = 32  # before another block has its turn
NEWEST_KEPT_WARM = 32
POINTS_PER_NODE = 64  # that the last resort tries
MOST_WITNESSES = 500  # of the points of a list, that a node looks at
# For each order of the nodes: open ones give up their warm starts beyond the first size, and beyond the second the
# search only dives.
WARM_START_BYTES = {"depth": 32 << 20, "best": 256 << 20}
OPEN_NODE_BYTES = {"depth": 32 << 20, "best": 256 << 20}

# The scheduler. Work is in units of about a nanosecond, and odds are the work for points over that for bounds.
WORK_PER_SECOND = 0.7e9
NODE_WORK = 100_000.0  # of any node, besides what its method counts
CHARGED_WORK = 1e6  # a thread asks the scheduler after so much
HEAD_START, HEAD_SHARE = 200e6, 0.02  # of the bounds, in which most small problems end; at most that share of a limit
LEAST_ODDS, MOST_ODDS = 0.015, 3.0
MOST_CREDIT = 20e6  # of the points, from threads that had no node
LAST_DOUBT = 1e-5  # the hope of a proof that shows no progress, at the time limit
USED_WITHOUT_LIMIT = 0.02  # the share of its time that a run without a limit counts as having used
BOUND_SPACING = 1.05  # the bound is noted whenever the work has grown by this factor
SEARCHED_VARIABLES = 24  # a smaller block has only its first point
SEARCHED_BLOCKS = 16  # the largest open ones take turns
HELPED_VARIABLES = 200  # beside such a block, threads without a node search at once; else after the head start

PART_NODES, PART_TOLERANCE = 1000, 1e-9  # of a part that a heuristic has freed; the latter is a share of its weight

# Rivals. Their odds are their work over the tree's.
RACED_VARIABLES = 20
FIRST_RACED_BLOCKS, ENTERING_WORK = 16, 20e6  # the largest; any other gets its rivals once its tree has worked so long
SURE_ODDS, ODDS = 8.0, (2.0, 0.5)  # of one that is sure to end; else while it has the best bound, and otherwise
IDLE_ODDS = 0.5  # with lower ones it leaves idle threads to the heuristics
FIRST_TURNS, FIRST_TURN_SHARE = (0.1e9, 3e9), 0.2  # on one thread and on more; at most that share of a limit
RACED_OVERTIME = 3.0  # a rival stays out if it is likely to need so many times the time limit
ALLOWED_SHARE = 0.25  # of the tolerance, for the noise that rounded penalties leave behind
IDLE_SECONDS = 0.005  # after which a thread without work asks the rivals again


class Forecast(NamedTuple):
    """The estimate of the time left."""

    shelves: int = 12  # of lessons, for each doubling of the gap
    lessons_kept: int = 16  # on a shelf
    least_lessons: int = 12
    least_neighbours: int = 3  # the lessons that speak for one gap; else the root of their number
    gaps: int = 32  # at which sizes are computed
    depth: int = 120  # of the recursion
    settled: float = 0.01  # the relative growth at which it ends
    hopeless_depth: int = 60
    rival_reach: float = 20.0  # times the run's time so far


FORECAST = Forecast()
