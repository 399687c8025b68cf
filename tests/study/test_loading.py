"""Files: their encodings and slips, `extends`, `--set`, and confinement."""

import codecs
import os

import pytest

from sweep import InputError, load, studies
from tests.study.helpers import NORMAL, document, on_grid, refusal
from tests.support import CASES

TEXT = """\
name = "deck"  # the “first” study
description = "Deck of the Ægir"

[axes]
x = [1.5, 2.5]

[parameters]
"σ_y" = -235

[variables]
r = { distribution = "lognormal", mean = 10.5, cov = 0.1 }

[limit_states]
margin = \"\"\"r - x
    + σ_y\"\"\"
"""


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r"),
        TEXT.replace('"lognormal"', "“LogNormal”").replace('"deck"', "„deck“"),
        TEXT.replace('"lognormal"', "‘Log-normal’"),
        TEXT.replace('"σ_y"', "σ_y").replace("-235", "−235"),
        TEXT.replace(" ", "\u00a0"),
    ],
    ids=range(10),
)
def test_files_as_people_save_them(write, content):
    study = load(write("a.toml", content))
    assert study.document == load(write("clean.toml", TEXT)).document
    assert (study.description, on_grid(study, "σ_y")) == ("Deck of the Ægir", [-235, -235])


def test_a_legacy_code_page_is_read_with_a_warning(write, caplog):
    study = load(write("a.toml", TEXT.replace("σ_y", "s").encode("cp1252")))
    assert study.description == "Deck of the Ægir" and "cp1252" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("10.5", "10,5", ["line 11", "as 10.5"]),
        ("-235", "1.234,5", ["line 8", "as 1234.5"]),
        ("0.1 }", '"0,1" }', ["variables.r.cov", "as 0.1"]),
        ("[1.5, 2.5]", "[1,5, 2,7]", ["line 5", "[1.5, 2.7]"]),
        ("[1.5, 2.5]", "[1, 2,7]", ["line 5", "[1, 2.7]"]),
        ("0.1 }", ".1 }", ["0.5"]),
        ("0.1 }", "10% }", ["fraction"]),
        ("0.1 }", "0.1, }", ["comma before }"]),
        ('"lognormal"', "lognormal", ["straight quotes"]),
        ("-235", "2 * x", ["straight quotes"]),
        ("10.5, ", "10.5,\n", ["one line"]),
        ("x = [1.5, 2.5]", "x = [1]\nx = [2]", ["line 6", "twice"]),
        ("x = [1.5, 2.5]", 'x = { table = "C:\\data\\x.csv" }', ["with /"]),
        ("x = [1.5, 2.5]", 'x = { table = "data\\fleet.csv" }', ["axes.x.table", "with /"]),
        ("-235", "[" * 5000, ["nest"]),
        ("-235", "9" * 5000, ["digits"]),
        ("x = ", "x." * 5000 + "x = ", ["nest"]),
        ("-235", "1 #" + " " * 2_000_000, ["2 MB"]),
    ],
    ids=range(18),
)
def test_slips_are_told_what_to_type(write, old, new, words):
    message = refusal(write("a.toml", TEXT.replace(old, new)))
    assert all(word in message for word in ["a.toml", *words]), message


def test_lists_of_whole_numbers_need_no_spaces(write):
    assert load(write("a.toml", TEXT.replace("1.5, 2.5", "1,5,\n 2,7"))).shape == (4,)


def test_what_is_not_a_study_file(write, tmp_path):
    write("fleet-a.toml", TEXT)
    os.mkfifo(tmp_path / "pipe.toml")
    assert "Did you mean 'fleet-a.toml'" in refusal(tmp_path / "flet-a.toml")
    assert "Did you mean 'abs-rule'" in refusal("abs_rule")
    assert "folder" in refusal(tmp_path)
    assert "no file" in refusal(tmp_path / "pipe.toml")
    assert "not int" in refusal(3)
    with pytest.raises(InputError, match="no bundled study"):
        studies("../pyproject")


