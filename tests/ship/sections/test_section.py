import csv

import numpy as np
import pytest

import sweep
from sweep import InputError, ship
from sweep.formula.evaluate import evaluate
from sweep.tables.reader import read_table

HEADER = (
    "component,z,count,plate_width,plate_thickness,web_height,web_thickness,flange_width,flange_thickness"
)
BOX = f"""{HEADER},corrosion_class,coating_class
deck,10,10,1000,20,,,,,5,5
side,5,10,1000,10,200,10,100,12,7,5
bottom,0,10,1000,20,,,,,8,5
"""


@pytest.fixture(scope="module")
def tanker():
    return sweep.load("tanker-life").tables["section"]


@pytest.fixture(scope="module")
def bulk_carrier():
    return sweep.load("bulk-carrier-life").tables["section"]


@pytest.fixture
def box(tmp_path):
    def write(text=BOX):
        (tmp_path / "box.csv").write_text(text)
        return read_table(tmp_path / "box.csv", name="box.csv")

    return write


def test_tanker_is_ssc_427_table_4_19(tanker):
    assert ship.neutral_axis(tanker) == pytest.approx(13.2058, abs=5e-5)
    assert ship.section_inertia(tanker) == pytest.approx(1408.8, abs=0.05)
    assert ship.deck_modulus(tanker) == pytest.approx(78.40, abs=0.005)
    assert ship.keel_modulus(tanker) == pytest.approx(107, abs=0.5)
    assert ship.deck_modulus(ship.corroded_section(tanker, 2)) == pytest.approx(70.34, abs=0.005)


def test_bulk_carrier_through_a_hatch_is_4_5_percent_under_table_4_15(bulk_carrier):
    assert ship.neutral_axis(bulk_carrier) == pytest.approx(5.9176, abs=5e-5)
    assert ship.section_inertia(bulk_carrier) == pytest.approx(71.18, abs=0.005)
    assert 1 - ship.section_inertia(bulk_carrier) / 74.5 == pytest.approx(0.045, abs=5e-4)


def test_equivalent_thickness_of_both_ships(tanker, bulk_carrier):
    for table, thickness, within in ((tanker, 19.45, 0.005), (bulk_carrier, 17.0, 0.05)):
        lost = 1 - ship.deck_modulus(ship.corroded_section(table, 2)) / ship.deck_modulus(table)
        assert 2 / lost == pytest.approx(thickness, abs=within)


def test_a_box_corroded_group_by_group(box):
    table = box()
    assert ship.section_area(table) == pytest.approx(0.4 + 0.264 + 0.4)
    assert ship.section_girth(table) == pytest.approx(2 * 2 * (30 + 2 + 1))
    # Half the deck is gone, and the sides' plates and webs; 1 mm of their flanges is left.
    worn = ship.corroded_section(ship.corroded_section(table, 10, corrosion_class=5), 11, corrosion_class=7)
    areas, heights = np.array([0.2, 0.002, 0.4]), np.array([10, 5, 0])
    axis = areas @ heights / areas.sum()
    assert ship.neutral_axis(worn) == pytest.approx(axis)
    assert ship.deck_modulus(worn) == pytest.approx(areas @ (heights - axis) ** 2 / (10 - axis))
    assert ship.average_diminution(worn) == pytest.approx(1 - 0.602 / 1.064)


def test_a_dict_serves_as_a_table(box):
    rows = list(csv.DictReader(BOX.replace(",,,,,", ",0,0,0,0,").splitlines()))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    assert ship.section_inertia(columns) == pytest.approx(0.8 * 25)
    columns["count"][1] = -1
    with pytest.raises(InputError, match="row 2, column 'count'"):
        ship.section_inertia(columns)


def test_wastage_never_adds_strength_and_leaves_none_in_the_end(tanker, bulk_carrier):
    for table in (tanker, bulk_carrier):
        worn = ship.corroded_section(table, np.linspace(0, 40, 401))
        for values in (ship.section_area(worn), ship.section_inertia(worn), ship.deck_modulus(worn)):
            assert (np.diff(values) <= 1e-8).all()
            assert values[-1] == pytest.approx(0, abs=1e-8)
        assert np.isfinite(ship.neutral_axis(worn)).all()


def test_a_formula_of_the_columns_is_evaluated_for_each_row(box, tmp_path):
    table = box()
    study = sweep.load(
        {
            "tables": {"section": str(tmp_path / "box.csv")},
            "axes": {"member": {"table": "section"}, "age": [0, 10]},
            "parameters": {"worn": "corroded_section(section, age * corrosion_rate_mean(corrosion_class))"},
            "limit_states": {"area": "section_area(worn)"},
        }
    )
    (area,) = evaluate([study.limit_states["area"].formula], {"age": 10})
    assert area == pytest.approx(ship.section_area(table) - 2e-5 * (2000 * 1.9 + 1300 * 0.7))


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("10,1000,10,200", "10,1000,-10,200", r"row 3, column E \(plate_thickness\): -10 is impossible"),
        ("1000,20,,,,,8", "1000,0.02,,,,,8", r"row 4, column E \(plate_thickness\)"),
        (",8,5", ",13,5", r"row 4, column J \(corrosion_class\).*1 to 12"),
        (",7,5", ",7,2.5", r"row 3, column K \(coating_class\)"),
        (",7,5", ",ballast,5", r"row 3, column J .*not a number"),
        ("deck,10,", "deck,10000,", r"row 2, column B \(z\).*in m"),
        ("side,5,10", "side,5,0", r"row 3, column C \(count\)"),
        ("200,10,100", "200,,100", r"row 3, column G \(web_thickness\)"),
        ("200,10,100", ",,100", r"row 3, column F \(web_height\).*under a flange"),
        ("plate_thickness,", "plate_thickness (kg),", r"column E .*different things"),
        ("flange_width", "flange_wide", r"needs the column flange_width"),
    ],
)
def test_an_impossible_table_is_refused_by_row_and_column(box, old, new, place):
    with pytest.raises(InputError, match=f"box.csv.*{place}"):
        ship.deck_modulus(box(BOX.replace(old, new)))


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ({"limit_states.yield": "hull - 1"}, "limit_states.yield"),
        ({"limit_states.yield": "hull"}, "limit_states.yield"),
        ({"analysis.keep": ["hull"]}, "analysis.keep"),
    ],
)
def test_a_section_is_not_a_number(setting, key):
    with pytest.raises(InputError, match=f"{key}: a section is not a number"):
        sweep.load("bulk-carrier-life", set=setting)


def test_a_variable_that_differs_by_row_cannot_corrode_the_whole_section():
    changes = {
        "variables.own_loss": {"distribution": "lognormal", "mean": "rate_mean * age", "cov": 0.3},
        "limit_states.hull": "deck_modulus(corroded_section(section, own_loss)) - 70",
    }
    with pytest.raises(InputError, match="limit_states.hull: .*'own_loss'.*'corrosion_class'"):
        sweep.load("tanker-life", set=changes)
