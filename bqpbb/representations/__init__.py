"""Other views of a graph of spins and its constraints, which presolve, heuristics and methods share.

`Terms` is the energy over 0/1 variables. `Model` adds constraints, `Grouped` picks out its one-hot groups, and
`Labelling` turns those into items that take labels.
"""
