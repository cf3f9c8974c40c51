"""Answer: one call from its options to its result."""
