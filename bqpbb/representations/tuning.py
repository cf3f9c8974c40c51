"""The constants of recognising the structure of a model."""

LEAST_OPTIONAL_GROUP = 3  # A group of which at most one holds has at least so many literals. Two are only a conflict.
MOST_COMPARED_PRODUCTS = 4_000_000  # So many products are looked at to choose among groups that overlap.

FEWEST_ELEMENTS = 6  # An order or a clustering of fewer elements is not recognised.
FEWEST_BITS = 2  # A binary encoding has at least so many.
SHORT_ROW = 40  # Up to so many arcs are sorted by counting their ranks.
SCANNED_FOR_EACH_ARC = 32  # Sorting an arc takes as long as looking at so many values.

# Symmetry
MOST_MOVED, MOST_SYMMETRIC_EDGES = 1500, 200_000  # BLISS cannot be stopped, so it gets no more variables or edges.
GROUP_ELEMENTS, MIXING_STEPS, WORD_LENGTH = 10, 20, 8
FIXED_GROUPS = 40  # So many one-hot groups are tried for fixing.
