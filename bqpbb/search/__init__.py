"""Search: the tree, its workers, and which method gets a block."""
