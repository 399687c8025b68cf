import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.analysis.query import answer
from sweep.views import export as module
from sweep.views.export import export
from tests.analysis.linear import study

LABELS = ["=SUM(A1)", "007", "Ålesund"]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    levels = {label: {"p": p} for label, p in zip(LABELS, (4, -1, 9), strict=True)}
    source = study({"ship": {"levels": levels}}, root="sqrt(p)", sure="1 + u")
    return sweep.run(source, tmp_path_factory.mktemp("export") / "cube.zarr")


BETA = [2, np.inf, np.nan, np.inf, 3, np.inf]


def test_a_spreadsheet_keeps_labels_as_text(cube, tmp_path):
    export(answer(cube), tmp_path / "rows.xlsx")
    book = openpyxl.load_workbook(tmp_path / "rows.xlsx")
    ships, _, beta, _, status = book["results"].iter_cols(min_row=2)
    assert [(cell.value, cell.data_type) for cell in ships[::2]] == [(label, "s") for label in LABELS]
    assert [cell.value for cell in beta] == [pytest.approx(2), "inf", None, "inf", pytest.approx(3), "inf"]
    assert status[2].value == "invalid_input"
    assert "1 of 6" in book["notes"]["A1"].value


@pytest.mark.parametrize(
    ("name", "read", "first"),
    [("rows.csv", pd.read_csv, "'=SUM(A1)"), ("rows.parquet", pd.read_parquet, "=SUM(A1)")],
)
def test_flat_files_hold_the_rows(cube, tmp_path, name, read, first):
    export(answer(cube), tmp_path / name)
    frame = read(tmp_path / name)
    assert frame["ship"][::2].tolist() == [first, *LABELS[1:]]
    np.testing.assert_allclose(frame["beta"], BETA)
    export(answer(cube, below=0), tmp_path / name)
    assert (len(read(tmp_path / name)), list(read(tmp_path / name))) == (0, list(frame))


def test_netcdf_keeps_the_grid(cube, tmp_path):
    export(answer(cube), tmp_path / "grid.nc")
    found = xr.load_dataset(tmp_path / "grid.nc", engine="h5netcdf")
    assert found.ship.values.tolist() == LABELS
    np.testing.assert_allclose(found.beta, np.reshape(BETA, (3, 2)))
    for options in ({"worst": 1}, {"where": {"ship": LABELS[0], "limit_state": "root"}}):
        export(answer(cube, **options), tmp_path / "grid.nc")
        assert xr.load_dataset(tmp_path / "grid.nc", engine="h5netcdf").beta.item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "message"),
    [("rows.txt", ".csv, .xlsx"), ("no/rows.csv", "does not exist"), ("rows.xlsx", "too many")],
)
def test_a_refused_file_leaves_nothing(cube, tmp_path, monkeypatch, name, message):
    monkeypatch.setattr(module, "_SHEET_ROWS", 5)
    with pytest.raises(sweep.InputError, match=message):
        export(answer(cube), tmp_path / name)
    assert not list(tmp_path.iterdir())
