"""Files that 0.2.0 and 0.3.0 saved. Each objective is the one that the release which saved the file found."""

import tomllib
from pathlib import Path

import pytest
from pytest import approx

import fuzzylot as fl

STORED = Path(__file__).parents[1] / "stored"
OBJECTIVES = {
    "format-2/all-units-discount.toml": 24820.66667,
    "format-2/hexagon.toml": 1272.056273,
    "format-2/soft-limits.toml": 6209.483040,
    "format-2/two-warehouses.toml": 1999.562200,
    "format-3/double-marginalisation.toml": 10125,
    "format-3/newsvendor.toml": 472.4029639,
    "format-3/order-plan.toml": 1107.2,
    "format-3/possibilistic-plan.toml": 34026.42810,
    "format-3/transportation.toml": 21449.4,
    "format-3/wagner-whitin.toml": 864,
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_stored_file_opens_whole_and_keeps_its_format_and_its_meaning(name, tmp_path):
    problem = fl.load(STORED / name)
    problem.save(tmp_path / "again.toml")
    stored, again = (tomllib.loads(path.read_text("utf-8")) for path in (STORED / name, tmp_path / "again.toml"))
    assert again == stored
    assert problem.solve(locally=True).objective == approx(OBJECTIVES[name], rel=1e-7)
