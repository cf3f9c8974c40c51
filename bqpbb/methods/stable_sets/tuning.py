"""The constants of the search for stable sets. Work is in units of about a nanosecond."""

MOST_VARIABLES = 4000
STEP_WORK = 6.0  # This is for each vertex that is coloured, and once more for every WORDS_PER_STEP words of a set.
WORDS_PER_STEP = 6
NODE_WORK = 20e6  # After so much, what is left of a node becomes its children.
PROBES, PROBED_WORK = 300, 5e6  # So many random paths estimate the size of the tree, within this work.
PROBE_WORK = 15_000.0
MOST_SECONDS = 1e5  # Beyond this estimate, a relaxation at least gives a better bound.
