"""The search: blocks, the subsolvers that bound them, their open nodes, and the loop that shares out the work."""