def test_extends_replaces_entries_in_place():
    study = load(CASES / "abs-redesigned.toml")
    assert [axis.name for axis in study.axes] == ["length", "length_to_breadth", "block_coefficient"]
    assert study.shape == (10, 1, 6) and "extends" not in study.document
    modes = load(CASES / "tanker-modes.toml")
    assert list(modes.variables) == list(load(CASES / "tanker-storm.toml").variables)
    assert list(modes.variables["still_water"].arguments) == ["mean", "cov"]


def test_extends_replaces_correlations_by_pair():
    def correlate(*pairs):
        return [{"between": list(pair), "rho": rho} for pair, rho in pairs]

    child = correlate((("wave", "x_w"), 0.1), (("wave", "still_water"), "rho / 2"))
    study = load({"extends": str(CASES / "tanker-modes.toml"), "correlations": child})
    assert [c.between for c in study.correlations] == [("wave", "still_water"), ("wave", "x_w")]
    twice = correlate((("wave", "x_w"), 0.1), (("x_w", "wave"), 0.2))
    assert "twice" in refusal({"extends": str(CASES / "tanker-storm.toml"), "correlations": twice})


def test_extends_can_make_a_parameter_random(write):
    write("base.toml", TEXT)
    child = 'extends = "base"\n[variables]\n"σ_y" = { distribution = "normal", mean = 1, std = 1 }'
    study = load(write("child.toml", child))
    assert list(study.variables) == ["r", "σ_y"] and study.name == "child"


def test_paths_and_errors_belong_to_the_file_that_wrote_them(write):
    write("lib/x.csv", "ship,x\na,7\n")
    write("x.csv", "ship,x\na,8\n")
    write("lib/base.toml", TEXT.replace("x = [1.5, 2.5]", 'ship = { table = "x.csv" }'))
    child = write("child.toml", 'extends = "lib/base.toml"')
    assert on_grid(load(child), "x") == [7]
    write("lib/base.toml", TEXT.replace("cov", "cvo"))
    assert "base.toml: variables.r.cvo" in refusal(child)


def test_a_file_may_extend_the_bundled_study_of_its_own_name(write):
    path = write("abs-rule.toml", 'extends = "abs-rule"\n[axes]\nlength = [100]')
    assert load(path).shape == (1, 5, 6)


def test_extends_ends(write):
    write("a.toml", 'extends = "b.toml"')
    assert "b.toml → a.toml → b.toml" in refusal(write("b.toml", 'extends = "a.toml"'))
    paths = [write(f"s{index}.toml", f'extends = "s{index + 1}.toml"') for index in range(17)]
    write("s17.toml", TEXT)
    assert load(paths[1]).cases == 2
    assert "limit of 16" in refusal(paths[0])


def test_set_reaches_everywhere():
    study = load(
        CASES / "ageing.toml",
        set=[
            "analysis.method=sorm",
            "analysis.keep=[delta, wastage]",
            "analysis.max_samples=1e6",
            "axes.length=150",
            "axes.age.count=2",
            "axes.coating_life.units=year",
            'axes.maintenance.levels."very low"={ coating_factor = 0.5, recoat_interval = inf }',
            "parameters.length_to_breadth = length / 30",
            "variables.wave.std=100",
            "limit_states.flag=where(age >= 25, 1, 2) - wastage",
            "name=2024",
        ],
    )
    assert (study.analysis.method, study.analysis.max_samples) == ("sorm", 10**6)
    assert study.analysis.keep == ("delta", "wastage") and study.name == "2024"
    assert study.shape == (1, 2, 2, 2, 2, 4) and study.axes[3].units == "year"
    assert study.axes[5].labels[3] == "very low" and "flag" in study.limit_states
    assert on_grid(study, "breadth")[0][0][0][0][0][0] == 30
    assert list(study.variables["wave"].arguments) == ["mean", "std"]


def test_set_keeps_units_and_bounds():
    given = document(
        "k * x", parameters={"k": {"value": 1, "max": 2}}, axes={"x": {"values": [1], "units": "m"}}
    )
    assert load(given, set={"axes.x": (3, 4)}).axes[0].units == "m"
    assert refusal(given, set={"parameters.k": 3}).startswith("--set: parameters.k: k = 3 is above")


