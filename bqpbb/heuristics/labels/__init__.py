"""Local search over items with labels: partitions, seatings, assignments, colourings, selections."""
