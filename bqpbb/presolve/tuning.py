"""The constants of presolve."""

PRESOLVE_PASSES = 30
PRESOLVE_MOST_EDGES, PRESOLVE_MOST_DEGREE = 1_000_000, 50  # a graph beyond both is left to the reductions at nodes
PRESOLVE_COSTLY_EDGES = 50_000
PRESOLVE_LEAST_YIELD = 0.05  # on such a graph a pass must remove this share to be repeated
FLOW_MOST_EDGES = 350_000
FLOW_WORK = 100_000_000  # arc visits of one maximum flow
EASY_WIDTH = 12  # a block of this treewidth is solved at once
EASY_VARIABLES = 40, 20_000  # a smaller block is as quick in the tree, and a larger one is left to the search

# Constraints
IMPLIED_CONFLICTS_PER_VARIABLE, MOST_IMPLIED_CONFLICTS = 40, 400_000
MOST_INEQUALITY_ROWS = 40  # further ones are not multiplied by the variables
SQUARED_RANGE_TERMS = 200_000
PRODUCT_TEST_WORK = 10**10
MOST_COMPARED_PRODUCTS = 4_000_000  # pairs of terms that are compared to find constraints that others imply
CONSTRAINED_PASSES = 10
PROBING_WORK, PROBING_PASSES = 300_000, 20  # terms that probing may look at: so many, and each so often
LEAST_TIED_SHARE = 0.15  # of the variables or of the rows
LEAST_COMPONENT = 6  # variables
