"""The constants of recognition. None bears on whether a result is right, only on what is found."""

LEAST_VARIABLES, LEAST_AMONG_BLOCKS = 8, 24  # The only block needs so many variables, and one of several so many.
MOST_ARCS = 10_000_000
ANCHOR_REACH = 0.5  # The vertex of the linear term meets at least this share of the others.
# A square that explains less than this share of the couplings' mass is what rounding left of another.
LEAST_GAIN = 1e-9
CRUMB = 1e-9  # If a square leaves less than this share of a coupling, that is rounding.
MOST_MASS = 2.0**60  # All squares together have at most this mass.

# Rows with unequal coefficients
PIVOT_DEGREES, LEAST_MEMBERS = 4, 4  # A pivot is tried for so many of the lowest degrees.
# A twin's couplings may be so far from proportional, and this share of them further.
TWIN_NOISE, TWIN_OUTLIERS = 0.05, 0.1
MOST_LEAST_COEFFICIENT, MOST_ROUNDING = 2000, 0.2  # These apply where noise hides the divisor of a row.
LEVEL_SPREAD = 1.2  # Couplings within this factor may have the same coefficient.
SCANNED_COEFFICIENTS, SCANNED_UNITS = 64, 8
MOST_RANK, RANK_NOISE = 12, 1e-10  # These limit the search for several rows over the same variables.
LOW_RANK_LARGEST = 10**10  # Beyond couplings of so many units, float64 loses the lattice.
LOW_RANK_LEAST_MASS = 0.01  # If other rows leave less than this share of the couplings, those are costs.
LOW_RANK_FILL, LOW_RANK_MOST_VARIABLES, REDUCTION_ROUNDS = 0.95, 1000, 200

# Groups
# Each of these shares of a typical vertex's heaviest coupling is tried as the limit of "heavy".
HEAVY_SHARES = (0.7, 0.35, 0.0)
LIGHTER_LEAD = 1.25  # A lower limit must explain so much more, since it also takes in costs.
# Each family of groups with one weight needs this mean size, and this share of the mass.
FAMILIES = (3, 0.15), (4, 0.3), (4, 0.3)
MOST_OVERLAP = 4.5  # If even the least vertex is in more groups than this, it looks like a random graph.
GROUPS_PER_MISS, LARGE_GROUP = 8, 5  # A miss is a clique that is no group.
MOST_MEMBERSHIPS = 16  # A variable is in at most so many groups, on average.

# Products
PRODUCT_NOISE, PRODUCT_PASSES = 0.1, 6
# Products need this share of the variables, and this share of the couplings' mass.
LEAST_PRODUCTS, LEAST_EXPLAINED = 0.2, 0.15
LIGHTEST_PRODUCT = 0.25  # A triangle with less than this share of the typical weight is an accident among the costs.

# Sides
ODD_WITHIN = 0.15  # A side this near to a half is a range of two values.
LEAST_ONE_HOT = 0.8  # A group whose side seems lower is "at most one", with rewards.
MOST_LEFT = 0.85  # This is the share of the couplings and that of the linear terms which rows may leave, summed.
SPIN_COST_LEAD = 2.0  # Costs count as stated on spins if that explains the fields so much better.

# How far an optimum can violate a row
MOST_EXCESS, EXCESS_PER_MEMBER = 6, 0.5  # A row that may be violated by more stays in the objective.
EXCHANGE_ROUNDS = 4

# Conflicts
LEAST_DROPPABLE = 0.5  # Conflicts are sought only if this share of the variables can be dropped.
DENSE_CONFLICTS = 0.6  # A graph counts as dense from this share of all pairs.
LEAST_IN_CONFLICTS = (0.7, 0.2)  # Conflicts must hold this share of the couplings' mass, without rows and beside them.

# Integers
BIT_NOISE, LEAST_IN_INTEGERS, INTEGER_MOST_VARIABLES = 1e-6, 0.6, 3000
FIRST_SINGLES = 3  # The search ends after so many variables without a twin, and two more for each integer.
