"""The constants of the enumeration. Work is in units of about a nanosecond."""

MOST_VARIABLES = 46
LOW_VARIABLES = 10  # all their values are tried at once
POINT_WORK = 0.06  # for the objective, and again for each constraint that is looked at
LIKELY_LOOKS = 2
LEAST_WAIT, WAITED_SHARE = 20e6, 0.2  # the tree first has that much, and this share of the enumeration's work
TURN_WORK = 10e6
