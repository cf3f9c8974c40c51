"""Searches that move sixteen points at once, under a temperature."""
