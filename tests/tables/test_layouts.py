"""Fleet lists as people keep them give the clean list's numbers, and no ship is lost on the way."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sweep import load
from sweep.tables.reader import read_table
from tests.study.helpers import document, on_grid, refusal
from tests.tables.books import WRITERS

HEAD = ["Ship", "Length (m)", "Breadth (m)", "Block Coefficient", "Built"]
SHIPS = [
    ["Aurora", 182.5, 32.2, 0.81, 2005],
    ["Total Energy", 245.25, 42, 0.83, 2010],
    ["Mean Machine", 289, 45, 0.85, 1998],
    ["Dagny", 140.6, 22.4, 0.72, 2016],
]
NAMES = ("length", "breadth", "block_coefficient", "built")
FEET = [[name, length / 0.3048, breadth / 0.3048, *rest] for name, length, breadth, *rest in SHIPS]
SUMS, MEANS = [857.35, 141.6, 3.21, 8029], [214.3, 35.4, 0.8, 2007]


def built(*dates):
    return [HEAD, *([*ship[:4], date] for ship, date in zip(SHIPS, dates, strict=True))]


BARE = ["Ship", "Length", "Breadth", *HEAD[3:]]
LAYOUTS = {
    "total": [HEAD, *SHIPS, ["Total (4 ships)", *SUMS]],
    "total in part": [HEAD, *SHIPS, ["Fleet total", 857.35, None, None, None]],
    "total on top": [HEAD, ["Whole fleet", *SUMS], *SHIPS],
    "total in Finnish": [HEAD, *SHIPS, ["Koko laivasto", *SUMS[:2], 0.8, None]],
    "total unnamed": [HEAD, *SHIPS, [None, *SUMS]],
    "average unworded": [HEAD, *SHIPS, ["Typical vessel", *MEANS]],
    "statistics": [HEAD, *SHIPS, [], ["Average", *MEANS], ["Min", 140.6, 22.4, 0.72, 1998], ["Σ", *SUMS]],
    "subtotals": [
        HEAD,
        ["TANKERS"],
        *SHIPS[:2],
        ["Tankers together", 427.75, 74.2, None, None],
        [],
        ["Bulk carriers"],
        *SHIPS[2:],
        ["Avg. bulk", 214.8, 33.7, 0.785, 2007],
        ["Everything", *SUMS],
    ],
    "totals over groups": [HEAD, ["Wet", 427.75, 74.2, 1.64], *SHIPS[:2],
                           ["Dry", 429.6, 67.4, 1.57], *SHIPS[2:]],
    "weighted": [HEAD, *SHIPS, ["Weighted average", 250.1, 41.2, 0.83, 2003], ["Number of ships", 4]],
    "counted groups": [HEAD, ["Wet", "(2 ships)"], *SHIPS[:2], [None, "Bulk carriers"], *SHIPS[2:]],
    "one group": [HEAD, *SHIPS[:2], ["DRY CARGO"], *SHIPS[2:],
                  ["Figures are provisional"], [], ["Issue", 2024]],
    "marks": [HEAD, ["Aurora", "182.5*", 32.2, 0.81, 2005], *SHIPS[1:], ["* estimated"]],
    "units in the title": [["All dimensions in feet"], [], BARE, *FEET],
    "units in a note": [BARE, *FEET, ["Note: length and breadth in ft"]],
    "units on top": [[None, "ft", "ft", "%"], BARE, *([n, a, b, 100 * c, y] for n, a, b, c, y in FEET)],
    "per cent below": [BARE, ["-", "m", "m", "%"], *([n, a, b, 100 * c, y] for n, a, b, c, y in SHIPS)],
    "two lengths": [[*BARE[:1], "Length (BP)", "Breadth mld", *BARE[3:], "Length (OA)"],
                    *([*s, 9] for s in SHIPS)],
    "footnotes": [HEAD, *SHIPS, ["* Between perpendiculars"], ["Source: class records", 2024], [], ["Draft"]],
    "two rows": [["Ship", "Length", "Breadth", "Block", "Built"], [None, "m", "m", "Coefficient"], *SHIPS],
    "two full rows": [[*BARE[:3], "Block", "Built"], ["name", "ft", "ft", "coefficient"], *FEET],
    "units above": ([[None, "Dimensions (ft)"], BARE, *FEET], [(0, 1, 0, 2)]),
    "units over all": ([[None, "Hull in feet"], BARE, *FEET], [(0, 1, 0, 3)]),
    "three rows": (
        [["Fleet"], ["Ship", "Main dimensions", None, *HEAD[3:]], [None, *BARE[1:3]],
         [None, "[ft]", "[ft]"], *FEET],
        [(1, 0, 3, 0), (1, 1, 1, 2), (1, 3, 3, 3)],
    ),
    "units in formats": [BARE, *([n, (a, '0.0" ft"'), (b, '0.0" ft"'), *rest] for n, a, b, *rest in FEET)],
    "units in cells": [BARE, ["Aurora", "182.5 m", "3220 cm", 0.81, 2005],
                       *([n, f"{a} m", f"{b}m", *r] for n, a, b, *r in SHIPS[1:])],
    "units bare": [["Ship", "Length in ft", "breadth_ft", *HEAD[3:]], *FEET],
    "remarks": [["Ship", "Length (BP)", "Breadth (moulded) [m]", "Block Coefficient (Cb)", "Built"], *SHIPS],
    "remarks and feet": [["Ship", "Length (BP, ft)", "Breadth (ft) (mld)", *HEAD[3:]], *FEET],
    "dates": built(*(datetime.date(ship[4], 12, 31) for ship in SHIPS)),
    "typed dates": built("03.2005", "Oct 2010", "14/03/1998", 2016),
    "dates taken for numbers": built(3.2005, 10.201, 35868, "Mar-16"),
}  # fmt: skip


def study(table, **options):
    margin = "iacs_wave_sagging(length, breadth, block_coefficient) + built - u"
    return document(margin, axes={"ship": {"table": table, **options}})


def is_clean(loaded):
    assert loaded.axes[0].labels.tolist() == [ship[0] for ship in SHIPS]
    for position, name in enumerate(NAMES, 1):
        assert on_grid(loaded, name) == approx([ship[position] for ship in SHIPS], rel=1e-12)
    assert load(loaded.document).digest == loaded.digest
    return True


@pytest.fixture
def save(tmp_path):
    def save(rows, merges=(), kind="csv"):
        (tmp_path / f"fleet.{kind}").write_bytes(WRITERS[kind](rows, merges))
        return str(tmp_path / f"fleet.{kind}")

    return save


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_list(save, layout, kind):
    rows, merges = LAYOUTS[layout] if isinstance(LAYOUTS[layout], tuple) else (LAYOUTS[layout], ())
    assert is_clean(load(study(save(rows, merges, kind))))


def test_what_was_skipped_or_converted_is_said_and_kept(save, caplog):
    table = read_table(save(LAYOUTS["subtotals"]))
    assert table.groups == ("TANKERS", "TANKERS", "Bulk carriers", "Bulk carriers")
    assert [one.row for one in table.skipped if one.kind == "total"] == [5, 10, 11]
    assert "totals or averages: row 5 ('Tankers together')" in caplog.text
    notes = load(study(save(*LAYOUTS["units above"]))).document["axes"]["ship"]["table"]["notes"]
    assert "Length is converted from ft to m." in notes and notes[0] in caplog.text
    read_table(save([["Converted from a list in feet"], BARE, *SHIPS]))
    assert "row 1 speaks of feet" in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        [["small", 100, 12.5], ["medium", 200, 25], ["large", 300, 37.5]],
        [["low", 180.5, 30.25], ["high", 220.5, 34.75], ["base", 200.5, 32.5]],
        [["min", 180, 30], ["mean", 200, 32], ["max", 220, 34]],
        [["ne", 110, 31], ["nw", 90, 31], ["se", 110, 29], ["sw", 90, 29], ["centre", 100, 30]],
        [["Ada", 182.5, 32.2], ["Bo", 182.5, 32.2], ["Cy", 182.5, 32.2], ["Mean Machine", 182.5, 32.2]],
        [["base", 200, 30], ["wide", 200, 36], ["max", 240, 36], ["min", 200, 24]],
        [["poor", 190, 20], ["good", 250, 40], ["average", 220, 34]],
        [["Ada", 100, 20], ["Bo", 150, 30], ["Cy", 250, 50]],
        [["Ada", 120.5, 20], ["Bo", 182.5, 32.2], ["Max Planck", 182.5, 32.2]],
        [["Total Energy", 182.5, 32.2], ["Total Power", 182.5, 32.2]],
    ],
    ids=lambda rows: rows[-1][0],
)
def test_rows_that_add_up_by_design_are_kept(save, rows):
    assert len(read_table(save([HEAD[:3], *rows]))) == len(rows)


def test_a_ship_of_the_owner_total_is_kept(save):
    rows = [[owner, *ship] for owner, ship in zip(("Own", "Lease", "Total", "Pool"), SHIPS, strict=True)]
    assert read_table(save([["Owner", *HEAD], *rows, ["Total", "all", *SUMS]])).rows == (2, 3, 4, 5)


def test_no_ship_of_many_random_fleets_is_taken_for_a_total():
    random = np.random.default_rng(0)
    for size in [3, 4, 6, 12, 40] * 40:
        length = random.integers(150, 330, size)
        names = ["".join(random.choice(list("abcdefgh"), 9)) for _ in length]
        fleet = {"length": length, "breadth": length // 6, "cb": random.integers(78, 86, size) / 100}
        assert len(read_table(pd.DataFrame(fleet, index=names))) == size


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([HEAD, *SHIPS[:2], ["Elin"], *SHIPS[2:]], "row 4, column B (Length): the value is missing"),
        ([HEAD, *SHIPS, ["Elin"]], "row 6, column B (Length): the value is missing"),
        ([HEAD, ["Hull 1"], ["Hull 2", *SHIPS[0][1:]]], "row 2, column B"),
        ([HEAD, *([n, f"{a} ft", *r] for n, a, *r in SHIPS)], "'182.5 ft' is not a number"),
        (
            [HEAD, *SHIPS[:2], ["Ship", "Length (ft)", *HEAD[2:]], *FEET[2:]],
            "row 4: a second header gives other",
        ),
        ([HEAD, SHIPS[0], ["Summe", 150, 25, 0.7, 2000], *SHIPS[1:]], "row 3: 'Summe' is named as a total"),
        ([BARE, ["Aurora", "600 ft", 32, 0.8, 2005], *SHIPS[1:]], "'600 ft' is not a number"),
        ([HEAD, ["Aurora", 182, datetime.date(2024, 2, 22), 0.8, 2005]], "gives 'year', but 'm' is wanted"),
        (
            [["Ship", "Length (WL)", *BARE[2:], "Length (OA)"], [*SHIPS[0], 190]],
            "could be",
        ),
    ],
)
def test_what_is_in_doubt_is_refused(save, rows, words):
    assert words in refusal(study(save(rows)))


def test_a_title_with_commas_renames_no_column(save):
    table = read_table(save([["Sea states", "winter"], ["height", "rms", "t"], [1, 30, 5], [2, 70, 6]]))
    assert (table.columns, table.units) == (("height", "rms", "t"), {})


def test_a_cell_merged_down_belongs_to_each_row(save):
    rows = [["Ship", "Type", "Length"], ["a", "tanker", 100], ["b", None, 170], ["c", "bulk", 190]]
    for kind in ("xlsx", "xls", "ods"):
        assert read_table(save(rows, [(1, 1, 2, 1)], kind)).labels("type") == ["tanker", "tanker", "bulk"]


@pytest.mark.parametrize("corner", ["Hs \\ Tz (s)", None])
def test_a_matrix_keeps_its_header_of_numbers_and_drops_its_sums(save, corner):
    rows = [[corner, 3.5, 4.5, 5.5, "Sum"], [0.5, 1, 2, 4, 7], [1.5, None, 8, 9, 17], ["Sum", 1, 10, 13, 24]]
    table = read_table(save([["Sea states"], *rows]))
    assert (table.numbers("4.5").tolist(), table.contents[0].cells) == ([2, 8], ("0.5", "1.5"))


def test_a_matrix_with_decimal_commas_is_split_at_its_semicolons(tmp_path):
    rows = ["Hs/Tz;3,5;4,5;5,5", "0,5;1,3;133,7;865", "1,5;0;29,3;986", "2,5;0;2,2;197,5"]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    assert read_table(tmp_path / "m.csv").numbers("4,5").tolist() == [133.7, 29.3, 2.2]


REGISTER = [
    ["No", "Name", "IMO", "LOA", "Lpp", "B", "Cb", "Dlv"],
    *([n, ship[0], 9000000 + n, 999, ship[1], feet[2], ship[3], f"0{n}/{ship[4]}"]
      for n, ship, feet in zip((1, 2, 3, 4), SHIPS, FEET, strict=True)),
]  # fmt: skip
COLUMNS = {
    "length": "Lpp",
    "breadth": {"heading": "B", "units": "ft"},
    "block_coefficient": "cb",
    "built": "Dlv",
}


def test_columns_are_mapped_and_the_label_chosen(save):
    path = save(REGISTER)
    assert is_clean(load(study(path, columns=COLUMNS, label="Name")))
    by_number = load(
        study(path, columns=COLUMNS), set=["axes.ship.label=IMO", "axes.ship.columns.length=LOA"]
    )
    assert (by_number.axes[0].labels[0], on_grid(by_number, "length")[0]) == ("9000001", 999)
    assert "no column 'Lbp'" in refusal(study(path, columns=COLUMNS | {"length": "Lbp"}))
    assert "axes.ship.colums: unknown key 'colums'. Did you mean 'columns'?" in refusal(
        study(path, colums={})
    )
    assert 'axes.ship.bad_rows: this must be "refuse" or "skip"' in refusal(study(path, bad_rows="drop"))


def test_a_named_encoding_is_not_guessed_at(tmp_path, caplog):
    (tmp_path / "f.csv").write_bytes(
        "ship,length,breadth,block coefficient,built\nPečal,1,1,1,1".encode("cp1250")
    )
    assert load(study(str(tmp_path / "f.csv"), encoding="cp1250")).axes[0].labels.tolist() == ["Pečal"]
    assert "not UTF-8" not in caplog.text
    assert "no encoding 'cp9'" in refusal(study(str(tmp_path / "f.csv"), encoding="cp9"))


def test_all_bad_rows_are_reported_at_once_or_left_out(save, caplog):
    bad = [["Aurora", 99, 15, 0.7, 2000], ["Elin", "N/A", 30, "", 2001], [None, 150, 25, 0.7, 2002]]
    many = [[f"Hull {n}", 150 + n, "n/a", 0.7, 2000] for n in range(30)]
    path = save([HEAD, ["Dagny", "?", 1, 1, 1], *SHIPS, *bad, *many])
    message = refusal(study(path))
    assert '34 of 38 rows cannot be used. To leave such rows out, add bad_rows = "skip"' in message
    assert is_clean(load(study(path, bad_rows="skip")))
    for text in (message, caplog.text):
        assert "row 7, column A (Ship): the label 'Aurora' repeats row 3" in text
        assert "row 8, column B (Length): 'N/A'" in text and "row 8, column D" in text
        assert "row 9, column A (Ship): the label is missing" in text and "37, 38, 39" in text
    assert "rows cannot be used" in refusal(study(save([HEAD, *many, ["x", 1, 1, "?", 1]]), bad_rows="skip"))


def test_a_data_frame_is_a_table():
    frame = pd.DataFrame(FEET, columns=["Ship", "Length (ft)", "Breadth (ft)", *HEAD[3:]])
    frame["Built"] = pd.to_datetime(frame["Built"].astype(str) + "-06-01")
    assert is_clean(load(study(frame)))
    assert is_clean(load(study(frame.set_index("Ship")[frame.columns[:0:-1]])))
    assert is_clean(load(study("nowhere.csv"), set={"axes.ship": frame}))
    shared = load(study("ships") | {"tables": {"ships": frame[:2]}})
    assert is_clean(load(shared, set={"tables.ships": frame}))
    frame.loc[1, "Length (ft)"] = np.nan
    assert "data frame: row 3, column B (Length): the value is missing" in refusal(study(frame))
