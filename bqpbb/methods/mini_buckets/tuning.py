"""The constants of the mini-buckets. Work is in units of about a nanosecond."""

MOST_VARIABLES, MOST_TERMS = 20_000, 200_000  # with helpers
LISTED_MOST_DEGREE = 12  # the mean, of a block without gates
MOST_WIDTH = 64  # of the order of elimination
MOST_SUPPORT = 6  # a helper that depends on more variables is searched as they are
MOST_ROW_VARIABLES = 10  # a longer row gets no table, and only prunes the dive
MOST_SCOPE = 18  # of any term or short row
SCOPES = (10, 14, 17, 20, 22)  # the variables of a table, stage by stage
MOST_ENTRIES = 1 << 25  # of a stage, at 8 bytes each
DIVED_SHARE = 1.0  # a dive ends after this share of the work of the next stage's tables
WAITED_SHARE, SHARES = 0.5, (8.0, 4.0)  # the former of the work of making the first tables
TURN_WORK, OFFER_WORK = 10e6, 500.0  # the latter for each variable
TERM_WORK, CALL_WORK, ENTRY_WORK, LOOK_WORK = 15_000.0, 5_000.0, 1.0, 1.0  # the last for each variable of a table
