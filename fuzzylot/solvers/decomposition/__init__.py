"""Lagrangian decomposition: the back ends for items that meet only in sums."""
