"""The open nodes: one frontier for each subsolver of each block, and which node comes next."""
