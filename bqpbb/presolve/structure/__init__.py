"""The model inside a penalty QUBO. Recognisers only guess: what they leave over stays in the objective, and a penalty
becomes a constraint only as far as `exchange.py` proves that an optimum obeys it."""
