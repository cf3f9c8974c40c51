"""Min-plus elimination, which solves a graph of small width exactly. Presolve, a rival and a heuristic use it."""
