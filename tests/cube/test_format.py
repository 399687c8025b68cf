"""The cube as plain xarray and our own reader see it."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from scipy.special import ndtr

import sweep
from sweep.cube import codec
from sweep.cube.folder import Folder
from sweep.cube.opening import study_of
from tests.rig import CASES, STUDY, exact_beta, files, flip_bit, make

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("cube") / "margin.zarr"
    assert make(path).blocks > 20
    return path


@pytest.fixture
def cube(original, tmp_path):
    return shutil.copytree(original, tmp_path / "margin.zarr")


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_reads_it_without_warnings(original, consolidated):
    plain = xr.open_zarr(original, consolidated=consolidated).load()
    np.testing.assert_allclose(plain.beta, exact_beta(), atol=1e-6)
    np.testing.assert_allclose(plain.pf, ndtr(-exact_beta()), rtol=1e-5)
    np.testing.assert_allclose(plain.alpha.sel(limit_state="single")[-1, 0, 0], [-0.6, 0.8], atol=1e-6)
    assert plain.net.sel(strength=12, load=3, upkeep="良") == 11
    assert plain.alpha.dims == ("strength", "load", "upkeep", "limit_state", "variable")
    assert plain.status.dtype == np.uint8 and (plain.status == 1).all()
    assert plain.status.flag_meanings == "pending ok not_converged invalid_input doubtful"
    assert list(plain.upkeep.values) == ["poor", "très bon", "良"]
    assert plain.strength.units == "MN m" and plain["load"].units == "days after docking"
    assert json.loads((original / "upkeep/zarr.json").read_text())["data_type"] == "string"
    xr.testing.assert_identical(sweep.open(original).load(), plain)


@pytest.mark.parametrize(
    "where",
    [
        {"strength": 16, "load": 8, "upkeep": 2, "limit_state": 1},
        {"strength": [16, 0, 3, 3, 4], "load": slice(None, None, -2), "variable": [1]},
        {"strength": [1, 5], "load": [8, 0, 1], "upkeep": -1},
        {"load": slice(4, 4)},
        {"strength": xr.DataArray([0, 9, 16], dims="at"), "load": xr.DataArray([8, 1, 4], dims="at")},
    ],
)
def test_indexing_agrees_with_zarr(original, where):
    xr.testing.assert_equal(sweep.open(original).isel(where), xr.open_zarr(original).load().isel(where))


def test_an_open_cube_can_be_chunked_pickled_and_edited(original):
    dataset = pickle.loads(pickle.dumps(sweep.open(original)))
    assert dataset.beta.chunk({}).max().compute() == pytest.approx(exact_beta().max())
    dataset.beta[0] = 0
    assert (dataset.beta[0] == 0).all() and sweep.open(dataset) is dataset


def test_a_point_reads_one_chunk(original, monkeypatch):
    dataset, keys, get = sweep.open(original), [], Folder.get
    monkeypatch.setattr(Folder, "get", lambda self, key: keys.append(key) or get(self, key))
    assert dataset.beta.sel(strength=10, load=3, upkeep="poor", limit_state="single") == pytest.approx(1)
    assert [key.split("/")[0] for key in keys] == ["block-receipts", "beta"]


@pytest.mark.parametrize("noise", [0, 1])
def test_zarr_decodes_large_chunks_whether_packed_or_stored(tmp_path, noise):
    values = 1 + noise * np.random.default_rng(1).random(200_001)
    chunk = codec.encode(values)
    assert (len(chunk) > values.nbytes) == bool(noise)
    array = zarr.create_array(
        tmp_path, shape=values.shape, chunks=values.shape, dtype="f8", compressors=codec.codecs(8)
    )
    Folder(str(tmp_path)).put("c/0", chunk)
    np.testing.assert_array_equal(array[:], values)
    np.testing.assert_array_equal(codec.decode(chunk.tobytes(), "float64"), values)


def test_a_study_without_axes(tmp_path):
    parameters = {"net": 12, "load": 2}
    sweep.run({**STUDY, "axes": {}, "parameters": parameters}, tmp_path / "one")
    plain = xr.open_zarr(tmp_path / "one").load()
    assert plain.beta.dims == ("limit_state",) and plain.net == 12
    assert plain.beta[0] == pytest.approx(2)
    xr.testing.assert_identical(sweep.open(tmp_path / "one").load(), plain)


def test_status_sums_up_the_receipts(original):
    found, beta = sweep.status(original), exact_beta()
    assert found.complete and (found.cases, found.cases_done, found.counts["ok"]) == (CASES, CASES, 2 * CASES)
    assert (found.beta_min, found.beta_max) == pytest.approx((beta.min(), beta.max()))
    assert found.worst == {"strength": 10, "load": 9, "upkeep": "poor", "limit_state": "double"}


@pytest.mark.parametrize("harm", [Path.unlink, flip_bit])
def test_a_block_without_a_sound_receipt_is_pending(cube, original, harm):
    harm(cube / "block-receipts/0")
    dataset = sweep.open(cube)
    assert dataset.status[0, 0, 0, 0] == 0 and dataset.alpha[0, 0, 0].isnull().all()
    pending = int((dataset.status == 0).sum())
    assert 0 < pending == dataset.beta.isnull().sum() == sweep.status(cube).counts["pending"]
    assert make(cube).solved == pending / 2 and files(cube) == files(original)


def swap(path):
    shutil.copy(path.parents[3] / "1/0/0/0", path)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (flip_bit, "fails its checksum"),
        (lambda path: flip_bit(path, -1), "fails its checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:30]), "has 30 bytes"),
        (lambda path: path.write_bytes(b""), "has 0 bytes"),
        (Path.unlink, "is missing"),
        (swap, "beta/c/0/0/0/0"),
    ],
)
def test_a_damaged_chunk_gives_no_numbers_and_is_solved_again(cube, original, harm, words):
    harm(cube / "beta/c/0/0/0/0")
    dataset = sweep.open(cube)
    with pytest.raises(sweep.RunError, match=f"block 0 is damaged.*{words}"):
        dataset.beta.load()
    with pytest.raises(sweep.RunError, match="damaged"):
        sweep.query(cube, worst=1)
    np.testing.assert_allclose(dataset.beta[-1], exact_beta()[-1], atol=1e-6)
    found = sweep.status(cube, verify=True)
    assert not found.complete and [entry["block"] for entry in found.damaged] == [0]
    assert make(cube).solved == CASES - found.cases_done and files(cube) == files(original)


@pytest.mark.parametrize("key", ["strength/c/0", "upkeep/c/0", "beta/zarr.json", "zarr.json"])
@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: flip_bit(path, min(700, path.stat().st_size // 3))]
)
def test_damaged_labels_and_metadata_are_found_and_mended(cube, original, key, harm):
    harm(cube / key)
    if key == "zarr.json":
        with pytest.raises(sweep.RunError, match="damaged"):
            sweep.status(cube)
    else:
        assert key.split("/")[0] in sweep.status(cube, verify=True).damaged[0]["problem"]
    if "/c/" in key:
        with pytest.raises(sweep.RunError, match="labels"):
            sweep.open(cube)
    assert make(cube).solved == 0 and files(cube) == files(original)


def test_what_is_no_cube_is_refused(tmp_path, cube):
    xr.Dataset({"beta": ("x", [1.0])}).to_zarr(tmp_path / "other", consolidated=False)
    (tmp_path / "file").write_text("text")
    for name in ("other", "file", "nothing"):
        with pytest.raises(sweep.InputError, match="no cube here"):
            sweep.open(tmp_path / name)
    with pytest.raises(sweep.InputError, match="gs:// cannot hold"):
        sweep.open("gs://bucket/cube")
    zarr.open_group(cube).attrs["format_version"] = 2
    with pytest.raises(sweep.InputError, match="format 2.*Upgrade"):
        sweep.open(cube)


def test_the_cube_of_format_1_opens_whole():
    """Never write this cube again: it stands for those that users have made."""
    cube = FORMAT_1 / "margin.zarr"
    dataset = sweep.open(cube).load()
    assert dataset.attrs["format_version"] == 1
    assert set(dataset.data_vars) == {"beta", "pf", "status", "alpha", "design_point", "net"}
    strength, load, loss, factor = np.ix_([10, 12, 14, 16, 18], [1, 2.5, 4], [2, 0], [1, 2])
    beta = (strength - loss - factor * load) / np.hypot(3, 4 * factor)
    np.testing.assert_allclose(dataset.beta, beta, atol=1e-6)
    np.testing.assert_allclose(
        dataset.design_point[..., 1], load + 16 * factor * beta / np.hypot(3, 4 * factor)
    )
    assert list(dataset.ship.values) == ["Ægir", "007"]
    xr.testing.assert_identical(dataset, xr.open_zarr(cube).load())
    found = sweep.status(cube, verify=True)
    assert found.complete and found.blocks > 1 and found.counts["ok"] == 60
    assert study_of(dataset).digest == sweep.load(FORMAT_1 / "margin.toml").digest
    assert sweep.query(cube, worst=1).beta.item() == pytest.approx(0, abs=1e-6)


def test_the_cube_with_a_fallback_and_findings_opens_whole():
    """Never write this one again either."""
    cube = FORMAT_1 / "fallback.zarr"
    dataset = sweep.open(cube).load()
    xr.testing.assert_identical(dataset, xr.open_zarr(cube).load())
    assert study_of(dataset).digest == sweep.load(FORMAT_1 / "fallback.toml").digest
    np.testing.assert_allclose(dataset.pf[:, 0, 0], ndtr(-3) + ndtr([-3, -12]), rtol=0.03)
    np.testing.assert_allclose(dataset.beta[0, :, 1], [np.nan, -8, 2], atol=1e-6)
    methods = np.array(dataset.method.flag_meanings.split())[dataset.method[:, 0]]
    assert methods.tolist() == [["auto", "none", "auto"], ["sorm", "none", "auto"]]
    found = sweep.status(cube, verify=True)
    assert found.complete and (found.counts["invalid_input"], found.by_fallback) == (2, 9)
    assert found.reasons[0].startswith("far=1, depth=-1: limit_states.root: sqrt(-1)")
    assert " in both" in found.headline[0] and found.headline[1].endswith("2 results: 2 root")
