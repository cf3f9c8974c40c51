"""The work beside the tree: the heuristics, the rivals, and who gets how much."""
