"""The formulas behind an optimum, derived with SymPy and checked against the solver. Start at `derive.py`."""
