"""The constants of the convex method. Only the last bears on whether a bound is valid."""

MOST_INTEGERS, MOST_BITS = 300, 3000
LEAST_SHARE_OF_BITS = 0.5  # This share of the variables must belong to integers of several bits.
# These give the time that a proof is likely to take. A row counts as an integer.
LEAST_SECONDS, INTEGERS_PER_DOUBLING = 1e-3, 7.5
MOST_CONCAVITY = 1e-9  # An eigenvalue may be negative by this share of the largest.
SINGLE_MARGIN = 0.01
RIDGE = 1e-11  # This share of the mean diagonal is added for the steps alone.
STEPS_PER_INTEGER = 3
NODE_WORK, STEP_WORK = 200_000.0, (40_000.0, 0.2)  # The last is for each cubed integer.

# Rows across integers. Each has length 1, and stiffnesses are multiples of the hessian's mean diagonal.
MOST_ROWS, MOST_MISFIT = 100, 1e-6  # The latter is the share of a row's weights by which it may not be linear.
EQUALITY_WIDTH, EQUALITY_STIFFNESS = 1e-3, 100.0
ROW_STIFFNESS, PRICING_ROUNDS = 1000.0, 3

# The enumeration. Where it runs out of steps, the tree branches so many times before it tries again, with more.
FIRST_STEPS, MOST_STEPS, GROWTH, BRANCHINGS = 500_000, 20_000_000, 6, 5
SLICE_STEPS, POINT_STEPS = 500_000, 3000  # The latter is what it costs to offer a point.
ENUMERATION_WORK = (15.0, 20_000.0)  # A step takes the first, and setting up each integer the second.
MOST_ENUMERATED = 100  # A node with more free integers is not enumerated.
# The first is a share of a diagonal entry. The second, a share of the largest eigenvalue, is for the order alone.
CHOLESKY_RIDGE, LEAST_EIGENVALUE = 1e-12, 1e-8

# Certificates
REPLAYED_WORK = 20e6  # The checker takes this to set up an enumeration, and to look at its points.
LEAST_COORDINATE = 1e-12  # A smaller coordinate of a point counts as 0.
CURVATURE_SHARE, INVERSE_ROUNDS = 0.9, 4  # The former is a share of the least eigenvalue.

# Closest vectors
LEAST_DIMENSIONS, MOST_DIMENSIONS, MOST_DIFFERENCED = 24, 80, 3000
CLOSEST_WAIT, CLOSEST_SHARES = 150e6, (4.0, 2.0)  # It does not wait where the block is known to be squared rows.
LOW_RANK_SPREAD = 0.12  # The lower half of the eigenvalues spans at most this share of them all.
INTERIOR_STEPS, LEAST_BARRIER, INTERIOR_WORK = 40, 1e-9, 5000.0  # The last is for each entry.
FIRST_LEVEL, LEVEL_GROWTH = 0.05, 3.0  # The former is a share of the gap.
RESIDUAL_SHARE = 0.2  # The energy takes this share of the squared radius, beside the lengths of the spins.
# These are the depths of insertion. Each but the first is for an enumeration of more than so many steps.
REDUCTIONS, HOPELESS_STEPS = ((1, 0.0), (5, 1e6), (100, 1e8)), 1e22
MOST_SIZE_PASSES, MOST_REDUCTION_WORK, LATTICE_SLICE_WORK = 20, 2e9, 10e6
# Unless all of a tree is quick, parts of it come first, each with this share of the radius to spare.
SLACKS, QUICK_STEPS = (0.0, 0.04, 0.08, 0.14, 0.22, 1.0), 1e6
FREE_LEVEL = 0.5  # A vector counts towards the even growth if it is shorter than this share of the squared radius.
MOST_WALK_STEPS, WALK_SLICE, WALK_WORK = 1e11, 1_000_000, (150_000.0, 10.0)
PART_SIZES, PART_STEPS, DIFFERENCING_WORK = (20, 26, 32, 40), 1e6, 50.0
