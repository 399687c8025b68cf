"""No real row is taken for a total or a note, and a list of ships loses its totals under any wording."""

import random

import pytest

from sweep.tables.reader import read_table
from tests.tables import random_tables


@pytest.fixture
def read(tmp_path):
    def read(rows):
        (tmp_path / "t.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return read_table(tmp_path / "t.csv", log=False)

    return read


@pytest.mark.parametrize("kind", random_tables.KINDS, ids=lambda kind: kind.__name__)
def test_no_row_of_round_and_repeating_numbers_is_lost(read, kind):
    for seed in range(60):
        rows = kind(random.Random(seed))
        assert len(read(rows)) == len(rows) - 1, rows


@pytest.mark.parametrize(("label", "mean"), [("Koko laivasto", False), ("", False), ("Average", True)])
def test_a_fleet_loses_its_total(read, label, mean):
    for seed in range(40):
        head, *ships = random_tables.fleet(random.Random(seed))
        columns = list(zip(*ships, strict=True))[1:]
        total = [round(sum(column) / (len(ships) if mean else 1), 3) for column in columns]
        assert read([head, *ships, [label, *total]]).labels("ship") == [ship[0] for ship in ships]


@pytest.mark.parametrize(
    "rows",
    [
        [["still water", 1250.5, 31.2], ["wave", 2890.3, 45.9], ["combined", 4140.8, 77.1]],
        [["low", 180, 30], ["high", 220, 34], ["mean", 200, 32]],
        [["ballast", 900, 30], ["laden", 700, 42], ["harbour", 800, 35], ["max", 900, 42]],
    ],
    ids=lambda rows: rows[-1][0],
)
def test_a_case_that_may_be_a_total_is_kept_and_named(read, rows):
    table = read([["case", "moment", "shear"], *rows])
    assert len(table) == len(rows)
    assert f"kept, but may be totals or averages: row {len(rows) + 1} ({rows[-1][0]!r})" in table.notes[0]


@pytest.mark.parametrize("name", ["Max", "Somme", "Media"])
def test_the_last_ship_is_no_part_of_the_total_under_it(read, name):
    ships = [["Ada", 120.5, 20], ["Bo", 182.5, 32.2], ["Cy", 140.1, 23], [name, 201.2, 31]]
    assert read([["ship", "length", "breadth"], *ships, ["Total", 644.3, 106.2]]).rows == (2, 3, 4, 5)


@pytest.mark.parametrize(
    "rows",
    [
        [["base", "", "", ""], ["long", 250, "", 12], ["wide", 200, 40, 12]],
        [["LC1: ballast", 5, "", ""], ["LC2: laden", 7, 3, 2], ["LC3: harbour", 4, "", ""]],
        [["calm", 9, 4, ""], ["rough", "", 3, 2], ["wild", 1, 5, ""], ["Key West", "", 1, ""]],
    ],
    ids=lambda rows: rows[0][0],
)
def test_a_row_that_leaves_cells_to_their_defaults_is_no_note(read, rows):
    assert len(read([["case", "a", "b", "c"], *rows])) == len(rows)
