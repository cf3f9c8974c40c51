"""The constants of the search for stable sets. Work is in units of about a nanosecond."""

MOST_VARIABLES = 4000
STEP_WORK = 6.0  # for each vertex that is coloured, and once more for every WORDS_PER_STEP words of a set
WORDS_PER_STEP = 6
NODE_WORK = 20e6  # after which what is left of a node becomes its children
PROBES, PROBED_WORK = 300, 5e6  # random paths that estimate the size of the tree
PROBE_WORK = 15_000.0
MOST_SECONDS = 1e5  # beyond this estimate, a relaxation at least gives a better bound
