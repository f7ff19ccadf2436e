"""Fuzzy numbers, arithmetic on their cuts, and defuzzifiers. Knows no inventory and no solver."""
