"""Quadratic assignments, which have a dual ascent and a search of their own."""
