"""The stated limits. Each lies well above real use; input past one is refused by name."""

PROBLEM_BYTES = 20_000_000
"""A problem file, which may hold its items inline."""
TABLE_BYTES = 200_000_000
"""A table of items or scenarios."""

ITEMS = 100_000
SCENARIOS = 10_000_000
INTEGER_COMBINATIONS = 20_000

ENTRIES = 1_000
"""The entries in each of a problem's tables: parameters, definitions, decisions and constraints."""
EXPRESSION_LENGTH = 10_000
"""Characters in one expression."""
EXPRESSION_DEPTH = 100
"""Brackets, functions, signs and powers inside one another."""
EXPONENT = 100
"""The size of a constant exponent."""
TERMS = 20_000
"""Numbers, names and operations in one expression once its definitions are written out, and in all text together."""