def test_set_counts_into_lists_and_none_removes():
    pair = {"variables": {"u": NORMAL, "v": NORMAL}, "correlations": [{"between": ["u", "v"], "rho": 0.1}]}
    assert load(document(**pair), set=["correlations.0.rho=0.5"]).correlations[0].rho.value == 0.5
    assert load("abs-rule", set={"calibration": None}).calibration is None


def test_a_table_given_by_set_is_found_from_the_working_folder(write, monkeypatch, tmp_path):
    write("mine.csv", "mode,mean_modulus,mean_strength\na,1,2\n")
    monkeypatch.chdir(tmp_path)
    assert load(CASES / "tanker-modes.toml", set=["axes.mode.table=mine.csv"]).shape == (1, 4)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("analysis.method", "KEY=VALUE"),
        ("analysis.methd=sorm", "Did you mean 'method'"),
        ("analysis=sorm", "[analysis]"),
        ("breadth=30", "Did you mean 'parameters.breadth'"),
        ("parameters.bredth=30", "Did you mean 'breadth'"),
        ("parameters.length=100", "Set axes.length"),
        ("parameters.breadth=30,5", "as 30.5"),
        ("axes.length=100,200", "[100, 200]"),
        ("axes.length=[91,5, 122]", "decimal commas"),
        ("variables.wav.cov=0.1", "Did you mean 'wave'"),
        ("variables.wave.cov.x=1", "one value"),
        ("correlations.0.rho=1", "no 'correlations'"),
        ("extends=fleet", "cannot be set"),
        ("name=../x", "cannot name a cube"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(setting, words):
    message = refusal("abs-rule", set=[setting])
    assert message.startswith("--set") and words in message


@pytest.mark.parametrize("name", ["../outside", "ABSOLUTE", "link", "folder/outside", "..\\outside"])
def test_root_confines_every_file(write, tmp_path, name):
    write("outside.toml", TEXT)
    write("outside.csv", "ship,x\nsecret,1\n")
    root = write("root/inside.csv", "ship,x\na,1\n").parent
    (root / "folder").symlink_to(tmp_path)
    for suffix in (".toml", ".csv"):
        (root / f"link{suffix}").symlink_to(tmp_path / f"outside{suffix}")
    name = name.replace("ABSOLUTE", str(tmp_path / "outside"))
    inside = document("x", axes={"ship": {"table": "inside.csv"}})
    assert load(inside, root=root).cases == 1
    for message in (
        refusal(f"{name}.toml", root=root),
        refusal({"extends": f"{name}.toml"}, root=root),
        refusal(document(tables={"t": f"{name}.csv"}), root=root),
        refusal(document("x", axes={"ship": {"table": f"{name}.csv"}}), root=root),
        refusal(inside, set={"axes.ship.table": f"{name}.csv"}, root=root),
    ):
        assert "outside the study's folder" in message
    refusal({"extends": name}, root=root)


def test_root_allows_bundled_studies_and_keeps_its_place_to_itself(write, tmp_path):
    path = write("root/a.toml", 'extends = "abs-rule"\n[axes]\nship = { table = "no.csv" }')
    assert load("abs-rule", root=path.parent).cases == 300
    message = refusal(path, root=path.parent)
    assert message.startswith("a.toml: axes.ship.table") and str(tmp_path) not in message


def test_settings_as_they_are_typed_in_a_hurry():
    assert load(document(), set="analysis.keep=delta,eta").analysis.keep == ("delta", "eta")
    assert "Did you mean 'analysis.method'?" in refusal(document(), set="method=sorm")


def test_a_word_without_its_quotes():
    study = {
        "parameters": {"kind": "'a'", "usual": "'a'", "size": "choose(kind, a=1, zone_8=2)"},
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "size - x"},
    }
    for given, size in (("zone-8", 2), ("'zone-8'", 2), ("\"'zone-8'\"", 2), ("usual", 1)):
        assert load(study, set=[f"parameters.kind={given}"]).parameters["size"].value.value == size
    with pytest.raises(InputError, match="unknown name 'zone'.*single quotes"):
        load(study | {"parameters": study["parameters"] | {"kind": "zone-8"}})
    with pytest.raises(InputError, match="differ only in case"):
        load(study, set={"parameters.size": "choose(kind, a=1, A=2)"})
