"""What the engine makes of a problem: a graph of spins with integer weights."""
