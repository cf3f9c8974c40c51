"""The parts of check_writers.py."""
