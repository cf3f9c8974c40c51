"""From floats to integers, without losing what they stand for."""
