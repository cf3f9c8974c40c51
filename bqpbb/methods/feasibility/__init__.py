"""The feasibility problem: while a block has no point, its constraints are tried without the objective.

An objective can make a linear program large and a search slow, though it has no say in whether a point exists. So the
linear program and CP-SAT take turns on the constraints alone, with conflicts gathered into cliques. Either finds a
point or shows that there is none, by the same rules as on any block.

Source: Padberg, 1973, for the clique inequalities.
"""
