import json

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.sensitivity import grid_shares as sensitivity_grid
from sweep.cube import tiles
from tests.analysis.linear import run_in_blocks, study
from tests.support import CASES

AXES = {"a": [0, 1, 2, 3, 4], "b": [0.5, 1, 1.5, 2], "c": [1, 2, 3]}
a, b, c = (xr.DataArray(np.array(values, float), dims=name) for name, values in AXES.items())


@pytest.fixture
def streamed(monkeypatch):
    """Nothing larger than a chunk is held."""
    monkeypatch.setattr(tiles, "TILE_VALUES", 1)
    monkeypatch.setattr(sensitivity_grid, "_HELD", 1)


def by_definition(y):
    """Correlation ratios, with every case that has a value counting once."""
    spread = ((y - y.mean()) ** 2).sum()

    def unexplained(over):
        return float(((y - y.mean(over)) ** 2).sum() / spread)

    first = {dim: 1 - unexplained([other for other in y.dims if other != dim]) for dim in y.dims}
    return first, {dim: unexplained(dim) for dim in y.dims}


def test_the_command_gives_the_closed_form(cli, tmp_path):
    """beta = a + 2 b + a c has the variances 2/3, 8/3 and 2/3."""
    sweep.run(CASES / "variance.toml", tmp_path / "v.zarr")
    found = json.loads(cli("sensitivity", "v.zarr", "--format", "json").stdout)
    assert found["first_order"] == pytest.approx({"a": 1 / 6, "b": 2 / 3, "c": 0}, abs=1e-7)
    assert found["total"] == pytest.approx({"a": 1 / 3, "b": 2 / 3, "c": 1 / 6}, abs=1e-7)
    assert found["pairs"] == [{"between": ["a", "c"], "share": pytest.approx(1 / 6)}]
    assert found["variance"] == pytest.approx(4)
    assert found["swing"]["b"] == pytest.approx({"size": 4, "low": -2, "high": 2, "low_at": -1, "high_at": 1})
    assert "b 0.6667 0.6667 4.0000 -1 1" in " ".join(cli("sensitivity", "v.zarr").stdout.split())


def test_streaming_is_exact_and_takes_the_governing_limit_state(tmp_path, streamed):
    source = study(AXES, wavy="sin(3 * a + c) * b + 2", flat="a / 7 + c / 2")
    cube = run_in_blocks(source, tmp_path / "c.zarr")
    wavy = np.sin(3 * a + c) * b + 2
    for where, y in ((None, wavy.clip(max=a / 7 + c / 2)), (["limit_state=wavy", "a=1:4"], wavy[1:])):
        found = sweep.sensitivity(cube, where=where)
        first, total = by_definition(y)
        assert found.first_order == pytest.approx(first, abs=1e-7)
        assert found.total == pytest.approx(total, abs=1e-7)
        pair = float(y.mean("b").var() / y.var()) - first["a"] - first["c"]
        assert {p["between"]: p["share"] for p in found.pairs}["a", "c"] == pytest.approx(pair)
        assert any("lowest beta" in note for note in found.notes) == (where is None)
    with pytest.raises(sweep.InputError, match="--where limit_state: .* such as wavy"):
        sweep.sensitivity(cube, var="alpha")


def test_infinite_and_missing_values_are_left_out_and_counted(tmp_path, streamed):
    source = study(AXES, g="where(a + c == 7, 1 + u, sqrt(a + c - 1.5) * b)")
    with pytest.warns(UserWarning, match="4 infinite and 4 missing"):
        found = sweep.sensitivity(run_in_blocks(source, tmp_path / "c.zarr"))
    first, total = by_definition(np.sqrt((a + c - 1.5).where((a + c > 1) & (a + c < 7))) * b)
    assert (found.cases, found.left_out) == (52, {"infinite": 4, "missing": 4})
    assert found.first_order == pytest.approx(first, abs=1e-7)
    assert found.total == pytest.approx(total, abs=1e-7)
    with pytest.raises(sweep.RunError, match="No case has a finite beta"):
        sweep.sensitivity(tmp_path / "c.zarr", where={"a": 4, "c": 3})


def test_rounding_error_is_no_variance(tmp_path):
    """Breadth scales strength and loads alike."""
    cube = sweep.run(CASES / "abs-rule.toml", tmp_path / "c.zarr")
    found = sweep.sensitivity(cube, where={"length": 183, "block_coefficient": 0.7}).to_dict()
    assert found["first_order"] == found["total"] == {"length_to_breadth": None}
    assert "no variance" in found["notes"][0]
    assert sweep.sensitivity(cube).total["length_to_breadth"] == 0


def test_importance_is_alpha_squared_over_the_fleet(tmp_path):
    source = study({"s": [1, 2]}, g="5 - s * v")
    source["variables"]["v"] = source["variables"]["u"]
    found = sweep.sensitivity(sweep.run(source, tmp_path / "c.zarr"))
    assert found.importance["v"] == pytest.approx({"mean": 0.65, "min": 0.5, "max": 0.8})


def test_sobol_indices_of_the_ishigami_function(tmp_path):
    cube = sweep.run(CASES / "sampled.toml", tmp_path / "c.zarr")
    found = sweep.sensitivity(cube)
    exact = {
        "first_order": {"a": 0.3139, "b": 0.4424, "c": 0},
        "total": {"a": 0.5576, "b": 0.4424, "c": 0.2437},
    }
    for kind, shares in exact.items():
        assert getattr(found, kind) == pytest.approx(shares, abs=0.01)
        for name, (low, high) in found.intervals[kind].items():
            assert low <= shares[name] <= high < low + 0.07
    assert found.pairs[0] == {"between": ("a", "c"), "share": pytest.approx(0.2437, abs=0.01)}
    with pytest.raises(sweep.InputError, match="whole of a sampled axis"):
        sweep.sensitivity(cube, where=["sample=0:99"])


