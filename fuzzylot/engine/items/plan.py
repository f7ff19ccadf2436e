"""OLD NAMES"""

from fuzzylot.engine.order_plan import plan_columns

__all__ = ["plan_columns"]
