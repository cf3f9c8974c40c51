"""OR-Tools CP-SAT as a concurrent subsolver, for models whose objective is linear or nearly so.

It combines clause learning with linear programming (lazy clause generation). It gets the model in integers, with each
product as a variable and the incumbent as a cutoff. Its solutions are checked, and its bounds are taken on trust.

Source: Perron, Didier and Gay, 2023.
"""
