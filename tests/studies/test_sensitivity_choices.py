import json

import pytest

import fuzzylot as fl
from fuzzylot.cli import main

SHOP = fl.Problem(
    "custom",
    cost="ordering + h*Q/2",
    parameters={"K": 50, "D": [600, 1200, 1800], "h": 3},
    definitions={"ordering": "K*D/Q"},
    decisions={"Q": {"min": 1}},
)


def run(capsys, tmp_path, *flags):
    SHOP.save(tmp_path / "shop.toml")
    with pytest.raises(SystemExit) as stop:
        main(["sensitivity", str(tmp_path / "shop.toml"), *flags])
    return stop.value.code, *capsys.readouterr()


def test_the_table_has_the_chosen_rows_and_definitions(capsys, tmp_path):
    flags = ["--parameters", "K, h", "--changes", "-75,+300%", "--definitions", "ordering", "--json"]
    study = json.loads(run(capsys, tmp_path, *flags)[1])
    assert study["definitions"] == pytest.approx({"ordering": 300})
    cells = {(row["parameter"], row["percent"]): row["ordering"] for row in study["table"]}
    assert cells == pytest.approx({("K", -75): 150, ("K", 300): 600, ("h", -75): 150, ("h", 300): 600})


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [("--changes", "ten", "per cents"), ("--parameters", "d", '"D"'), ("--definitions", "order", '"ordering"')],
)
def test_bad_choices_are_refused(flag, value, words, capsys, tmp_path):
    status, _, err = run(capsys, tmp_path, flag, value)
    assert (status, words in err) == (2, True)


def test_a_pack_size_is_not_scaled():
    whole = {"integer": True, "min": 1, "max": 40}
    keys = {"decisions": {"Q": whole, "packs": whole}, "constraints": {"packed": "Q == size*packs"}}
    problem = fl.Problem("custom", cost="K/Q + Q", parameters={"K": 150, "size": 6}, **keys)
    assert list(fl.sensitivity(problem, span=(0.99, 1.01)).elasticities.index) == ["K"]
    with pytest.raises(fl.InputError, match="whole number"):
        fl.sensitivity(problem, parameters=["size"])
