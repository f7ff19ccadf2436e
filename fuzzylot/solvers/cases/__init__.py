"""Costs and constraints with cases: each smooth case is solved by itself, and the best one wins."""
