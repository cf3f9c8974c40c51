"""State: the problem as users give it, and the one form of it that the rest of the package reads."""
