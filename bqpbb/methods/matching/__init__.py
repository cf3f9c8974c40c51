"""Max-cut by a minimum T-join, which is exact for a planar block and gives a bound on other surfaces.

A cut meets every face an even number of times. The best set of edges that does so is a minimum T-join in the graph of
the faces, which a blossom algorithm finds. In the plane every such set is a cut.

The bound is that of the join's dual solution. `joins/moats.py` checks it in integers, apart from the algorithm.

Sources: Hadlock, 1975; Edmonds and Johnson, 1973; Barahona, 1982.
"""
