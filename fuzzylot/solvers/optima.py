"""OLD NAMES"""

from fuzzylot.solvers.request import Effort

__all__ = ["Effort"]
