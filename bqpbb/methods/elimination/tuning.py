"""The constants of the elimination of whole blocks. Work is in units of about a nanosecond."""

VARIABLES = 40, 200_000
MOST_EDGES_PER_VERTEX, MOST_FILL = 24, 0.3
FIRST_WAIT = 60e6  # that the tree has before an order is sought
WAITED_SHARE = 0.1  # and of the work that the order promises

ORDER_WORK, ORDER_ARC_WORK = 300_000.0, 150.0
ORDER_SHARE, MOST_ORDERS = 0.05, 200  # of the work of the best order so far
HOPELESS_WORK, HOPELESS_ORDERS = 3e12, 8
PULLS = 0.5, 2.0, 0.15, 10.0
TURN_WORK = 100e6
