"""The names of the heuristics that are no members of a portfolio."""

ROUNDING = "rounding"  # It rounds the solution of a relaxation.
ONE_FLIP = "one_flip"  # This is the descent by single flips that every new incumbent gets.
CROSSOVER = "crossover"
PROPAGATION = "propagation"  # This is the greedy first point of a large model with constraints.
DESCENT = "descent"  # This finder flips single variables from a random point.

OUTSIDE_THE_PORTFOLIO = ROUNDING, ONE_FLIP, CROSSOVER, PROPAGATION
