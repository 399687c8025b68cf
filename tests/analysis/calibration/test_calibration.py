import copy
import json
import shutil

import numpy as np
import pytest
from scipy import optimize, special

import sweep
from sweep.analysis.calibration.calibrate import fit_factors
from sweep.engine import design_sweeps as trials
from sweep.engine import fingerprint
from sweep.engine.cluster.connection import connect
from tests.analysis.calibration.beams import (
    AXES,
    BEAMS,
    age,
    beams,
    beta_of,
    calibrate,
    fitted,
    live,
    lowest,
    minimiser,
    scatter,
    sized,
)
from tests.analysis.linear import run_in_blocks
from tests.support import CASES


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return run_in_blocks(BEAMS, tmp_path_factory.mktemp("calibration") / "beams.zarr", cases=4)


@pytest.fixture(scope="module")
def abs_rule(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "abs-rule.zarr"
    sweep.run("abs-rule", path)
    return path


def test_the_300_ships_of_ssc_368(cli, abs_rule):
    """Figures after calibration are from an independent solver; the lowest before it is SSC-368's."""
    done = cli("calibrate", abs_rule, "--round", "0.05", "--format", "json")
    found = json.loads(done.stdout)
    assert found["factors"] == pytest.approx(
        {"gamma_sw": 1.08737, "gamma_w": 1.159604, "phi": 0.86}, abs=5e-4
    )
    assert found["before"]["min"] == pytest.approx(3.0236, abs=0.002)
    assert found["before"]["max"] - found["before"]["min"] == pytest.approx(0.30, abs=0.005)
    assert (found["after"]["min"], found["after"]["max"]) == pytest.approx((3.199214, 3.200267), abs=5e-5)
    assert found["after"]["max"] - found["after"]["min"] < 0.0012
    assert found["rounded"]["factors"] == {"gamma_sw": 1.1, "gamma_w": 1.15, "phi": 0.86}
    assert found["sweeps"] <= 6
    # 3.1619 is by quadrature over the strength and the wave, with the still-water moment in closed form.
    assert found["crosscheck"]["limit_states"]["yield"]["mean_beta_auto"] == pytest.approx(3.1619, abs=0.004)
    assert "trade off closely" in done.stderr
    assert "overstates" in done.stderr


def test_the_reports_own_factors_leave_a_spread_of_0_004(abs_rule):
    found = calibrate(abs_rule, factors={"gamma_sw": 1.103, "gamma_w": 1.15})
    assert (found.free, found.sweeps) == ([], 1)
    assert found.after["max"] - found.after["min"] == pytest.approx(0.004, abs=0.0005)


def test_three_free_factors_are_degenerate(abs_rule):
    with pytest.warns(match="degenerate"):
        found = calibrate(abs_rule, factors={"phi": (0.5, 1.2)})
    assert found.factors["gamma_sw"] / found.factors["phi"] == pytest.approx(1.08737 / 0.86, abs=1e-3)
    assert [set(t["change"]) for t in found.trade_offs if t["degenerate"]] == [{"gamma_sw", "gamma_w", "phi"}]
    assert any("cannot tell gamma_sw, gamma_w and phi apart" in note for note in found.notes)


def test_ageing_ships_that_end_far_from_the_target(tmp_path):
    found = calibrate(sweep.run(CASES / "ageing.toml", tmp_path / "ageing.zarr"))
    assert found.factors["phi"] == pytest.approx(0.783789, abs=5e-5)
    assert (found.ships, found.converged) == (72, True)
    assert found.sweeps <= 6


def test_the_strength_factor_for_given_load_factors(tmp_path):
    """Assakkaf and Ayyub's equation 14, for the plate of their section 3.2."""
    cube = sweep.run("plate-factors", tmp_path / "plates.zarr")
    found = calibrate(cube, where={"strength_cov": 0.06, "load_ratio": 1.6}, output=tmp_path / "new.zarr")
    assert found.factors["phi"] == pytest.approx(0.91, abs=0.005)
    assert found.design["before"] == pytest.approx(3.66, abs=0.005)
    assert sweep.open(tmp_path / "new.zarr").beta.item() == pytest.approx(3, abs=1e-4)


def test_everything_reported_matches_the_closed_form(tmp_path):
    weight = (live * scatter)[..., 0]
    found = calibrate(beams(tmp_path, weight="live * scatter"), round=0.25)
    best = minimiser(lambda f: (weight * (lowest(f) - 3) ** 2).sum())
    assert fitted(found) == pytest.approx(best, abs=2e-3)

    def spread(beta):
        return pytest.approx({"min": beta.min(), "mean": np.average(beta, weights=weight), "max": beta.max()})

    after = lowest(fitted(found))
    assert found.before == spread(beta_of(2 * (1 + live)).min(2))
    assert found.after == spread(after)
    assert found.rounded["after"] == spread(lowest(np.round(best * 4) / 4))
    ships = found.below_target["ships"]
    assert [ship["beta"] for ship in ships] == pytest.approx(np.sort(after[after < 3]))
    assert (ships[0]["live"], ships[0]["scatter"]) == (live[..., 0].flat[after.argmin()], 0.18)
    steel = (weight * sized(fitted(found))[..., 0]).sum() / (weight * 2 * (1 + live[..., 0])).sum()
    assert found.design["change"] == pytest.approx(steel - 1)


@pytest.mark.parametrize("present", [0.05, 300])
def test_the_present_design_may_be_far_off(tmp_path, present):
    found = calibrate(beams(tmp_path, {"size": present}))
    assert fitted(found) == pytest.approx(minimiser(lambda f: ((lowest(f) - 3) ** 2).sum()), abs=2e-3)
    assert found.converged


@pytest.mark.parametrize("present", [5, 300])
def test_log_pf_is_not_caught_where_every_ship_fails(tmp_path, present):
    cube = beams(
        tmp_path, {"size": present}, factors={"g_dead": [0.01, 100], "g_live": [0.01, 100], "phi": 0.9}
    )
    best = minimiser(lambda f: ((special.log_ndtr(-lowest(f)) - special.log_ndtr(-3)) ** 2).sum())
    assert fitted(calibrate(cube, objective="log_pf")) == pytest.approx(best, abs=2e-3)


def test_least_material_solves_the_linear_programme(cube):
    ships = np.ndindex(3, 3)
    needed = [optimize.brentq(lambda size, at=at: beta_of(size)[at].min() - 3, 1, 99) for at in ships]
    rows = np.c_[np.ones(9), live[..., 0].ravel()] / 0.9
    best = optimize.linprog(rows.sum(0), -rows, -np.array(needed), bounds=(0.5, 6)).x
    found = calibrate(cube, objective="material", round=0.1)
    assert fitted(found) == pytest.approx(best, abs=1e-3)
    assert 3 <= found.after["min"] < 3.0001
    assert found.rounded["after"]["min"] >= 3

    with pytest.warns(match="No factors within the bounds"):
        short = calibrate(cube, objective="material", factors={"g_dead": (1, 2), "g_live": (1, 2)})
    assert (fitted(short), short.on_bound) == ([2, 2], {"g_dead": "upper", "g_live": "upper"})
    assert short.below_target["count"] == (lowest([2, 2]) < 3).sum()
    assert any("No factors within the bounds" in note for note in short.notes)


def test_least_material_is_not_caught_on_a_plateau_of_the_rule(tmp_path):
    factors = {"a": [0.01, 100], "b": [0.01, 100]}
    cube = beams(tmp_path, {"size": 50}, rule="max(a, 0.8 * a + b * live)", factors=factors)
    free = calibrate(cube, objective="material")
    near = calibrate(cube, objective="material", factors={"a": (1, 5), "b": (2, 5)})
    assert not near.on_bound
    assert fitted(free) == pytest.approx(fitted(near), abs=1e-3)


def test_where_a_mean_target_and_a_bound(cube):
    with pytest.warns(match="g_live ended on its upper bound"):
        found = calibrate(
            cube, target="mean", where=["scatter=0.05,0.18", "age=0:10"], factors={"g_live": (0.5, 1.5)}
        )
    mean = beta_of(2 * (1 + live))[:, ::2, 1].mean()
    best = minimiser(lambda f: ((beta_of(sized([f[0], 1.5]))[:, ::2, 1] - mean) ** 2).sum(), [2])
    assert found.target_beta == pytest.approx(mean)
    assert fitted(found) == pytest.approx([best[0], 1.5], abs=2e-3)
    assert found.on_bound == {"g_live": "upper"}
    assert "g_live ended on its upper bound" in found.notes[0]


@pytest.mark.parametrize(
    ("size", "bounds"), [("1e-3", (0, 1000)), ("1000", (0, 100)), ("2 * (1 + live)", (-1000, 1e6))]
)
def test_wide_bounds_and_a_placeholder_for_the_present_design(tmp_path, size, bounds):
    found = calibrate(beams(tmp_path, {"size": size}), factors={"g_dead": bounds, "g_live": bounds})
    assert fitted(found) == pytest.approx(minimiser(lambda f: ((lowest(f) - 3) ** 2).sum()), abs=2e-3)


def test_a_study_without_axes_is_one_ship(tmp_path):
    source = {**BEAMS, "axes": {}, "parameters": {"size": 4, "live": 1, "scatter": 0.1, "age": 0}}
    source["calibration"] = {**BEAMS["calibration"], "worst_over": []}
    found = sweep.calibrate(sweep.run(source, tmp_path / "c.zarr"), factors={"g_dead": 1})
    assert beta_of(sized([1, *fitted(found)]))[1, 1, 0] == pytest.approx(3, abs=1e-4)


def test_a_dataset_cut_by_xarray_is_a_selection(cube):
    found = calibrate(sweep.open(cube).sel(scatter=0.1, live=[3, 0.3]))
    assert lowest(fitted(found))[::2, 1] == pytest.approx(3, abs=1e-4)


def test_a_target_that_falls_with_age(tmp_path):
    found = calibrate(beams(tmp_path, target_beta="3.5 - age / 20"))
    best = minimiser(lambda f: ((beta_of(sized(f)) - 3.5 + age / 20).min(2) ** 2).sum())
    assert fitted(found) == pytest.approx(best, abs=2e-3)


def test_several_limit_states_count_by_the_lowest(tmp_path):
    source = copy.deepcopy(BEAMS)
    source["limit_states"] |= {"capped": "1.9 + live + 10 * (1 - dead_load)", "never": "1"}
    found = fit_factors(
        sweep.run(source, tmp_path / "c.zarr"), where={"scatter": [0.1, 0.18]}, crosscheck=False
    )
    best = minimiser(lambda f: ((np.minimum(lowest(f), 1.9 + live[..., 0])[:, 1:] - 3) ** 2).sum())
    assert np.sum((np.minimum(lowest(fitted(found)), 1.9 + live[..., 0])[:, 1:] - 3) ** 2) == pytest.approx(
        np.sum((np.minimum(lowest(best), 1.9 + live[..., 0])[:, 1:] - 3) ** 2), abs=1e-4
    )
    assert any("lowest beta among" in note for note in found.notes)


def test_a_system_across_an_axis(tmp_path):
    source = copy.deepcopy(BEAMS)
    source["limit_states"]["life"] = {"series": ["margin"], "over": ["age"]}
    source["calibration"]["limit_state"] = "life"
    cube = sweep.run(source, tmp_path / "c.zarr")
    best = minimiser(lambda f: ((special.ndtri(special.ndtr(beta_of(sized(f))).prod(2)) - 3) ** 2).sum())
    assert fitted(sweep.calibrate(cube)) == pytest.approx(best, abs=2e-3)
    with pytest.raises(sweep.InputError, match="must stay whole"):
        calibrate(cube, where=["age=0:10"])


def test_a_rule_that_rounds_up_to_stock_sizes(tmp_path):
    found = calibrate(beams(tmp_path, rule="floor(2 * k * (1 + live) + 1) / 2", factors={"k": [1, 5]}))

    def cost(k):
        return ((beta_of(np.floor(2 * k * (1 + live) + 1) / 2).min(2) - 3) ** 2).sum()

    assert cost(found.factors["k"]) == pytest.approx(min(map(cost, np.linspace(1, 5, 2001))))


def test_a_design_that_weakens_and_can_be_negative(tmp_path):
    parameters = {"saving": 0, "size": "(2 - saving) * (1 + live)"}
    cube = beams(tmp_path, parameters, design="saving", rule="k", factors={"k": [-3, 1.5]})
    best = minimiser(lambda k: ((beta_of((2 - k) * (1 + live)).min(2) - 3) ** 2).sum(), [0])
    assert fitted(calibrate(cube)) == pytest.approx(best, abs=1e-3)
    assert calibrate(cube, objective="material").after["min"] == pytest.approx(3, abs=1e-4)


def test_a_limit_on_the_design_stops_the_fit_and_says_so(tmp_path):
    with pytest.warns(match="stopped short"):
        found = calibrate(beams(tmp_path, {"size": {"value": "2 * (1 + live)", "max": 8.5}}))
    assert not found.converged
    assert sized(fitted(found)).max() <= 8.5
    assert any("stopped short" in note and "live=3" in note for note in found.notes)


def test_a_real_fleet_scaled_from_its_own_scantlings(tmp_path):
    (tmp_path / "ships.csv").write_text("ship,live,size\nAda,0.3,2.5\nBo,1,4.5\nCy,3,7\n")
    source = copy.deepcopy(BEAMS)
    source["axes"] = {
        "ship": {"table": str(tmp_path / "ships.csv")},
        "scatter": AXES["scatter"],
        "age": AXES["age"],
    }
    source["calibration"] |= {"rule": "k * size", "factors": {"k": [0.5, 3]}}
    del source["parameters"]
    cube = sweep.run(source, tmp_path / "c.zarr")
    found = calibrate(cube, where=["ship=Ada,Cy"], output=tmp_path / "new.zarr")
    built = np.array([2.5, 4.5, 7])[:, None, None]
    assert fitted(found) == pytest.approx(
        minimiser(lambda k: ((beta_of(k * built)[::2].min(2) - 3) ** 2).sum(), [1]), abs=1e-3
    )
    new = sweep.open(tmp_path / "new.zarr")
    assert new.ship.values.tolist() == ["Ada", "Cy"]
    np.testing.assert_allclose(new.beta[..., 0], beta_of(found.factors["k"] * built)[::2], atol=1e-6)
    assert calibrate(new).before == pytest.approx(found.after)


def test_a_sampling_method(tmp_path):
    cube = sweep.run(sweep.load(BEAMS, set={"analysis.method": "importance"}), tmp_path / "c.zarr")
    found = calibrate(cube)
    assert lowest(fitted(found)) == pytest.approx(
        lowest(minimiser(lambda f: ((lowest(f) - 3) ** 2).sum())), abs=0.05
    )
    assert found.converged


def test_workers_give_the_same_answer(cube, monkeypatch):
    monkeypatch.setattr(trials, "BLOCK_COST", 2)
    here = calibrate(cube)
    with connect(workers=2) as cluster:
        assert calibrate(cube, client=cluster) == here
        monkeypatch.setitem(fingerprint.SOFTWARE, "code", "other")
        with pytest.raises(sweep.RunError, match="other code"):
            calibrate(cube, client=cluster)


def test_the_fleet_needs_less_steel_when_better_kept(cli, tmp_path):
    axes = {"length": [200], "block_coefficient": [0.7], "wastage_limit": [3], "coating_life": [5]}
    small = {f"axes.{name}": values for name, values in axes.items()}
    sweep.run(sweep.load("fleet", set=small), tmp_path / "fleet.zarr")
    done = cli("calibrate", "fleet.zarr", "--by", "maintenance", "--no-crosscheck", "--format", "json")
    phi = {found["by"]["maintenance"]: found["factors"]["phi"] for found in json.loads(done.stdout)}
    assert phi["low"] < phi["normal"] < phi["high"]
    adopted = sweep.load("fleet", set={**small, "calibration.adopt": {"phi": phi["normal"]}})
    beta = sweep.run(adopted, tmp_path / "new.zarr").beta.sel(
        age=25, maintenance="normal", limit_state="yield"
    )
    assert beta.item() == pytest.approx(3, abs=1e-4)


def test_the_table_shows_each_stage(cli, cube):
    done = cli(
        "calibrate", cube, "--factor", "g_dead=2", "--factor", "g_live=1:4", "--round", "1", "-o", "new.zarr"
    )
    assert done.returncode == 0
    rounded = next(line.split() for line in done.stdout.splitlines() if line.startswith("rounded"))
    assert rounded[1:5] == ["2.0000", "2.0000", "0.9000", f"{lowest([2, 2]).min():.4f}"]
    assert "Second opinion on 9" in done.stdout


def test_pending_cases_are_refused_by_name_unless_left_out(cube, tmp_path):
    unfinished = shutil.copytree(cube, tmp_path / "copy.zarr")
    (unfinished / "block-receipts/0").unlink()
    with pytest.raises(sweep.InputError, match="live=0.3, scatter=0.05, age=0, limit_state=margin: pending"):
        calibrate(unfinished)
    found = calibrate(unfinished, where={"live": 3, "scatter": 0.18}, factors={"g_dead": 2})
    assert found.after["min"] == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "steel"}, "Choose from"),
        ({"target": "high"}, "no target"),
        ({"target": float("inf")}, "no target"),
        ({"round": 0}, "positive step"),
        ({"round": 7}, "no multiple of 7"),
        ({"factors": {"g_dad": 1}}, "Did you mean 'g_dead'"),
        ({"factors": {"phi": (2, 1)}}, "higher bound"),
        ({"factors": {"phi": 0}}, "no finite design"),
    ],
)
def test_bad_options_are_refused(cube, options, message):
    with pytest.raises(sweep.InputError, match=message):
        calibrate(cube, **options)


