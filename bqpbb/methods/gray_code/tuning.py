"""The constants of the enumeration. Work is in units of about a nanosecond."""

MOST_VARIABLES = 46
LOW_VARIABLES = 10  # All values of so many variables are tried at once.
POINT_WORK = 0.06  # A point takes this for the objective, and again for each constraint that is looked at.
LIKELY_LOOKS = 2
# The main subsolver first has this much work, and this share of the enumeration's.
LEAST_WAIT, WAITED_SHARE = 20e6, 0.2
SLICE_WORK = 10e6

# Polynomials
MOST_FREE = 38
MOST_MODEL_TERMS, MOST_MONOMIALS = 500_000, 1_000_000  # The latter is for all polynomials together.
LOW_RANGE, POINTS_PER_TERM = (10, 15), 16  # The table has so many variables, for about so many points to each term.
MOST_MISFIT = 1e-12  # By this share of its weight, the objective may fail to be quadratic in the encoded integers.
TRANSFORMED_POINT_WORK = 1.5
REPLAYED_LEAD = 10.0  # The checker of a certificate takes about so many times as long.
EXPANSION_WORK, COMPLETION_WORK = 2500.0, 50.0  # These are for each term of the model.
MOST_REPLAYED_OUTPUTS = 3  # With no more defined variables than this, the checker simply tries those too.
MOST_TABULATED = 12  # The checker makes a table of a constraint that depends on at most so many free variables.
