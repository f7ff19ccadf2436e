"""Pyomo model in, checked optimum out. Knows no inventory model."""
