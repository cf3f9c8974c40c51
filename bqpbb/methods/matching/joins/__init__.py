"""Minimum T-joins, by regions that grow on the graph itself, as in the sparse blossom of Higgott and Gidney."""
