"""Exact reductions. Each keeps an optimum, and lifts every point to one whose energy differs by the same constant."""
