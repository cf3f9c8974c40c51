"""The constants of the search over patterns. Work is in units of about a nanosecond."""

MOST_BITS = 63  # items and bins together, and the variables of one bin
MOST_PATTERNS, PATTERN_BYTES = 12_000_000, 64  # the latter with the copies that pricing makes
MOST_MEMBERS = 23  # a bin that can hold more is taken to have too many patterns
MOST_ROWS = 400  # of one bin
LISTED_AT_ONCE = 1 << 16
PRICED_AT_ONCE, PRICING_ROUNDS = 300, 200  # patterns that join the linear program
FIRST_CANDIDATES, CANDIDATE_GROWTH = 2000, 4  # the cheapest patterns, among which a cover is sought first

WAIT = 100e6  # that the tree has first
TURN_WORK = 20e6
LISTING_WORK, PRICING_WORK, ROUND_WORK, SORTING_WORK, COVER_WORK = 1.0, 8.0, 5e6, 100.0, 1.2
CALL_WORK = 20_000.0
WORK_PER_ROOM = 1000  # listing counts as one pattern for so much work, so that a fruitless one ends too
SHARES = 4.0, 2.0
COMPARED_AT_ONCE, MOST_ITERATIONS = 100_000, 20_000
MOST_PRICE = 16  # in units of the largest cost
