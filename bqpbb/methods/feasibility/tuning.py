"""The constants of the feasibility problem. Work is in units of about a nanosecond."""

# It waits for the first on a small model, and has the second as a head start on a larger one.
WAIT, HEAD_START = 10e6, 20e6
WAITED_MOST_VARIABLES = 300
SETUP_WORK = 1000.0  # This is for each term of a constraint.
SHARES = 8.0, 8.0
