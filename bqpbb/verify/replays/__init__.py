"""The rules by which the checker searches a problem itself. Their fields are hints, which can only cost time."""
