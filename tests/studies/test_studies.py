"""The bundled studies that need no section table."""

import tomllib

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import sweep
from sweep.engine.solving.evaluate import evaluate_cases
from tests.support import CASES, solve

OK, INVALID = 1, 3


def extending(name, **tables):
    return {"name": "own", "extends": name, **tables}


def by_limit_state(study, output="beta"):
    study = sweep.load(study)
    return dict(zip(study.limit_states, np.moveaxis(solve(study)[output], -1, 0), strict=True))


def test_fleet_is_the_ageing_example_in_ship_functions():
    axes = tomllib.loads((CASES / "ageing.toml").read_text())["axes"]
    ours, plain = solve(extending("fleet", axes=axes)), solve(CASES / "ageing.toml")
    assert ours["beta"] == approx(plain["beta"], abs=1e-6)


def test_fleet_has_a_million_cases_in_which_age_harms_and_care_helps():
    assert sweep.load("fleet").cases == approx(1e6, rel=0.05)
    result = solve(
        extending("fleet", axes={"length": [100, 350], "block_coefficient": [0.85], "wastage_limit": [1, 5]})
    )
    beta = np.minimum(result["beta"], 1e3)
    assert (result["status"] == OK).all()
    assert (np.diff(beta, axis=4) <= 1e-6).all()
    assert (np.diff(beta, axis=5) >= -1e-6).all()


def test_tanker_storm_gives_the_reports_indices_from_the_scantlings():
    beta = by_limit_state("tanker-storm")
    assert beta["sagging"] == approx(1.8118, abs=2e-4)
    assert beta["deck_yield"] == approx(2.266, abs=5e-4)  # misprinted as 2.25
    assert [round(float(beta[mode]), 2) for mode in ("fully_plastic", "tripping", "fatigue")] == [
        3.15,
        0.57,
        2.44,
    ]
    rounded = by_limit_state(extending("tanker-storm", parameters={"collapse_stress": "0.82 * 259"}))
    assert round(float(rounded["collapse"]), 2) == 1.49  # the report rounds its 0.819 first
    assert beta["collapse"] == approx(1.49, abs=0.01)


def test_tanker_storm_with_correlated_loads():
    beta = by_limit_state(extending("tanker-storm", axes={"load_correlation": [0.2, 0.5, 0.8]}))
    assert beta["deck_yield"] == approx([2.23, 2.18, 2.13], abs=0.006)


def test_tanker_storm_can_be_extended_as_the_example_is(tmp_path):
    text = (CASES / "tanker-modes.toml").read_text().replace("tanker-storm.toml", "tanker-storm")
    (tmp_path / "modes.toml").write_text(text)
    (tmp_path / "tanker-modes.csv").write_bytes((CASES / "tanker-modes.csv").read_bytes())
    assert by_limit_state(tmp_path / "modes.toml")["sagging"][:, 0] == approx(
        [2.266, 3.15, 0.57, 1.49], abs=0.006
    )


def test_plate_strength_lies_within_the_papers_ranges():
    result = solve("plate-strength")
    assert (result["status"] == OK).all()
    assert (round(result["bias"][3, 0, 0], 3), round(result["strength_cov"][3, 0, 0], 3)) == (1.033, 0.063)
    assert round(result["bias"].mean(), 2) == 1.03
    assert 1.006 < result["bias"].min() < result["bias"].max() < 1.043
    assert 0.04 < result["strength_cov"].min() < result["strength_cov"].max() < 0.08
    assert result["beta"].min() > 3  # the target of the paper's rule


def test_strength_factor_of_assakkaf_and_ayyub():
    mean_strength = solve(CASES / "plate-factors.toml")["mean_strength"][1, 1].item()
    assert round((1.3 + 1.2 * 1.6) / mean_strength * 1.03, 2) == 0.91


