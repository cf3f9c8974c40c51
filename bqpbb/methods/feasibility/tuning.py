"""The constants of the feasibility problem. Work is in units of about a nanosecond."""

WAIT = 10e6  # The main subsolver has this much work first.
SETUP_WORK = 1000.0  # This is for each term of a constraint.
SHARES = 8.0, 8.0
