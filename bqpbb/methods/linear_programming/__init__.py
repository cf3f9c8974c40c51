"""Branch and cut on the linearisation of a model with constraints.

Each product of two variables gets a column of its own, with McCormick's inequalities and the products of constraints
with variables (the reformulation-linearisation technique, RLT). Rows join the program when they are violated.

HiGHS only proposes multipliers. The bound follows from weak duality, less an allowance for rounding.

Sources: Sherali and Adams, 1990; Neumaier and Shcherbina, 2004.
"""
