"""The constants of recognition. None bears on whether a result is right, only on what is found."""

LEAST_VARIABLES, LEAST_AMONG_BLOCKS = 8, 24  # of the only block, and of one of several
MOST_ARCS = 10_000_000
ANCHOR_REACH = 0.5  # the vertex of the linear term meets at least this share of the others
LEAST_GAIN = 1e-9  # of the couplings' mass; a square that explains less is what rounding left of another
CRUMB = 1e-9  # of a coupling; if a square leaves less of it, that is rounding
MOST_MASS = 2.0**60  # of all squares together

# Rows with unequal coefficients
PIVOT_DEGREES, LEAST_MEMBERS = 4, 4  # a pivot is tried for so many of the lowest degrees
TWIN_NOISE, TWIN_OUTLIERS = 0.05, 0.1  # how far a twin's couplings may be from proportional, and the share that are not
MOST_LEAST_COEFFICIENT, MOST_ROUNDING = 2000, 0.2  # where noise hides the divisor of a row
LEVEL_SPREAD = 1.2  # couplings within this factor may have the same coefficient
SCANNED_COEFFICIENTS, SCANNED_UNITS = 64, 8
MOST_RANK, RANK_NOISE = 12, 1e-10  # of several rows over the same variables
LOW_RANK_LARGEST = 10**10  # of the couplings, in their unit; beyond it float64 loses the lattice
LOW_RANK_LEAST_MASS = 0.01  # of the couplings; if other rows leave less, those are costs
LOW_RANK_FILL, LOW_RANK_MOST_VARIABLES, REDUCTION_ROUNDS = 0.95, 1000, 200

# Groups
HEAVY_SHARES = (0.7, 0.35, 0.0)  # of a typical vertex's heaviest coupling; each is tried as the limit of "heavy"
LIGHTER_LEAD = 1.25  # a lower limit must explain so much more, since it also takes in costs
FAMILIES = (3, 0.15), (4, 0.3), (4, 0.3)  # of different weights: the least mean size, and share of the mass, of each
MOST_OVERLAP = 4.5  # if even the least vertex is in more groups than this, it looks like a random graph
GROUPS_PER_MISS, LARGE_GROUP = 8, 5  # a miss is a clique that is no group
MOST_MEMBERSHIPS = 16  # for each variable, on average

# Products
PRODUCT_NOISE, PRODUCT_PASSES = 0.1, 6
LEAST_PRODUCTS, LEAST_EXPLAINED = 0.2, 0.15  # of the variables, and of the couplings' mass
LIGHTEST_PRODUCT = 0.25  # of the typical weight; a lighter triangle is an accident among the costs

# Sides
ODD_WITHIN = 0.15  # a side this near to a half is a range of two values
LEAST_ONE_HOT = 0.8  # a group whose side seems lower is "at most one", with rewards
MOST_LEFT = 0.85  # the share of the couplings and that of the linear terms which rows may leave, summed
SPIN_COST_LEAD = 2.0  # costs count as stated on spins if that explains the fields so much better

# How far an optimum can violate a row
MOST_EXCESS, EXCESS_PER_MEMBER = 6, 0.5  # a row that may be violated by more stays in the objective
EXCHANGE_ROUNDS = 4

# Conflicts
LEAST_DROPPABLE = 0.5  # of the variables
DENSE_CONFLICTS = 0.6  # of all pairs
LEAST_IN_CONFLICTS = (0.7, 0.2)  # of the couplings' mass, without rows and beside them

# Integers
BIT_NOISE, LEAST_IN_INTEGERS, INTEGER_MOST_VARIABLES = 1e-6, 0.6, 3000
FIRST_SINGLES = 3  # the search ends after so many variables without a twin, and two more for each integer
