"""Two methods for blocks of squared constraints and little else: knapsacks, number partitioning and market splits.

Dynamic programming finds the least linear cost of every value of one sum. Where there are no costs, complete
differencing fixes the largest numbers, and the rest meet in the middle. Both cover every point, in integers.

Sources: Bellman, 1957; Horowitz and Sahni, 1974; Korf, 1998.
"""
