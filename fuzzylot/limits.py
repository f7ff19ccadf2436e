"""The stated limits. Each lies well above real use; input past one is refused by name."""

PROBLEM_BYTES = 20_000_000
"""A problem file that holds its items inline."""
PROBLEM_LENGTH = 1_000_000
"""Characters in any other problem file, and in one line of TOML."""
TABLE_BYTES = 200_000_000
"""A table of items or scenarios."""

ITEMS = 100_000
SCENARIOS = 10_000_000
INTEGER_COMBINATIONS = 20_000

MEMBERS = 2_000_000
"""Of one set, and of one indexed parameter, decision or definition."""
VARIABLES = 5_000_000
"""The members of all decisions together."""
INDICES = 8
"""In one key."""
INDEXED_TERMS = 30_000_000
"""The members of one constraint, or the terms of one sum for all its members."""
WRITTEN_OUT = 3_000_000
"""Names and operations in a model with sets, where it must be written out member by member."""

ENTRIES = 1_000
"""The entries in each of a problem's tables: parameters, options, definitions, decisions and constraints."""
EXPRESSION_LENGTH = 10_000
"""Characters in one expression."""
ALL_EXPRESSIONS_LENGTH = 100_000
"""Characters in all of a problem's expressions together."""
EXPRESSION_DEPTH = 50
"""Brackets, functions, signs and powers inside one another."""
EXPONENT = 100
"""The size of a constant exponent."""
TERMS = 20_000
"""Numbers, names and operations in one expression once its definitions are written out."""
OPERATIONS = 10_000_000
"""Operations in the crisp program, once a formula is copied for each item, level and corner."""
NAME_LENGTH = 200
"""Characters in a key, such as the name of a constraint."""
INTEGRAL_DEPTH = 4
"""Integrals and differential equations inside one another."""
INTEGRAL_OPERATIONS = 300_000
"""Operations in one expression once its integrals are written out as sums."""
CASES = 1_000
"""The combinations of cases that may hold, for one item or for all items where they are solved together."""
RANDOM_VARIABLES = 3
"""Continuous random variables in one term of an expectation. A sum of normal ones counts as one."""
OUTCOMES = 5_000
"""The values of one discrete random variable."""
