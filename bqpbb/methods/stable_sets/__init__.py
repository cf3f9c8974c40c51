"""Branch and bound for a stable set of most weight, on bit sets. It takes a model of conflicts and linear profits.

This is the colouring bound of the maximum clique problem: the candidates are split into classes whose members all
conflict with each other, and a vertex's weight may be shared out among several classes.

A solution holds at most one member of each class, so the weights of the classes add up to a bound. They are integers.

Sources: Tomita and Seki, 2003; San Segundo, Rodríguez-Losada and Jiménez, 2011.
"""
