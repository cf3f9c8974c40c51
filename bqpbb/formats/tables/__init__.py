"""Lists of edges and matrices."""
