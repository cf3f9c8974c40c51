"""The names of the heuristics that are no members of a portfolio."""

ROUNDING = "rounding"  # of a relaxation's solution
ONE_FLIP = "one_flip"  # the descent by single flips that every new incumbent gets
CROSSOVER = "crossover"
PROPAGATION = "propagation"  # the greedy first point of a large model with constraints
DESCENT = "descent"  # among the finders: single flips from a random point

OUTSIDE_THE_PORTFOLIO = ROUNDING, ONE_FLIP, CROSSOVER, PROPAGATION
