"""The constants of the elimination of whole blocks. Work is in units of about a nanosecond."""

VARIABLES = 40, 200_000
MOST_EDGES_PER_VERTEX, MOST_FILL = 24, 0.3
FIRST_WAIT = 60e6  # that the tree has before an order is sought
EVEN_WAIT, WAITED_SHARE = 500e6, 0.1  # and as much as the order promises, up to the former or that share of it

ORDER_WORK, ORDER_ARC_WORK = 300_000.0, 150.0
ORDER_SHARE, MOST_ORDERS = 0.05, 40  # of the work of the best order so far
ORDER_PRICE = 5.0  # their work counts so many times against the tree's, which may well end first
HOPELESS_WORK, HOPELESS_ORDERS = 3e12, 8
PULLS = 0.5, 2.0, 0.15, 10.0
TURN_WORK = 100e6
