"""OLD NAMES"""

from fuzzylot.engine.scenarios import Scenarios as Rows
from fuzzylot.engine.scenarios import data_faults, taken
from fuzzylot.engine.scenarios import scenario_count as row_count

__all__ = ["Rows", "data_faults", "row_count", "taken"]
