"""What all rules share: rows of products, problems, propagation, implication, and the form of a step."""
