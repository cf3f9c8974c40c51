"""The tree: its nodes, their order and the workers that share them."""
