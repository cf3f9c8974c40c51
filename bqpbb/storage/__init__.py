"""Writing certificates and checkpoints, without ever losing the last good file."""
