"""The user's own scatter tables and transfer functions, in each form that they come in."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from sweep import ship
from sweep.errors import InputError
from sweep.ship.bundled import bundled_rows
from tests.support import solve

HULL = 200, 200 / 6, 200 / 18, 0.8
REV1, REV2 = 2103.1, 1770.2  # its moments at 1e-8, from an independent spectral analysis
FREQUENCIES, HEADINGS = np.arange(0.1, 2.51, 0.02).round(2), np.arange(0, 181, 10)
AMPLITUDES = ship.moment_transfer(*HULL, FREQUENCIES[:, None], HEADINGS)


def save(path, rows, delimiter=","):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path)
    else:
        text = "\n".join(delimiter.join(map(str, row)) for row in rows)
        path.write_text(text.replace(".", ",") if delimiter == ";" else text, encoding="utf-8")
    return path


def scatter_matrix(corner, name="rec34-rev1", label=float):
    cells = {(hs, period): n for hs, period, n in (map(float, row.values()) for row in bundled_rows(name))}
    heights, periods = (sorted(set(values)) for values in zip(*cells, strict=True))
    rows = [[label(hs), *(cells.get((hs, period), "") for period in periods)] for hs in heights]
    return [[corner, *map(label, periods)], *rows]


def with_sums(rows):
    body = [[*row, round(sum(cell or 0 for cell in row[1:]), 1)] for row in rows[1:]]
    totals = [round(sum(cell or 0 for cell in cells), 1) for cells in list(zip(*body, strict=True))[1:]]
    return [["North Atlantic"], [*rows[0], "SUM"], *body, ["SUM", *totals]]


@pytest.mark.parametrize(
    ("name", "rows", "delimiter"),
    [
        (
            "a.csv",
            [["Hs (m)", "Tz (s)", "Count"], *(row.values() for row in bundled_rows("rec34-rev1"))],
            ",",
        ),
        ("a.csv", scatter_matrix("Hs/Tz"), ","),
        ("a.csv", scatter_matrix("Hs (m) \\ Tz (s)"), ";"),
        ("a.csv", scatter_matrix("Tz\\Hs"), "\t"),
        ("a.csv", list(zip(*scatter_matrix("Tz/Hs"), strict=True)), ","),
        ("a.csv", scatter_matrix("Hs/Tz", label=lambda x: f"{x - 0.5:g}-{x + 0.5:g}"), ","),
        ("a.csv", with_sums(scatter_matrix("Hs/Tz")), ","),
        ("a.xlsx", with_sums(scatter_matrix("Hs/Tz")), None),
    ],
)
def test_a_scatter_table(tmp_path, name, rows, delimiter):
    climate = ship.wave_climate(save(tmp_path / name, rows, delimiter))
    assert ship.wave_moment(*HULL, climate, 1e-8) == approx(REV1, rel=1e-4)


def test_the_kind_of_period_is_never_guessed(tmp_path):
    path = save(tmp_path / "a.csv", scatter_matrix("", "rec34-rev2"))
    with pytest.raises(InputError, match="kind of period is not said"):
        ship.wave_climate(path)
    climate = ship.wave_climate(path, period="T0m1", peak_enhancement=1.5, spreading=3, speed=5)
    assert ship.wave_moment(*HULL, climate, 1e-8) == approx(REV2, rel=1e-4)
    with pytest.raises(InputError, match="periods are tz, but period='tp'"):
        ship.wave_climate(save(path, scatter_matrix("Hs/Tz")), period="tp")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (list(zip(*scatter_matrix("Hs/Tz"), strict=True)), "steeper than waves can stand"),
        ([["hs", "tz", "count"], [250, 8, 1]], "from 0 to 30 m"),
        (
            [["hs", "tz", "count"], [2, 8, 1], [3, 8, -1]],
            r"row 3, column C \(count\): the value must be zero",
        ),
        ([["hs", "tz", "count"], [2, 8, 0]], "no sea state"),
        ([["hs", "count"], [2, 8]], "needs the columns hs, tz"),
        ([["Hs/Tz", 6, 8, ">10"], [1, 5, 5, 5], [2, 5, 5, 5]], "head this column with a number"),
        ([["zone", "share"], [8, 1], [200, 1]], "no climate '200'"),
    ],
)
def test_an_impossible_climate_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        ship.wave_climate(save(tmp_path / "a.csv", rows))


def long_rows(header=("frequency", "heading", "amplitude"), first=FREQUENCIES, factor=1):
    columns = np.broadcast_arrays(first[:, None], HEADINGS, factor * AMPLITUDES)
    return [header, *np.reshape(columns, (3, -1)).T.tolist()]


def matrix_rows(frequencies=slice(None), headings=slice(None), factor=1):
    body = np.c_[FREQUENCIES, factor * AMPLITUDES[:, headings]][frequencies]
    return [["frequency (rad/s)", *HEADINGS[headings].tolist()], *body.tolist()]


def rao(speed=0.0):
    head = [
        "# Project : our own sample",
        f"#            Forward speed :   {speed:.4f}  m/s",
        "# AMP/PHASE",
        "#RAOTYPE    :  INTERNALLOAD",
        "#COMPONENT  :  5",
        "#UNIT       :  N.m/m",
        f"#NBHEADING  {len(HEADINGS)}",
        "#HEADING " + " ".join(f"{angle:12.2f}" for angle in HEADINGS),
        "#---w(r/s)" + 40 * "-",
    ]
    body = [
        f"  {frequency:.4f} " + " ".join(f"{1e6 * x:.6E}" for x in row) + "  270.0000" * len(row)
        for frequency, row in zip(FREQUENCIES, AMPLITUDES, strict=True)
    ]
    return "\r\n".join([*head, *body, "#" + 40 * "-", "#ENDFILE my.rao", ""])


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("a.csv", long_rows()),
        (
            "a.csv",
            long_rows(("Period (s)", "Heading (deg)", "Moment (kNm/m)"), 2 * np.pi / FREQUENCIES, 1000),
        ),
        (
            "a.csv",
            long_rows(("frequency (Hz)", "heading", "amplitude (N.m/m)"), FREQUENCIES / (2 * np.pi), 1e6),
        ),
        ("a.csv", matrix_rows()),
        ("a.xlsx", matrix_rows()),
    ],
)
def test_a_transfer_function(tmp_path, name, rows):
    response = ship.transfer_response(save(tmp_path / name, rows), "rec34-rev1")
    assert ship.long_term_level(response, 1e-8) == approx(REV1, rel=5e-3)  # the table is interpolated


def test_a_rao_file_in_a_study(tmp_path):
    (tmp_path / "my.rao").write_text(rao())
    study = {
        "tables": {"own": str(tmp_path / "my.rao")},
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1000}},
        "limit_states": {"margin": "long_term_level(transfer_response(own, 'rec34-rev1'), 1e-8) - x"},
    }
    assert solve(study)["beta"].item() == approx(REV1 / 1000, rel=5e-3)


def test_the_speed_of_a_rao_file_sets_the_rate_of_peaks(tmp_path):
    (tmp_path / "my.rao").write_text(rao(speed=5 * 1852 / 3600))
    swell = ship.wave_climate({"hs": [3], "tz": [9], "count": [1]}, spreading=np.inf)
    energy = AMPLITUDES[:, -1] ** 2 / FREQUENCIES**5 * np.exp(-((2 * np.pi / 9 / FREQUENCIES) ** 4) / np.pi)
    for heading, towards in ((180, 1), (0, -1)):
        encounter = FREQUENCIES + towards * FREQUENCIES**2 * 2.5722 / 9.81
        rate = np.sqrt(energy @ encounter**2 / energy.sum()) / (2 * np.pi)
        response = ship.transfer_response(tmp_path / "my.rao", swell, heading=heading)
        assert ship.long_term_rate(response) == approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("INTERNALLOAD", "MOTION", "component 5 of MOTION"),
        ("COMPONENT  :  5", "COMPONENT  :  3", "component 3 of INTERNALLOAD"),
        ("AMP/PHASE", "REAL/IMAG", "does not say AMP/PHASE"),
        ("#ENDFILE my.rao", "", "#ENDFILE must come once"),
        ("N.m/m", "N/m", "the unit is 'N/m'"),
        ("NBHEADING  19", "NBHEADING  13", "lists 19 angles"),
        ("  0.1200 ", "  0.1200 5 ", "row 11: 39 numbers"),
        ("  0.1200 ", "  ****** ", r"row 11: '\*+' is not a number"),
        ("Forward speed", "Speed", "lacks its line `#Forward speed`"),
    ],
)
def test_a_faulty_rao_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "my.rao").write_text(rao().replace(old, new))
    with pytest.raises(InputError, match=message):
        ship.transfer_response(tmp_path / "my.rao", "rec34-rev1")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (matrix_rows(factor=1000), "unlike any ship"),
        (matrix_rows(factor=1 / 13400), "unlike any ship"),  # made dimensionless by rho g B L²
        (matrix_rows(frequencies=slice(25)), "leave out about"),
        (long_rows(first=FREQUENCIES / (2 * np.pi)), "say that they are Hz"),
        (matrix_rows(headings=slice(9, None)), "no heading follows 270°"),
        (long_rows()[:-1], "2.5 rad/s and 180° is missing"),
        ([*long_rows(), [0.5, 180, 1]], "0.5 rad/s and 180° comes twice"),
        (long_rows(("frequency", "heading", "phase")), "needs the columns frequency"),
    ],
)
def test_an_impossible_transfer_function_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        ship.transfer_response(save(tmp_path / "a.csv", rows), "rec34-rev1")


def test_data_frames_are_read_as_their_files_are():
    seas = pd.DataFrame(bundled_rows("rec34-rev1")).astype(float)
    for table in (
        seas.assign(hs=seas.hs / 0.3048).rename(columns={"hs": "Hs (ft)"}),
        seas.pivot(index="hs", columns="tz", values="count"),
        seas.rename(columns={"count": "share"}).assign(zone=40),  # and so no route through that zone
    ):
        assert ship.wave_moment(*HULL, ship.wave_climate(table, period="tz"), 1e-8) == approx(REV1, rel=1e-4)
    matrix = pd.DataFrame(AMPLITUDES, pd.Index(FREQUENCIES / (2 * np.pi), name="frequency (Hz)"), HEADINGS)
    assert ship.long_term_level(ship.transfer_response(matrix, "rec34-rev1"), 1e-8) == approx(REV1, rel=0.01)
    with pytest.raises(InputError, match="not those of encounter"):
        ship.transfer_response(matrix.rename_axis("encounter frequency"), "rec34-rev1")
