"""The constants of the convex method. Only the last bears on whether a bound is valid."""

MOST_INTEGERS = 300
LEAST_SECONDS, INTEGERS_PER_DOUBLING = 1e-3, 7.5  # of the time that a proof is likely to take; a row counts as one
MOST_CONCAVITY = 1e-9  # of the largest eigenvalue
SINGLE_MARGIN = 0.01
RIDGE = 1e-11  # of the mean diagonal, for the steps alone
STEPS_PER_INTEGER = 3
NODE_WORK, STEP_WORK = 200_000.0, (40_000.0, 0.2)  # the last is for each cubed integer

# Rows across integers. Each has length 1, and stiffnesses are multiples of the hessian's mean diagonal.
MOST_ROWS, MOST_MISFIT = 100, 1e-6  # the latter is the share of a row's weights by which it may not be linear
EQUALITY_WIDTH, EQUALITY_STIFFNESS = 1e-3, 100.0
ROW_STIFFNESS, PRICING_ROUNDS = 1000.0, 3

# The enumeration. Where it runs out of steps, the tree branches so many times before it tries again, with more.
FIRST_STEPS, MOST_STEPS, GROWTH, BRANCHINGS = 500_000, 20_000_000, 6, 5
SLICE_STEPS, POINT_STEPS = 500_000, 3000  # the latter is what it costs to offer a point
ENUMERATION_WORK = (15.0, 20_000.0)  # of a step, and of setting up each integer
MOST_ENUMERATED = 100  # integers
CHOLESKY_RIDGE, LEAST_EIGENVALUE = 1e-12, 1e-8  # of a diagonal entry; of the largest, for the order alone
