"""The keys of a game: how they are read, saved, changed and refused."""

import tomllib

import pytest

import fuzzylot as fl

KEYS = fl.example("competing-retailers").to_dict()
PLAYERS = KEYS["players"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"game": None}, "game is missing"),
        ({"game": 3}, "no order of moves"),
        ({"game": ["maker", "town", "mall"]}, "three or more stages"),
        ({"game": [["town", "mall"], "maker"]}, "several leaders"),
        ({"game": ["maker", "town"]}, "mall never moves"),
        ({"game": ["maker", ["town", "mal"]]}, 'Did you mean "mall"'),
        ({"game": ["maker", ["town", "mall", "maker"]]}, "more than once"),
        ({"cost": "w"}, "cost cannot stand beside"),
        ({"criterion": "w"}, "criterion cannot stand beside"),
        ({"goals": {"low": {"minimize": "w"}}}, "goals cannot stand beside"),
        ({"items": [{"name": "a", "own": 1}]}, "indexed by items"),
        ({"constraints": {"cap": {"rule": "w <= 40", "tolerance": 5}}}, "a game has no goals"),
        ({"model": "eoq"}, 'must be "custom"'),
        ({"players": None, "profit": "w"}, "Add [players]"),
        ({"players": PLAYERS | {"shop[i]": {"cost": "w"}}}, "cannot be indexed"),
        ({"players": PLAYERS | {"town": {"chooses": ["p_town"]}}}, "either a cost or a profit"),
        ({"players": PLAYERS | {"town": {"profit": "p_town*D_town"}}}, "p_town belongs to no player"),
        ({"players": PLAYERS | {"town": {**PLAYERS["town"], "chooses": "p_town, w"}}}, "chooses for maker and town"),
        ({"players": PLAYERS | {"town": {**PLAYERS["town"], "chooses": "p_town, q"}}}, "not under [decisions]"),
        ({"constraints": {"cap": {"rule": "w <= 40", "player": "makr"}}}, "no such player"),
        ({"decisions": KEYS["decisions"] | {"w": {"min": 0, "shape": "triangular"}}}, "must be crisp"),
    ],
)
def test_what_cannot_be_a_game_is_refused_by_name(change, words):
    with pytest.raises(fl.InputError) as caught:
        fl.Problem(**KEYS | change)
    assert words in str(caught.value)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_game_is_saved_whole_in_format_3(suffix, tmp_path):
    problem = fl.Problem(**KEYS).with_rule("cap", "w <= 40", player="maker")
    problem.save(tmp_path / f"game.{suffix}")
    assert fl.load(tmp_path / f"game.{suffix}") == problem
    assert suffix == "json" or tomllib.loads((tmp_path / "game.toml").read_text())["format"] == 3


@pytest.mark.parametrize("text", ['["maker", ["town", "mall"]]', "[maker,[town,mall]]", "maker, (town, mall)"])
def test_the_order_may_be_set_as_text(text):
    assert fl.Problem(**KEYS | {"game": "Nash"}).with_values(game=text) == fl.Problem(**KEYS)


def test_a_users_own_name_wins_and_keeps_its_format(tmp_path):
    keys = {"cost": "(Q - game)^2 + players", "parameters": {"game": 3, "players": 1}, "decisions": {"Q": {"min": 0}}}
    problem = fl.Problem("custom", **keys).with_values(game=5)
    problem.save(tmp_path / "own.toml")
    assert problem.parameters["game"] == fl.FuzzyNumber(5)
    assert (tmp_path / "own.toml").read_text().startswith("format = 1")


@pytest.mark.parametrize("work", [fl.Problem.build, fl.sensitivity, fl.compare, fl.frontier, fl.fuzzy_optimum])
def test_what_needs_one_objective_refuses_a_game(work):
    with pytest.raises(fl.InputError, match="players"):
        work(fl.Problem(**KEYS))
