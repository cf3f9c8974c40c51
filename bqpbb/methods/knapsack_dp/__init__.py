"""Dynamic programming for a block that is one squared constraint with linear costs, such as a knapsack.

It finds the least linear cost of every value of the constraint's sum, and adds the penalty of that value. This covers
every point, in integers.

Source: Bellman, 1957.
"""
