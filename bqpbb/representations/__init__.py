"""Other views of a graph of spins and its constraints, which presolve, heuristics and methods share.

`Terms` is the energy over 0/1 variables. `Model` adds constraints, `Grouped` picks out its one-hot groups, and
`Network` turns those into a cost function network.
"""
