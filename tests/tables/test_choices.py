"""Words in formulas, and levels or fleet lists that choose between things that are no numbers."""

import pytest
from pytest import approx

import sweep
from sweep.errors import InputError
from tests.support import solve

STUDY = {
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"margin": "strength - x"},
}
BY_KIND = "choose(kind, tanker=2, bulk_carrier=3 * size)"


def test_levels_give_words():
    levels = {"a": {"kind": "'Bulk carrier'"}, "b": {"kind": '"tanker"'}}
    study = STUDY | {
        "axes": {"ship": {"levels": levels}, "size": [1, 2]},
        "parameters": {"strength": BY_KIND},
    }
    assert solve(study)["beta"].ravel() == approx([3, 6, 2, 2])


def test_levels_give_tables(tmp_path):
    for name, level in (("calm", 1), ("rough", 4)):
        (tmp_path / f"{name}.csv").write_text(f"level,exceedance\n{level},0.1\n9,0.001\n")
    study = STUDY | {
        "tables": {name: str(tmp_path / f"{name}.csv") for name in ("calm", "rough")},
        "axes": {"route": {"levels": {"a": {"seas": "rough"}, "b": {"seas": "calm"}}}},
        "parameters": {"strength": "tabulated_level(seas, 0.1)"},
    }
    assert solve(study)["beta"].ravel() == approx([4, 1])


def fleet(tmp_path, rows, strength=BY_KIND):
    (tmp_path / "ships.csv").write_text("ship,size,Kind\n" + rows)
    parameters = {"kind": "'tanker'", "usual": "'bulk-carrier'", "strength": strength}
    return STUDY | {"axes": {"ship": {"table": str(tmp_path / "ships.csv")}}, "parameters": parameters}


def test_a_fleet_list_gives_words_defaults_and_names(tmp_path):
    study = fleet(tmp_path, "A,1,Bulk Carrier\nB,1,\nC,2,Usual\nD,2,TANKER\n")
    assert solve(study)["beta"].ravel() == approx([3, 2, 6, 2])


def test_an_unknown_word_is_refused(tmp_path):
    with pytest.raises(InputError, match="'tankr' is not one of the choices. Did you mean 'tanker'"):
        sweep.load(fleet(tmp_path, "A,1,tankr\nB,2,tanker\n"))


def test_a_word_is_no_number(tmp_path):
    with pytest.raises(InputError, match="a word is not a number"):
        sweep.load(fleet(tmp_path, "A,1,tanker\nB,2,bulk carrier\n", "kind * size"))
