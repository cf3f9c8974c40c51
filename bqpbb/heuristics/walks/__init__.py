"""Searches that move one point, in exact integers."""
