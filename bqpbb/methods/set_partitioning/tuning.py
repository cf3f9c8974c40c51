"""The constants of the search over patterns. Work is in units of about a nanosecond."""

MOST_BITS = 63  # This limits the items and bins together, and the variables of one bin.
MOST_VARIABLES = 20_000  # No model with so few items and bins has more.
MOST_PATTERNS, PATTERN_BYTES = 12_000_000, 64  # The bytes include the copies that pricing makes.
MOST_MEMBERS = 23  # A bin that can hold more is taken to have too many patterns.
MOST_ROWS = 400  # This is for one bin.
LISTED_AT_ONCE = 1 << 16
PRICED_AT_ONCE, PRICING_ROUNDS = 300, 200  # So many patterns join the linear program in each round.
FIRST_CANDIDATES, CANDIDATE_GROWTH = 2000, 4  # A cover is sought first among so many of the cheapest patterns.

WAIT = 100e6  # The main subsolver has this much work first.
SLICE_WORK = 20e6
LISTING_WORK, PRICING_WORK, ROUND_WORK, SORTING_WORK, COVER_WORK = 0.5, 4.0, 4e6, 60.0, 0.6
REPLAYED_PATTERN_WORK = 500.0  # The checker of a certificate takes about this to list each pattern.
CALL_WORK = 20_000.0
WORK_PER_ROOM = 500  # Listing counts as one pattern for so much work, so that a fruitless one ends too.
SHARES = 4.0, 2.0
COMPARED_AT_ONCE, MOST_ITERATIONS = 100_000, 20_000
MOST_PRICE = 16  # It is in units of the largest cost.
