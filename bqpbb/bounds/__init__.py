"""What one node proves."""
