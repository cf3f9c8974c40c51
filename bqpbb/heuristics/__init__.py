"""What one node finds."""