def test_iacs_rule_against_an_independent_search():
    result = solve("iacs-rule")
    assert (result["status"] == OK).all()
    assert (np.diff(result["beta"][..., 0], axis=3) < 0).all()  # slamming harms in sagging
    assert np.diff(result["beta"][..., 1], axis=3) == approx(0, abs=1e-6)  # and not in hogging

    def lognormal(mean, cov):
        return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))

    def gumbel(mean, cov):
        scale = mean * cov * np.sqrt(6) / np.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)

    sized = (15 * (8.167 - 0.75) + 190 * 0.75) / (175 * 1.45)  # hogging asks a hair more than the minimum
    laws = [
        lognormal(sized, 0.04),
        lognormal(234, 0.07),
        stats.norm(39, 9.75),
        gumbel(110, 0.1),
        gumbel(22, 0.3),
    ]
    laws += [stats.norm(1, 0.05), stats.norm(0.7, 0.105)]

    def margin(u):  # in MPa on the rule modulus: 65 in still water and 110 in waves
        modulus, strength, still, wave, slam, k_w, k_d = (
            law.ppf(p) for law, p in zip(laws, stats.norm.cdf(u), strict=True)
        )
        return modulus * strength - still - k_w * (wave + k_d * slam)

    found = optimize.minimize(
        lambda u: u @ u, np.zeros(7), constraints={"type": "eq", "fun": margin}, tol=1e-10
    )
    assert result["beta"][2, 3, 1, 2, 0] == approx(np.sqrt(found.fun), abs=1e-4)


def test_frigate_panel_against_plain_simulation():
    axes = {"wastage_limit": [0.2], "transition_time": [15.2], "mean_coating_life": [5], "age": [5, 15]}
    study = sweep.load(extending("frigate-panel", axes=axes))
    result = evaluate_cases(study, np.array([[0, 0, 0, age, waves] for waves in (0, 1) for age in (0, 1)]))
    assert (result["status"] == OK).all()
    assert round(result["remaining"][1], 3) == 0.743  # the thesis's test 2
    assert (result["pf"][1::2] > result["pf"][::2]).all()

    random, count = np.random.default_rng(0), 20_000
    limit, coating = (
        stats.truncnorm(-1 / cov, np.inf, mean, mean * cov).rvs(count, random)
        for mean, cov in [(0.2, 0.3), (5, 0.4)]
    )
    age = (np.arange(60)[:, None] + 0.5) / 4
    thickness = random.normal(0.375, 0.0172, count) - limit * (
        1 - np.exp(-np.maximum(age - coating, 0) / 15.2)
    )
    strength = random.lognormal(np.log(37.3 / np.hypot(1, 0.068)), 0.0679, count)
    elastic = np.pi**2 * random.normal(29696, 532, count) / 2.73 * (thickness / 27) ** 2
    stress = np.where(elastic < 0.6 * strength, elastic, strength / (1 + 0.24 * (strength / elastic) ** 2))
    margin = np.maximum(stress * 9.5796 * (1 - 0.01 * age) - random.normal(50, 6, count), 0)
    pf = 1 - np.exp(-np.exp(-((margin / 15.9) ** 0.8923)).sum(0) / 4).mean()
    assert result["pf"][3, 0] == approx(pf, rel=0.1)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_a_plate_corroded_through_has_failed_and_a_range_marks_its_case(method):
    result = solve(
        {
            "name": "through",
            "axes": {"age": [5, 30, -1]},
            "variables": {
                "rate": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
                "stress": {"distribution": "lognormal", "mean": 100, "cov": 0.1},
            },
            "parameters": {"thickness": "18 - linear_wastage(age, rate, 0)"},
            "limit_states": {
                "plate": "plate_ultimate_strength(3000, 800, thickness, 315, 2e5) - stress",
                "panel": "panel_compressive_strength(3000, 800, thickness, 300, 12, 0, 0, 315, 2e5) - stress",
            },
        },
        method=method,
    )
    assert result["status"].tolist() == [[OK, OK], [OK, OK], [INVALID, INVALID]]
    assert (result["pf"][0] < 1e-3).all()
    assert result["pf"][1] == approx(1)
