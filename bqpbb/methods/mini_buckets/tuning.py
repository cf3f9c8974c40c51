"""The constants of the mini-buckets. Work is in units of about a nanosecond."""

MOST_VARIABLES, MOST_TERMS = 20_000, 200_000  # Auxiliary variables count too.
LISTED_MOST_DEGREE = 12  # This limits the mean degree of a block without gates.
MOST_WIDTH = 64  # This limits the order of elimination.
MOST_SUPPORT = 6  # An auxiliary variable that depends on more variables is searched as they are.
MOST_ROW_VARIABLES = 10  # A longer row gets no table, and only prunes the dive.
MOST_SCOPE = 18  # This limits any term or short row.
SCOPES = (10, 14, 17, 20, 22)  # A table has at most so many variables, stage by stage.
MOST_ENTRIES = 1 << 25  # A stage has at most so many, at 8 bytes each.
DIVED_SHARE = 1.0  # A dive ends after this share of the work of the next stage's tables.
WAITED_SHARE, SHARES = 0.5, (8.0, 4.0)  # It waits for the first share of the work of making the first tables.
SLICE_WORK, OFFER_WORK = 10e6, 500.0  # The latter is for each variable.
TERM_WORK, CALL_WORK, ENTRY_WORK, LOOK_WORK = 15_000.0, 5_000.0, 1.0, 1.0  # The last is for each variable of a table.
