"""The constants of the enumeration. Work is in units of about a nanosecond."""

MOST_VARIABLES = 46
LOW_VARIABLES = 10  # All values of so many variables are tried at once.
POINT_WORK = 0.06  # A point takes this for the objective, and again for each constraint that is looked at.
LIKELY_LOOKS = 2
# The main subsolver first has this much work, and this share of the enumeration's.
LEAST_WAIT, WAITED_SHARE = 20e6, 0.2
SLICE_WORK = 10e6
