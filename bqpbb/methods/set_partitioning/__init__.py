"""Set partitioning, for models that share a few items out among bins or clusters.

Every pattern that a bin or a cluster can hold is listed with its cost. The dual of the linear program gives each item a
price. An exact cover is then sought among the patterns that cost little more than their items.

The prices are lowered, in integers, until no pattern costs less than its items. Their sum is then a bound, and a
pattern whose reduced cost passes the gap is in no better solution.

Sources: Balinski and Quandt, 1964; Baldacci, Christofides and Mingozzi, 2008.
"""