def test_sampled_axes_mix_with_each_other_and_the_grid(tmp_path, streamed):
    """With x, y, z uniform on (-1, 1) and k = ±1, the four terms have variances 1/3, 1/3, 1/12, 1/4."""
    axes = {
        "k": [-1, 1],
        "first": {"count": 128, "ranges": {"x": [-1, 1], "y": [-1, 1]}},
        "second": {"count": 32, "ranges": {"z": [-1, 1]}},
    }
    found = sweep.sensitivity(
        run_in_blocks(study(axes, g="x + y * k + z / 2 + k / 2"), tmp_path / "c.zarr", 9000)
    )
    assert found.first_order == pytest.approx({"k": 1 / 4, "x": 1 / 3, "y": 0, "z": 1 / 12}, abs=0.02)
    assert found.total == pytest.approx({"k": 7 / 12, "x": 1 / 3, "y": 1 / 3, "z": 1 / 12}, abs=0.02)


def test_fleet_sensitivity_is_fleet_with_eleven_inputs(tmp_path):
    cube = sweep.run(sweep.load("fleet-sensitivity", set={"axes.sample.count": 256}), tmp_path / "c.zarr")
    found = sweep.sensitivity(cube)
    assert len(found.total) == 11
    assert max(found.total, key=found.total.get) == "wastage_limit"

    ship = {"length": 120, "block_coefficient": 0.7, "wastage_limit": 3, "coating_life": 4}
    rest = {"wastage_cov": 0.3, "transition_time": 15.2, "recoat_interval": 15, "yield_cov": 0.07}
    rest |= {"still_water_bias": 0.6, "still_water_cov": 0.4, "wave_cov": 0.09}
    one = {**sweep.load("fleet-sensitivity").document, "axes": {k: [v] for k, v in (ship | rest).items()}}
    fleet = sweep.load("fleet", set={f"axes.{name}": [value] for name, value in ship.items()})
    expected = sweep.run(fleet, tmp_path / "f.zarr").beta.sel(
        age=25, maintenance="normal", limit_state="yield"
    )
    assert sweep.run(one, tmp_path / "one.zarr").beta.item() == pytest.approx(expected.item(), abs=1e-5)


def test_axes_may_be_named_like_results_that_are_not_kept(tmp_path):
    study = {
        "name": "greek",
        "axes": {"alpha": [0, 2], "eta": [3, 4]},
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "alpha + eta - u"},
        "analysis": {"keep": ["delta"]},
    }
    cube = sweep.run(study, tmp_path / "greek.zarr")
    assert sweep.query(cube, where={"alpha": 2}, min="eta").beta.item() == pytest.approx(5)
    assert sweep.sensitivity(cube).first_order == pytest.approx({"alpha": 0.8, "eta": 0.2})


def test_doubtful_results_raise_a_warning(tmp_path):
    study = {
        "name": "steps",
        "axes": {"load": [0.5, 1.5]},
        "parameters": {"plates": 1},
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "floor(plates) - load - u"},
        "analysis": {"solve_for": "plates", "target_beta": 3},
    }
    with pytest.warns(match="2 of 2 results are doubtful"):
        assert sweep.sensitivity(sweep.run(study, tmp_path / "steps.zarr")).mean == pytest.approx(4.5)


def test_an_axis_of_one_label_has_no_share_unless_it_was_chosen(tmp_path):
    cube = sweep.run(study(AXES | {"c": [2]}, margin="a * c + b"), tmp_path / "c.zarr")
    shares = {"a": 8 / 8.3125, "b": 0.3125 / 8.3125, "c": 0}
    assert sweep.sensitivity(cube, "beta")["total"] == pytest.approx(shares)
    assert sweep.sensitivity(cube, where={"b": 1}).first_order == pytest.approx({"a": 1, "c": 0})


def test_a_dataset_that_xarray_has_turned_or_cut(tmp_path):
    source = study(AXES, margin="a + b + c - 2 * v")
    source["variables"]["v"] = source["variables"]["u"]
    cube = sweep.run(source, tmp_path / "c.zarr")
    turned = sweep.sensitivity(cube.transpose()).importance
    assert [turned[name]["mean"] for name in "uv"] == pytest.approx([0.2, 0.8])
    assert sweep.sensitivity(cube.sel(variable="u")).total["a"] == pytest.approx(2 / (2 + 0.3125 + 2 / 3))
    for analysis in (sweep.sensitivity, sweep.query):
        for part, words in ((cube[["beta"]], "lacks"), (cube.where(cube.a > 1), "masked")):
            with pytest.raises(sweep.InputError, match=words):
                analysis(part)


def test_a_system_across_an_axis_does_not_hide_that_axis(tmp_path):
    """beta = a + c has the variances 2 and 2/3, and its weakest over a varies with c alone."""
    source = study({"a": AXES["a"], "c": AXES["c"]}, own="a + c")
    source["limit_states"]["weakest"] = {"series": ["own"], "over": "a", "dependence": "full"}
    cube = sweep.run(source, tmp_path / "c.zarr")
    found = sweep.sensitivity(cube)
    assert found.first_order == pytest.approx({"a": 0.75, "c": 0.25})
    assert any("Systems across axes" in note for note in found.notes)
    named = sweep.sensitivity(cube, where="limit_state=weakest")
    assert named.first_order == pytest.approx({"a": 0, "c": 1}, abs=1e-9)
    assert not any("Systems across axes" in note for note in named.notes)
