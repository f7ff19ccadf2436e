"""Seeded small problems that combine fuzzylot's features, and a brute-force reference for each.

`drawing` makes a problem from the `terms` and `quantities`, `reference` values and searches its policies with NumPy and
SciPy, and `judging` holds fuzzylot's answer against that. Only `judging` imports fuzzylot.
"""
