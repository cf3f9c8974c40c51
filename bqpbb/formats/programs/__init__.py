"""Formats that hold constraints."""
