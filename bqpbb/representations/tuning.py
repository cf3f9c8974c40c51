"""The constants of finding one-hot groups, and of building a cost function network from them."""

LEAST_OPTIONAL_GROUP = 3  # A group of which at most one holds has at least so many literals. Two are only a conflict.
MOST_COMPARED_PRODUCTS = 4_000_000  # So many products are looked at to choose among groups that overlap.
MOST_UNGROUPED = 0.25  # This share of a network's variables may lie in no group.
MOST_TABLE_ENTRIES = 16_000_000
