"""Sets and indices. A formula is read once, grounded to arrays, and then written out or turned into matrices."""
