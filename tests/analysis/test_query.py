import json
import shutil

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

import sweep
from sweep.analysis import reduction as module
from sweep.analysis import rows as paging
from sweep.analysis.rows import row_count, rows
from sweep.cube import tiles
from tests.analysis.linear import run_in_blocks, study
from tests.support import CASES

AXES = {"a": [0, 1, 2, 3, 4], "drop": [0.5, 0.25, 1.5, 2.0], "row": [1, 2, 3]}
a, drop, row = (xr.DataArray(values, {name: values}, name) for name, values in AXES.items())
BETA = xr.concat([np.sin(3 * a + row) * drop + 2, (a / 7 + 0 * drop + row / 3)], "limit_state")
BETA = BETA.transpose(*AXES, "limit_state").assign_coords(limit_state=["wavy", "flat"])


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    source = study(AXES, wavy="sin(3 * a + row) * drop + 2", flat="a / 7 + row / 3")
    source |= {"parameters": {"twice": "2 * a"}, "analysis": {"keep": ["alpha", "twice"]}}
    return run_in_blocks(source, tmp_path_factory.mktemp("query") / "cube.zarr")


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_VALUES", 1)


@pytest.fixture
def unfinished(cube, tmp_path):
    copy = shutil.copytree(cube, tmp_path / "copy.zarr")
    (copy / "block-receipts/0").unlink()
    return copy


def test_one_label_leaves_a_scalar_and_a_list_a_dimension(cube):
    result = sweep.query(cube, where={"a": 3, "drop": [1.5], "row": slice(2, 3), "limit_state": "wavy"})
    assert result.beta.dims == ("drop", "row")
    assert rows(result)[1] == {
        "a": 3,
        "drop": 1.5,
        "row": 3,
        "limit_state": "wavy",
        "beta": pytest.approx(np.sin(12) * 1.5 + 2),
        "pf": pytest.approx(ndtr(-np.sin(12) * 1.5 - 2)),
        "status": "ok",
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"min": "a"}, BETA.min("a")),
        ({"max": ["drop", "limit_state"]}, BETA.max(["drop", "limit_state"])),
        ({"mean": "a,drop,row,limit_state"}, BETA.mean()),
        ({"mean": "a", "max": "drop", "min": "row"}, BETA.min("row").max("drop").mean("a")),
        ({"mean": "a", "where": ["a=0,3,4"]}, BETA.sel(a=[0, 3, 4]).mean("a")),
    ],
)
def test_reductions_across_chunks_match_whole_arrays(cube, options, expected):
    xr.testing.assert_allclose(sweep.query(cube, **options).beta, expected)


def test_below_and_worst_name_their_cases(cube):
    below = rows(sweep.query(cube, below=0.95))
    expected = BETA.to_series()
    assert [(r["a"], r["drop"], r["row"], r["limit_state"]) for r in below] == list(
        expected[expected < 0.95].index
    )
    worst = rows(sweep.query(cube, min="drop", worst=7, below=5))
    lowest = BETA.min("drop").to_series().sort_values()[:7]
    assert [(r["a"], r["row"], r["limit_state"]) for r in worst] == list(lowest.index)
    assert [r["beta"] for r in worst] == pytest.approx(lowest.values)
    assert rows(sweep.query(cube, below=-9)) == []


def test_the_highest_pf_ranks_as_the_lowest_beta(cube):
    result = sweep.query(cube, var="pf", max="a", worst=1)
    assert result.beta.item() == pytest.approx(BETA.min().item())
    assert result.pf.item() == pytest.approx(ndtr(-BETA.min().item()))


def test_variables_of_other_shapes_follow_their_cases(cube):
    found = rows(sweep.query(cube, var=["alpha", "twice"], where=["a=2:4"], worst=3))
    assert [(r["variable"], r["alpha"], r["twice"] / r["a"]) for r in found] == [("u", 1, 2)] * 3
    assert sweep.query(cube, var="twice", max="a").twice.dims == ("drop", "row")


