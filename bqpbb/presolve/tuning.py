"""The constants of presolve."""

PRESOLVE_PASSES = 30
PRESOLVE_MOST_EDGES, PRESOLVE_MOST_DEGREE = 1_000_000, 50  # A graph beyond both is left to the reductions at nodes.
PRESOLVE_COSTLY_EDGES = 50_000
PRESOLVE_LEAST_YIELD = 0.05  # On such a graph a pass must remove this share to be repeated.
FLOW_MOST_EDGES = 350_000
FLOW_WORK = 100_000_000  # One maximum flow visits at most so many arcs.
EASY_WIDTH = 12  # A block of this treewidth is solved at once.
EASY_VARIABLES = 40, 20_000  # A smaller block is as quick in the tree, and a larger one is left to the search.

# Constraints
IMPLIED_CONFLICTS_PER_VARIABLE, MOST_IMPLIED_CONFLICTS = 40, 400_000
MOST_INEQUALITY_ROWS = 40  # Further ones are not multiplied by the variables.
SHORT_INEQUALITY = 4  # In a model with more inequalities than that, none of at most so many terms is multiplied.
COUNTED_KNAPSACKS = 2  # With up to so many inequalities, each also gets a limit on its number of items.
SQUARED_RANGE_TERMS = 200_000
PRODUCT_TEST_WORK = 10**10
MOST_COMPARED_PRODUCTS = 4_000_000  # At most so many pairs of terms are compared to find constraints that others imply.
CONSTRAINED_PASSES = 10
CONSTRAINED_WORK = 500.0, 40.0  # Presolve takes this for each term of a constraint, and this for each arc.
KEPT_RELATION_PAIRS = 300  # An order or a clustering with so many variables is not reduced.
PROBING_WORK, PROBING_PASSES = 300_000, 20  # Probing may look at so many terms, and further at each term so often.
LEAST_TIED_SHARE = 0.15  # Ties are applied only if they concern this share of the variables or of the rows.
LEAST_COMPONENT = 6  # Parts with fewer variables are searched together.

# Covering conflicts by cliques
CLIQUE_WORK, CLIQUE_WORK_PER_CONFLICT = 20_000_000, 200  # It may look at so many arcs.
CLIQUE_CHOICES = 24  # The next member is the best of so many candidates.
CLIQUE_GROWTH = 6  # The cliques have at most so many literals for each conflict.
