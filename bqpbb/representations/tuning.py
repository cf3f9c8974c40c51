"""The constants of finding one-hot groups, and of building a cost function network from them."""

LEAST_OPTIONAL_GROUP = 3  # literals of which at most one holds; two are only a conflict
MOST_COMPARED_PRODUCTS = 4_000_000  # are looked at to choose among groups that overlap
MOST_UNGROUPED = 0.25  # is the share of a network's variables that may lie in no group
MOST_TABLE_ENTRIES = 16_000_000
