"""Two methods for a cost function network: a model whose variables form one-hot groups, each of which takes one value.

The search is a depth-first branch and bound. Its bound comes from a dual ascent (MPLP++), which moves costs from the
tables between two groups to their values, and from there into a constant. Each move keeps the cost of every solution,
in integers, so that constant is a bound while no cost is negative.

Where the groups are linked like a graph of low treewidth, bucket elimination finds the optimum outright.

Sources: Tourani, Shekhovtsov, Rother and Savchynskyy, 2018; Dechter, 1999.
"""
