"""Branch and bound on a cost function network: variables with small domains, and tables of costs over a few of them.

A one-hot group is one variable. Products, auxiliary variables and short constraints become tables of any arity.

The search keeps soft arc consistency by a dual ascent (MPLP++). That moves costs from the tables to the values, and
from there into a constant. Each move keeps the cost of every solution, in integers, so the constant is a bound while no
cost is negative. Dives start from the weakest open node (hybrid best-first search).

What has become narrow is eliminated, bucket by bucket. A bucket whose table would be too large is split, and each part
is minimised by itself. The least of a sum is at least the sum of the least values, so such mini-buckets still bound
every partial solution.

An assignment has an ascent of its own, which also uses that each column is taken once (first-level RLT).

Sources: Tourani, Shekhovtsov, Rother and Savchynskyy, 2018; Allouche, de Givry, Katsirelos, Schiex and Zytnicki, 2015;
Dechter and Rish, 2003; Ihler, Flerova, Dechter and Otten, 2012; Hahn and Grant, 1998.
"""
