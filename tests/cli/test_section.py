"""`sweep section`, and the function behind it."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep import InputError, ship
from sweep.study.reading.bundled import bundled_tables

TANKER = bundled_tables()["tanker-section.csv"]
STEEL = {"yield_stress": 353, "span": 4.45}
PANAMAX = {"length": 222, "breadth": 32.26, "depth": 20, "draught": 14.4, "block_coefficient": 0.86}


def flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def test_a_table_gives_its_properties_collapse_and_checks():
    result = sweep.section(TANKER, **STEEL, length=324.5, breadth=57, block_coefficient=0.842)
    # SSC-427's Table 4.19, and an independent program.
    assert [result.neutral_axis, result.inertia, result.deck_modulus] == approx(
        [13.2058, 1410, 78.4], rel=1e-3
    )
    first_yield = 27675 / (206000 * result.inertia)
    for bending, expected in ((result.sagging, (25571, 1.52, 10.11)), (result.hogging, (33927, 2.68, 12.87))):
        found = bending.ultimate_moment, bending.curvature / first_yield, bending.neutral_axis
        assert found == approx(expected, rel=3e-3)
        curvature, moment = bending.curve.values()
        at_origin = 2 * moment[1] / curvature[1] - moment[2] / curvature[2]
        assert at_origin == approx(206000 * result.inertia, rel=1e-5)
        assert max(moment) == approx(bending.ultimate_moment)
    first = result.sagging.first_to_fail[0]
    assert (first.component, first.mode, first.stress) == (
        "deck 1",
        "beam-column buckling",
        approx(283.47, abs=0.01),
    )
    assert result.hogging.first_to_fail[0].mode == "yield in tension"

    size = 10.75 * 324.5**2 * 57 * (0.842 + 0.7) / 1e6
    used = {check.check: check.utilisation for check in result.checks}
    assert used["gross deck modulus"] == approx(0.723 * size / 78.4, rel=1e-3)
    assert used["ultimate sagging"] == approx(1.1 * (65 + 1.2 * 1.05 * 110) * size / 25571, rel=1e-3)
    assert "checked as built" in result.notes[0]


def test_a_design_is_drawn_and_written_as_a_table_that_gives_the_same(cli, tmp_path):
    done = cli(
        "section", "bulk-carrier", *flags(PANAMAX), "-o", "hold.svg", "-o", "hold.csv", "--format=json"
    )
    assert done.returncode == 0, done.stderr
    designed = json.loads(done.stdout)
    assert (tmp_path / "hold.svg").stat().st_size > 20_000
    size = {name: PANAMAX[name] for name in ("length", "breadth", "block_coefficient")}
    read = sweep.section(tmp_path / "hold.csv", **size, double_bottom_factor=1.25).to_dict()
    for way in ("sagging", "hogging"):
        assert read[way]["ultimate_moment"] == approx(designed[way]["ultimate_moment"], rel=1e-5)
    assert [c["utilisation"] for c in read["checks"]] == approx(
        [c["utilisation"] for c in designed["checks"]], rel=1e-5
    )
    assert ship.section_area(pd.read_csv(tmp_path / "hold.csv")) == approx(designed["area"], rel=1e-5)

    text = cli("section", "hold.csv", *flags(size)).stdout
    (line,) = (line for line in text.splitlines() if line.startswith("net deck modulus"))
    assert line.split()[-2:] == ["1.0000", "yes"]


def test_wastage_changes_the_section_and_not_the_rules_checks():
    built = ship.tanker_section(**PANAMAX)
    new, worn = sweep.section(built), sweep.section(built, net=True, wastage=1)
    expected = ship.ultimate_hogging(ship.corroded_section(ship.net_section(built), 1))
    assert worn.hogging.ultimate_moment == approx(expected)
    assert worn.checks == new.checks


@pytest.mark.parametrize("wastage", [0, 50])
def test_a_table_with_no_places_is_drawn_by_height_even_with_nothing_left(tmp_path, wastage):
    table = pd.read_csv(TANKER).drop(columns=["component", "y"])
    result = sweep.section(table, tmp_path / "heights.png", **STEEL, wastage=wastage)
    assert [failure.component for failure in result.sagging.first_to_fail[:1]] == ["row 1"] * (not wastage)
    assert (tmp_path / "heights.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("tankre", {}, "neither a table's file nor a design.*'tanker'"),
        ("tanker", {"length": 200}, "needs the ship's breadth, depth, draught, block_coefficient"),
        ("tanker", PANAMAX | {"draught": 25}, "draught = 25 is impossible"),
        (TANKER, {"span": 4}, "no yield_stress"),
        (TANKER, STEEL | {"length": 300}, "also need the ship's breadth and block_coefficient"),
        (TANKER, STEEL | {"spacing": 900}, "spacing serves only to design"),
        (TANKER, STEEL | {"wastage": np.nan}, "wastage = nan"),
        (TANKER, STEEL | {"output": "copy.csv"}, "only a generated section"),
        (ship.tanker_section([200, 210], 36, 18, 12, 0.8), {}, "many sections"),
    ],
)
def test_bad_input_is_named(source, options, message):
    with pytest.raises(InputError, match=message):
        sweep.section(source, **options)
