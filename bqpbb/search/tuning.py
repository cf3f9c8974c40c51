"""The constants of the search. Work is in units of about a nanosecond."""

from typing import NamedTuple

WORK_PER_SECOND = 0.7e9
NODE_WORK = 100_000.0  # Any node costs this, besides what its subsolver counts.
LEAST_SLICE_WORK = 1e6  # Shorter slices are run together before the loop chooses again.
FIRST_RECORD_WORK = 0.5e9  # A long node records its progress after this work, and whenever its work has doubled.
MOST_UNRECORDED_WORK = 30e9
IDLE_SECONDS = 0.005  # A thread without work looks again after so long.
SHORT_SEARCH_WORK = 0.3e9  # Until it has done this work, a search waits for no kernel that only further threads need.
SHORT_SEARCH_SHARE = 0.25  # That holds for no more than this share of the time limit.
ALLOWED_SHARE = 0.25  # This share of the tolerance is for the noise that rounded penalties leave behind.

# Set-ups, which cannot be paused
SETUP_SHARE = 0.3  # One that takes a larger share of the time limit does not start.
UNWAITED_SETUP = 30e6  # A main subsolver with a longer one waits until the others have done as much work.
WAITED_WORK = 5e6  # While it waits, it counts as doing slices of this work, so that the others earn their shares.
MOST_SYMMETRIC_TERMS, SYMMETRY_WORK = 500_000, 2000.0  # Finding symmetries takes the latter for each term.

# Node selection
WEAKEST_EVERY = 4  # Under a limit, one node in so many is that with the weakest bound.
WEAKEST_AFTER = 2_000_000  # That begins once nodes times squared variables pass this, and after the first review.
REVIEWED_SHARE = 0.04  # After each such share of a time limit, the search asks whether a proof is in reach.
PROOF_REACH = 1.5  # A proof is in reach if its estimate is within so many times the time that remains.
NODES_PER_TURN = 32  # After so many nodes, another block has its turn.
NEWEST_KEPT_WARM = 32  # So many of the newest nodes always keep their warm starts.
NODE_BYTES = {"depth": 32 << 20, "best": 256 << 20}  # Beyond this, warm starts are dropped, or the search only dives.
MOST_CONCURRENT_BYTES = 200e6  # A concurrent subsolver that is not sure to end is dropped once its nodes take this.

# Lists
FIRST_SWEEP_POINTS = 64  # Beaten points are dropped once a list has doubled and grown by so many.
MOST_SAMPLED_POINTS = 500  # A node looks at no more of a list's points.

# Heuristics. A share is their work over that of the main subsolver.
HEAD_START = 200e6  # The main subsolver has this work first, in which most small problems end.
HEAD_SHARE = 0.02  # The head start is at most this share of a time limit.
LEAST_SHARE, MOST_SHARE = 0.015, 3.0
STALLED_SHARE, SHARE_PER_FRESHNESS = 0.6, 6.0  # Before a strong bound, the most falls to the former as they stall.
EARNING_CONCURRENT_WORK = 0.25  # This share of a concurrent subsolver's work counts like the main one's.
# While both are owed work, concurrent subsolvers get so many times as much, once the heuristics lead by the former.
HEURISTIC_LEAD, CONCURRENT_PER_HEURISTIC = 30e6, 1.5
MOST_CREDIT = 20e6  # Idle threads can do at most this much of the heuristics' work in advance.
LAST_DOUBT = 1e-5  # This is the hope of a proof that shows no progress, at the time limit.
USED_WITHOUT_LIMIT = 0.02  # A run without a limit counts as having used this share of its time.
BOUND_SPACING = 1.05  # The bound is noted whenever the work has grown by this factor.
SEARCHED_VARIABLES = 24  # A smaller block has only its first point.
SEARCHED_BLOCKS = 16  # So many of the largest open blocks take turns.
HELPED_VARIABLES = 200  # Beside such a block, idle threads search at once, and otherwise after the head start.
# These limit the search of a neighbourhood. The latter is a share of its weight.
PART_NODES, PART_TOLERANCE = 1000, 1e-9

# Concurrent subsolvers. A share is their work over that of the main subsolver.
CONCURRENT_VARIABLES = 20  # A smaller block has none.
FIRST_CONCURRENT_BLOCKS = 16  # So many of the largest blocks have them from the start.
CONCURRENT_AFTER = 20e6  # Any other block has them once its main subsolver has done this much work.
SURE_SHARE = 8.0  # One that is sure to end has this share.
SURE_SHARE_OF_LIMIT = 0.7  # If it needs less than this share of the time limit, the heuristics count on its proof.
SHARES = 2.0, 0.5  # Any other has the first while it has the best bound, and otherwise the second.
QUICK_ROOT_WORK, EARLY_LEAD = 400e6, 0.33  # For so much of the main one's root, the first counts by this factor.
LEAST_NEARNESS = 0.25  # The second shrinks by the ratio of the block's gap to its own, down to this.
IDLE_SHARE = 0.4  # One with a lower share leaves idle threads to the heuristics.
FIRST_SLICE_WORK = 0.1e9, 3e9  # These are for one that begins anew after each slice, on one thread and on more.
FIRST_SLICE_SHARE = 0.2  # Its first slice is at most this share of a time limit.
MOST_HEAD_START = 0.05  # A head start over the main subsolver is at most this share of a time limit.
MOST_OVERTIME = 3.0  # One stays out if it is likely to need so many times the time limit.


class Estimator(NamedTuple):
    """The constants of the estimate of the time left."""

    bins: int = 12  # The samples are sorted into so many bins for each doubling of the gap.
    samples_kept: int = 16  # A bin keeps so many of the latest.
    least_samples: int = 12
    least_neighbours: int = 3  # At least so many samples speak for one gap, and otherwise the root of their number.
    gaps: int = 32  # Sizes are computed at so many gaps.
    depth: int = 120  # The recursion ends at this depth.
    settled: float = 0.01  # It ends earlier once sizes grow by less than this share.
    hopeless_depth: int = 60
    sure_reach: float = 20.0  # A time that is sure counts by itself within so many times the run's time so far.


ESTIMATOR = Estimator()
