"""The loop that hands out slices of work to subsolvers and heuristics, and its threads."""
