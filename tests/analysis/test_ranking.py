"""From a list of ships to their ranking. The order is held to a closed form, and the study to csr-fleet."""

import json
import math
from statistics import NormalDist

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.analysis.ranking.ship_list import read_list


def linear(**ships):
    """A fleet whose beta is `start` less `fall` for each year since its last renewal."""
    table = pd.DataFrame(
        [(name, *row) for name, row in ships.items()], columns=["ship", "built", "start", "fall", "renewal"]
    )
    mean = "start - fall * (age - renewal * floor(age / renewal))"
    return {
        "axes": {"ship": {"table": table}, "age": list(range(21))},
        "variables": {"margin": {"distribution": "normal", "mean": mean, "std": "where(start > 0, 1, -1)"}},
        "limit_states": {"sagging": "margin", "hogging": "margin + where(built == 2021, -0.5, 0.5)"},
        "analysis": {"keep": ["built"]},
    }


def test_order_and_years_follow_from_each_ships_own_age(tmp_path):
    study = linear(
        falls=(2021, 4.5, 0.08, 99),  # hogging governs: 4 - 0.08 age is below 3 from age 13
        below=(2010, 3.95, 0.1, 99),  # from age 10
        renewed=(2014, 3.85, 0.1, 10),  # below at ages 9 and 19 only
        holds=(2020, 5, 0.01, 99),
        invalid=(2020, -1, 0, 99),
        ancient=(1990, 4, 0, 99),
        ordered=(2028, 4.2, 0, 99),
    )
    found = sweep.rank(sweep.run(study, tmp_path / "cube"), 3, year=2026)
    assert [(r["rank"], r["ship"], r["outcome"], r["falls_in"], r["limit_state"]) for r in found.ships] == [
        (None, "invalid", "unknown", None, None),
        (None, "ancient", "unknown", None, None),
        (1, "below", "below", 2020, "sagging"),
        (2, "falls", "falls", 2034, "hogging"),
        (3, "renewed", "falls", 2033, "sagging"),
        (4, "ordered", "holds", None, "sagging"),
        (5, "holds", "holds", None, "sagging"),
    ]
    betas = [2.35, 3.6, 3.65, 4.2, 4.94]
    assert [row["pf"] for row in found.ships[2:]] == approx([NormalDist().cdf(-b) for b in betas], rel=1e-6)
    assert found.target_pf == approx(0.0013499, rel=1e-4)
    assert "not ranked: invalid, ancient" in found.notes[0]


def write(folder, text):
    (folder / "ships.csv").write_text(text, encoding="utf-8")
    return folder / "ships.csv"


def test_a_listed_ship_is_the_ship_of_csr_fleet(tmp_path):
    ships = write(
        tmp_path,
        "Vessel,Ship type,Delivered,Lpp (ft),Cb,Trade,Upkeep\n"
        f"A,Crude Oil Tanker,2024,{250 / 0.3048!r},0.8,North Atlantic,poor\n"
        f"B,Bulker,2025,{200 / 0.3048!r},0.84,Worldwide,good\n",
    )
    found = sweep.rank(ships, year=2044, set={"axes.age": [19, 20]})
    for row in found.ships:
        kind, length, cb, climate, care = {
            "A": ("tanker", 250, 0.8, "rec34-rev1", "low"),
            "B": ("bulk_carrier", 200, 0.84, "world-wide", "high"),
        }[row["ship"]]
        words = {"type": kind, "climate": climate, "maintenance": care}
        axes = {name: {"levels": {"one": {name: f"'{word}'"}}} for name, word in words.items()}
        axes |= {"length": [length], "block_coefficient": [cb], "still_water_ratio": [1], "age": [row["age"]]}
        cube = sweep.run({"extends": "csr-fleet", "axes": axes}, tmp_path / row["ship"])
        assert [row["pf_sagging"], row["pf_hogging"]] == approx(cube.pf.values.ravel().tolist(), rel=1e-4)
        assert row["assumed"] == "breadth, depth, draught, modulus"
    assert [text.split(",")[0] for text in found.defaults] == ["Breadth", "Depth", "Draught", "Deck modulus"]
    assert any("from ft to m" in note for note in found.notes)


