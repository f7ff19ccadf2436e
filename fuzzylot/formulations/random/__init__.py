"""Random variables, and their expectations as formulas that a solver can differentiate."""
