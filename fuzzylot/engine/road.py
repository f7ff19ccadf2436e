"""OLD NAMES"""

from fuzzylot.engine.pipeline import Solver, solve

__all__ = ["Solver", "solve"]
