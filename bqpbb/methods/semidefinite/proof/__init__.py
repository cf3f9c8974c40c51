"""Bounds from any multipliers, with every rounding allowed for."""