def test_pages_of_an_unread_result_join_up(cube, monkeypatch):
    monkeypatch.setattr(module, "TILE_VALUES", 1)
    monkeypatch.setattr(paging, "_BATCH_ROWS", 9)
    result = sweep.query(cube, where=["a=0,1,4"])
    pages = [r for offset in range(0, row_count(result) + 11, 11) for r in rows(result, offset, 11)]
    expected = BETA.sel(a=[0, 1, 4]).to_series()
    assert [(r["a"], r["drop"], r["row"], r["limit_state"]) for r in pages] == list(expected.index)
    assert [r["beta"] for r in pages] == pytest.approx(expected.values)


def test_only_the_chunks_needed_are_read(cube, tmp_path):
    copy = shutil.copytree(cube, tmp_path / "copy.zarr")
    first, *others = sorted(path for path in (copy / "beta/c").rglob("*") if path.is_file())
    for path in others:
        path.unlink()
    assert sweep.query(copy, where={"a": 0, "drop": 0.5, "row": 1}).beta[1] == pytest.approx(1 / 3)
    with pytest.raises(sweep.RunError, match="missing"):
        sweep.query(copy, min="a")


def test_pending_cases_are_counted_and_left_out(unfinished):
    pending = xr.open_zarr(unfinished).beta.copy(data=sweep.open(unfinished).status.values == 0)
    with pytest.warns(UserWarning, match=f"{int(pending.sum())} pending"):
        result = sweep.query(unfinished, mean="a")
    assert result.attrs["pending"] == pending.sum() > 0
    np.testing.assert_allclose(result.beta, BETA.where(~pending.values).mean("a"))
    np.testing.assert_array_equal(result.left_out, pending.sum("a"))
    assert "left_out" not in sweep.query(unfinished, mean="row", where={"a": 4, "drop": 2})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"var": "bta"}, "Did you mean 'beta'"),
        ({"min": "a", "max": "a"}, "reduced twice"),
        ({"min": "b"}, "no axis 'b'"),
        ({"min": "variable"}, "does not vary over variable"),
        ({"min": "a", "var": "status"}, "no min"),
        ({"worst": 0}, "1 or more"),
        ({"below": float("nan")}, "reliability index"),
    ],
)
def test_bad_requests_are_refused(cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.query(cube, **options)


def test_a_result_too_large_for_memory_is_refused(cube, monkeypatch):
    monkeypatch.setattr(module, "MAX_VALUES", 20)
    for options in ({"min": "row"}, {"below": 9}):
        with pytest.raises(sweep.InputError, match="Select fewer"):
            sweep.query(cube, **options)
    assert row_count(sweep.query(cube, worst=2)) == 2


def test_a_study_without_axes(tmp_path):
    cube = sweep.run(study({}, only="2"), tmp_path / "one.zarr")
    for options in ({}, {"worst": 5}, {"min": "limit_state"}, {"min": "limit_state", "below": 3}):
        assert [r["beta"] for r in rows(sweep.query(cube, **options))] == pytest.approx([2])


def test_the_command_prints_rows_and_counts_failures_apart(cli, tmp_path):
    sweep.run(CASES / "bad-cell.toml", tmp_path / "bad.zarr")
    done = cli("query", "bad.zarr", "--where", "loss=2:12", "--format", "json")
    assert done.returncode == 0
    assert json.loads(done.stdout)[1] == {
        "loss": 12,
        "limit_state": "margin",
        "beta": None,
        "pf": None,
        "status": "invalid_input",
    }
    assert "1 of 2 results (1 invalid_input)" in done.stderr
    done = cli("query", "bad.zarr", "--where", "loss=3", "-o", "rows.csv")
    assert (done.returncode, done.stderr) == (
        2,
        "--where loss: there is no label '3'. The nearest are 0, 2, 12.\n",
    )
    assert not (tmp_path / "rows.csv").exists()


def test_a_mask_is_not_taken_for_the_labels_0_and_1(cube):
    with pytest.raises(sweep.InputError, match="no label 'False'"):
        sweep.query(cube, "beta", where={"a": a > 2})


def test_the_command_says_that_variables_are_reduced_apart(cli, cube):
    assert "may mix different cases" in cli("query", cube, "--var", "beta,pf", "--min", "a").stderr


def test_csv_is_utf_8_in_any_locale(cli, tmp_path, monkeypatch):
    sweep.run(study({"ship": {"levels": {"Волга": {"k": 3}}}}, margin="k"), tmp_path / "c.zarr")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert cli("query", "c.zarr", "--format", "csv").stdout.splitlines()[1].startswith("Волга,margin,3")


@pytest.mark.parametrize("tile_values", [1, 10**6])
def test_the_labels_that_govern(cube, monkeypatch, tile_values):
    monkeypatch.setattr(tiles, "TILE_VALUES", tile_values)
    found = sweep.query(cube, min=["a", "limit_state"], max="drop")
    picked = BETA.sel({dim: found[f"governing_{dim}"] for dim in ("a", "drop", "limit_state")})
    np.testing.assert_allclose(picked, BETA.min(["a", "limit_state"]).max("drop"))
    worst = sweep.query(cube, min="a", where={"limit_state": "wavy"}, worst=2)
    places = {"drop": worst["drop"], "row": worst["row"]}
    assert worst.governing_a.values.tolist() == BETA[..., 0].idxmin("a").sel(places).values.tolist()
    assert list(sweep.query(cube, min="a", mean="row")) == ["beta"]


def test_no_label_governs_a_row_without_an_answer(cli, unfinished, tmp_path):
    with pytest.warns(match="pending"):
        first = rows(sweep.query(unfinished, min="limit_state"))[0]
    assert (first["beta"], first["governing_limit_state"]) == (None, None)
    with pytest.warns(match="they too may be below 3"):
        sweep.query(unfinished, below=3)
    assert cli("query", unfinished, "--min", "limit_state", "-o", "rows.nc").returncode == 0
    with xr.open_dataset(tmp_path / "rows.nc") as written:
        assert written.governing_limit_state.values.flat[0] == ""


def test_weighted_means(cube):
    found = sweep.query(cube, min="row", mean=["a", "drop"], weight="twice * drop")
    np.testing.assert_allclose(found.beta, BETA.min("row").weighted(2 * a * drop).mean(["a", "drop"]))
    by_hand = BETA.weighted(row.copy(data=[5, 0, 1])).mean("row")
    for weight in ("row=5,0,1", {"row": {3: 1, 1: 5, 2: 0}}):
        np.testing.assert_allclose(sweep.query(cube, mean="row", weight=weight).beta, by_hand)
    part = sweep.open(cube).sel(a=[3, 1], row=2)
    found = sweep.query(part, mean="a", weight="a + row")
    np.testing.assert_allclose(found.beta, BETA.sel(a=[3, 1], row=2).weighted(a + 2).mean("a"))


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("a - 1", "negative or undefined for a=0"),
        ("drop", "must vary over an axis of the mean"),
        ("a * row", "reduced before the mean"),
        ("a=1,2", "has 5 labels"),
        ("a=0,0,0,0,0", "every a has the weight 0"),
        ({"a": {0: 1}}, "undefined for a=1"),
        ("twise", "Did you mean 'twice'"),
    ],
)
def test_bad_weights_are_refused(cube, weight, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.query(cube, min="row", mean="a", weight=weight)


def test_invalid_input_is_explained(tmp_path):
    source = study({"depth": [1, -2]}, g="thickness") | {
        "parameters": {"thickness": {"value": "2 * depth", "min": 0}}
    }
    with pytest.warns(match="depth=-2.*thickness.*-4"):
        sweep.query(sweep.run(source, tmp_path / "c.zarr"))
