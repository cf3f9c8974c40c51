"""Named problems to a `Problem`."""