MESSY = """Our fleet
No.,Name,Type,Year built,L,B,D,d,Flag
1,Alpha,Product tanker,2024,174,32.2,19.1,13,NO
2,Beta,LNG tanker,2024,280,44,26,12,NO
3,Gamma,Bulk carrier,2025,222,,20.1,14.4,NO
4,Alpha,Bulk carrier,2024,183,32.3,18,12.8,NO
5,Delta,Bulk carrier,N/A,740,32.3,18,12.8,NO
"""


def test_the_command_names_every_bad_row_then_ranks_the_rest(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["rank", write(tmp_path, MESSY), "--year", 2026, "--set", "axes.age=[0,1,2,3]"]
    refused = cli(*words)
    assert refused.returncode == 2 and not list(tmp_path.glob("*ranking*"))
    assert all(part in refused.stderr for part in ("'LNG tanker'", "repeats row 3", "N/A", "above its max"))

    done = cli(*words, "--skip-bad-rows", "--default", "route=zone 8", "--format", "json")
    found = json.loads(done.stdout)
    ships = {row["ship"]: row for row in found["ships"]}
    assert ships.keys() == {"Alpha", "Gamma"} and len(found["left_out"]) == 4
    assert (ships["Alpha"]["depth"], ships["Alpha"]["draught"], ships["Alpha"]["route"]) == (
        19.1,
        13,
        "zone-8",
    )
    assert ships["Gamma"]["breadth"] == approx(222 / 6.2)
    assert "Breadth, for 1 of 2 ships" in done.stderr and "Route, for every ship: zone-8" in done.stderr

    book = openpyxl.load_workbook("ships-ranking.xlsx")
    head, *rows = book["ranking"].values
    assert [row[head.index("Annual pf")] for row in rows] == approx([row["pf"] for row in found["ships"]])
    assert book["left out"].max_row == 4 and book["defaults"].max_row == len(found["defaults"])
    assert (tmp_path / "ships-ranking.png").read_bytes().startswith(b"\x89PNG")
    assert sweep.rank("ships-ranking.zarr", year=2026).to_dict() == found


def test_a_stronger_deck_and_a_milder_route_rank_lower():
    ships = pd.DataFrame(
        {
            "ship": ["as ruled", "strong", "sheltered"],
            "length": 250,
            "modulus (cm3)": [math.nan, 90e6, math.nan],
            "route": ["", "", "world-wide"],
        }
    )
    found = sweep.rank(ships, year=2026, defaults={"type": "tanker", "built": 2026}, set={"axes.age": [0]})
    assert found.ships[0]["ship"] == "as ruled"
    assert all(row["pf"] < found.ships[0]["pf"] / 1.5 for row in found.ships[1:])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ship,length\nA,200\n", {}, "no column gives the type or the year built"),
        ("ship,type,built,length (kg)\nA,tanker,2020,200\n", {}, "'kg'"),
        ("ship,type,built,length\nA,,2020,200\n", {}, "the type is missing"),
        ("ship,type,built,length,route\nA,tanker,2020,200,Baltic\n", {}, "'Baltic' is no known climate"),
        (
            "ship,type,built,length\nA,tanker,2020,200\n",
            {"columns": {"lenght": "L"}},
            "Did you mean 'length'",
        ),
        ("ship,type,built,length\nA,tanker,2020,200\n", {"defaults": {"breadth": "wide"}}, "not a number"),
        ("ship,type,built,length\nA,tanker,2020,200\n", {"target": 1e-3}, "looks like a probability"),
        ("ship,type,built,length\nA,tug,2020,200\n", {"skip_bad_rows": True}, "'tug'"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.rank(write(tmp_path, text), **options)


def test_the_length_between_perpendiculars_is_preferred_and_the_overall_one_is_remarked(tmp_path):
    both = read_list(write(tmp_path, "ship,Length (OA),Length (BP)\nA,250,239\n"))
    assert both.table.numbers("length").tolist() == [239]
    overall = read_list(write(tmp_path, "ship,Length (OA),B\nA,250,44\n"))
    assert any("overall" in note for note in overall.notes)