@pytest.mark.parametrize(
    ("weight", "message"), [("live - 1", "negative.*live=0.3"), ("0", "weight 0"), ("age", "one weight")]
)
def test_bad_weights_are_refused(tmp_path, weight, message):
    with pytest.raises(sweep.InputError, match=message):
        calibrate(beams(tmp_path, weight=weight))


def test_other_cubes_are_kept_from_harm(cube, tmp_path):
    other = sweep.run(CASES / "variance.toml", tmp_path / "other.zarr")
    with pytest.raises(sweep.InputError, match=r"no \[calibration\] table"):
        calibrate(other)
    with pytest.raises(sweep.InputError, match="holds another study"):
        calibrate(cube, output=tmp_path / "other.zarr")
    with pytest.raises(sweep.InputError, match="being calibrated"):
        calibrate(cube, output=cube, fresh=True)


def test_the_result_is_read_as_its_json_is(tmp_path):
    found = sweep.calibrate(beams(tmp_path, worst_over=["age", "limit_state"]), 2.5, crosscheck=False)
    best = minimiser(lambda factors: ((lowest(factors) - 2.5) ** 2).sum())
    assert [found["factors"][name] for name in ("g_dead", "g_live")] == pytest.approx(best, abs=1e-3)
    assert list(found) == list(found.to_dict())


def test_a_design_that_is_an_axis_is_refused(tmp_path):
    cube = sweep.run(BEAMS | {"axes": AXES | {"size": [5, 9]}}, tmp_path / "c.zarr")
    with pytest.raises(sweep.InputError, match="without that axis"):
        calibrate(cube)


def test_part_of_a_table_is_kept_with_its_units_and_numbers(tmp_path):
    """Only the row that is left out shows that 1,250 is a decimal."""
    (tmp_path / "ships.csv").write_text("ship;live (MN);cap\n007;1,250;inf\nBo;0,3;9\nCy;2,500;99\n")
    source = BEAMS | {"axes": {"ship": {"table": str(tmp_path / "ships.csv")}, "age": [0]}}
    source |= {"parameters": {"size": "min(2 * (1 + live), cap)", "scatter": 0.1}}
    source |= {"analysis": {"keep": ["live"]}}
    calibrate(sweep.run(source, tmp_path / "c.zarr"), where="ship=007,Cy", output=tmp_path / "new.zarr")
    kept = sweep.open(tmp_path / "new.zarr").live
    assert (kept.ship.values.tolist(), kept.values.ravel().tolist()) == (["007", "Cy"], [1.25, 2.5])
    assert kept.units == "MN"
