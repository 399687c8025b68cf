import csv
import json
import shutil

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import sweep
from sweep.cube import tiles
from tests.analysis.linear import run_in_blocks
from tests.reliability.shapes import NORMAL, mean_of
from tests.support import CASES

BENT = {
    "name": "bent",
    "axes": {"level": {"start": 2, "stop": 4, "count": 21}, "bend": [0.1, 0.05, 0.08]},
    "variables": {"u1": NORMAL, "u2": NORMAL},
    "limit_states": {"curved": "level - u1 - bend * u2^2", "straight": "6.5 - level - u1"},
}


def true_beta(level, bend):
    return -ndtri(mean_of(lambda v: ndtr(bend * v * v - level)))


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return run_in_blocks(BENT, tmp_path_factory.mktemp("crosscheck") / "bent.zarr")


def test_it_measures_the_error_of_form(cube):
    result = sweep.crosscheck(cube, cases=6)
    for row in result.rows:
        curved = row["limit_state"] == "curved"
        truth = true_beta(row["level"], row["bend"]) if curved else 6.5 - row["level"]
        assert abs(row["beta_error"] - (row["beta"] - truth)) < 4 * row["beta_noise"] < 0.02
    curved, straight = result.limit_states.values()
    assert (curved["too_high"], curved["too_low"]) == (result.cases, 0)
    assert (straight["too_high"], straight["too_low"]) == (0, 0)
    assert curved["largest_error"] == result.rows[0]["beta_error"]
    assert "curved: form overstates beta" in result.notes[0]


def test_the_worst_are_included_and_the_rest_follow_the_seed(cube, monkeypatch):
    def checked(**options):
        return {(row["level"], row["bend"]) for row in sweep.crosscheck(cube, cases=3, **options).rows}

    first = checked()
    assert {(level, bend) for level in (2, 4) for bend in (0.1, 0.05, 0.08)} <= first
    assert checked(seed=1) != first
    monkeypatch.setattr(tiles, "TILE_VALUES", 1)
    assert checked() == first


def test_a_selection_and_a_cut_dataset_agree(cube):
    where = {"level": "3:3.2", "limit_state": "curved"}
    selected = sweep.crosscheck(cube, where=where)
    cut = sweep.crosscheck(sweep.open(cube).isel(level=[10, 11, 12], limit_state=[0]))
    assert selected.cases == 9
    assert selected == cut
    with pytest.raises(sweep.InputError, match="whole cube"):
        sweep.crosscheck(sweep.open(cube).isel(level=0))


def test_a_solved_parameter_is_held_at_what_was_found(tmp_path):
    study = BENT | {
        "axes": {"bend": [0.05, 0.1]},
        "parameters": {"level": 1},
        "limit_states": {"curved": BENT["limit_states"]["curved"]},
        "analysis": {"solve_for": "level", "target_beta": 3},
    }
    for row in sweep.crosscheck(run_in_blocks(study, tmp_path / "solved.zarr")).rows:
        assert row["beta_auto"] == pytest.approx(true_beta(3, row["bend"]), abs=0.012)


def test_a_system_with_no_axes(tmp_path):
    cube = run_in_blocks(CASES / "systems.toml", tmp_path / "systems.zarr")
    (row,) = sweep.crosscheck(cube, where={"limit_state": "any"}).rows
    assert row["beta_auto"] == pytest.approx(-ndtri(0.003857956), abs=0.012)


def test_the_rule_ships_of_ssc_368_against_quadrature(tmp_path):
    study = sweep.load(CASES / "abs-rule.toml", set={"axes.length": [183], "axes.length_to_breadth": [6]})
    rows = sweep.crosscheck(run_in_blocks(study, tmp_path / "ships.zarr"), target_cov=0.01).rows
    u, weights = np.polynomial.hermite_e.hermegauss(80)
    weights /= weights.sum()
    variance = np.log1p(0.04**2) + np.log1p(0.07**2)
    spread = 0.09 * np.sqrt(6) / np.pi
    mode = 1 - np.euler_gamma * spread
    for row in rows:
        block = row["block_coefficient"]
        modulus = (10.75 - 1.17**1.5) * 183**2 * (block + 0.7)
        still_water = 0.6 * (53.3 + 27 / 25.49) * 183**2.5 * (block + 0.5) * (1 + 0.4 * u[:, None])
        room = (234 * modulus * np.exp(variance**0.5 * u - variance / 2) - still_water) / (110 * modulus)
        peaks = np.exp(mode / (2 * spread) - np.maximum(room, 0) ** 2 / (2 * mode * spread))
        truth = -ndtri(weights @ -np.expm1(-peaks) @ weights)
        assert row["beta_auto"] == pytest.approx(truth, abs=0.006)
        assert 0.025 < row["beta"] - truth < 0.045


def test_pending_cases_are_left_out_and_counted(cube, tmp_path):
    copy = shutil.copytree(cube, tmp_path / "copy.zarr")
    first, *others = sorted((copy / "block-receipts").iterdir())
    first.unlink()
    result = sweep.crosscheck(copy, cases=63, target_cov=0.2)
    assert 0 < result.cases < 63
    assert "pending" in result.notes[0]
    for receipt in others:
        receipt.unlink()
    with pytest.raises(sweep.RunError, match="Run the study"):
        sweep.crosscheck(copy)


@pytest.mark.parametrize("option", [{"cases": 0}, {"seed": -1}, {"target_cov": 0}, {"where": "age=1"}])
def test_bad_options(cube, option):
    with pytest.raises(sweep.InputError, match="--"):
        sweep.crosscheck(cube, **option)


def test_the_command(cube, cli):
    table, as_json, as_csv = (
        cli("crosscheck", cube, "--cases", 2, "--format", f) for f in ("table", "json", "csv")
    )
    assert table.returncode == 0
    assert "largest_error" in table.stdout
    assert "truly about" in table.stderr
    errors = [row["beta_error"] for row in json.loads(as_json.stdout)["rows"]]
    assert [float(row["beta_error"]) for row in csv.DictReader(as_csv.stdout.splitlines())] == errors


def test_cases_are_drawn_from_few_systems_across_axes(tmp_path):
    states = {"part": "level - u1 - bend", "whole": {"series": ["part"], "over": "bend"}}
    axes = {**BENT["axes"], "bend": {"start": 0, "stop": 1, "count": 10}}
    study = {**BENT, "axes": axes, "variables": {"u1": NORMAL}, "limit_states": states}
    cube = run_in_blocks(sweep.load(study), tmp_path / "parts.zarr")
    rows = [row for row in sweep.crosscheck(cube, cases=16).rows if row["limit_state"] == "whole"]
    assert len(rows) >= 16
    assert len({row["level"] for row in rows if row["level"] > 2.15}) <= 2  # beside the worst
    for row in rows:
        truth = ndtri(ndtr(row["level"] - np.linspace(0, 1, 10)).prod())
        assert row["beta_auto"] == pytest.approx(truth, abs=0.03)
