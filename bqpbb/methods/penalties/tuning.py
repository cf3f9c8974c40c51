"""The constants of the recognition of penalties."""

SECONDS_PER_ENTRY = 1e-9  # of the matrix, to look for them
PENALTY_LEAST_VARIABLES, PENALTY_MOST_VARIABLES = 16, 400
PENALTY_CONTRAST = 8.0  # least ratio between the weights of a penalty and all lighter ones
PENALTY_MOST_OVERLAP = 3.5  # a variable in many more groups than this looks like a vertex of a random graph
PENALTY_KEPT_SHARE = 16  # one part in this many stays in the bound on points that violate a penalty
PENALTY_BOUND_STEPS = 300
