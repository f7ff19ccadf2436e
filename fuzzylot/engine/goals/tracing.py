"""OLD NAMES"""

from fuzzylot.engine.compiled import POSITION

__all__ = ["POSITION"]
