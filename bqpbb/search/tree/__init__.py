"""The open nodes, and the threads that work through them."""
