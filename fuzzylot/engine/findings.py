"""OLD NAMES"""

from fuzzylot.engine.constraints import ENTRY_KEYS, Constraints

__all__ = ["ENTRY_KEYS", "Constraints"]
