"""Expression graphs and what can be computed from them. Knows nothing fuzzy, no inventory and no solver."""
