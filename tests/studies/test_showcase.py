"""`csr-fleet` and `ship-life` on cut-down grids, against plain simulation of their models."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import sweep
from sweep import ship
from tests.support import solve

OK = 1
SAMPLES = 2**17


def scores(count):
    return stats.norm.ppf(stats.qmc.Sobol(count, seed=1).random(SAMPLES)).T


def yield_factor(score):
    return np.exp(np.sqrt(np.log1p(0.06**2)) * (score + 1.6449))


def strengths(ultimate, aged, corrosion, steel):
    """Smith's method itself on a grid of severity and yield, and straight lines between."""
    from scipy.interpolate import RegularGridInterpolator

    grid = np.linspace(-3, 3, 13), np.linspace(0.8, 1.55, 6)
    table = ultimate(ship.corroded_section(aged(grid[0][:, None]), 0), yield_factor=grid[1])
    return RegularGridInterpolator(grid, table)((stats.truncnorm(-3, 3).ppf(special.ndtr(corrosion)), steel))


def largest(response, peaks, score):
    chance = -np.expm1(special.log_ndtr(score) / peaks)
    return ship.weibull_level(chance, ship.long_term_scale(response), ship.long_term_shape(response))


@pytest.fixture(scope="module")
def fleet():
    cut = {"length": [250], "block_coefficient": [0.84], "still_water_ratio": [1], "age": [0, 10, 20]}
    return solve(sweep.load("csr-fleet", set={f"axes.{name}": labels for name, labels in cut.items()}))


def test_the_showcase_is_large_and_falls_back():
    study = sweep.load("csr-fleet")
    assert study.cases >= 100_000
    assert (study.analysis.method, study.analysis.fallback) == ("sorm", "auto")


def test_age_harms_and_care_and_a_milder_sea_help(fleet):
    assert (fleet["status"] == OK).all()
    beta = fleet["beta"][:, 0, 0, 0]  # type, age, climate, maintenance, limit state
    assert (beta[:, 1:] < beta[:, :1]).all()
    assert (np.diff(beta.min(1), axis=2) > 0).all()
    assert (beta[:, :, 1:] > beta[:, :, :1]).all()


def test_a_tanker_in_sagging_against_plain_simulation(fleet):
    size = 250, 250 / 5.5, 0.84
    still, hog = ship.iacs_still_water_sagging(*size), ship.iacs_still_water_hogging(*size)
    required = 1.1 * (still + 1.2 * 1.05 * ship.iacs_wave_sagging(*size))
    hogging = 1.21 * (hog + 1.2 * 1.05 * ship.iacs_wave_hogging(*size))
    built = ship.tanker_section(
        *size[:2], 250 / 10.5, 250 / 15, 0.84, sagging_moment=required, hogging_moment=hogging
    )
    assert ship.ultimate_sagging(ship.net_section(built)) == approx(required, rel=1e-3)

    # The model of strength is integrated exactly, and the wave sampled from its tail.
    u, shift = scores(7), np.array([0, 0, 1.5, 0.7, 1.6, 1, 1])
    weights, u = np.exp(-shift @ u - shift @ shift / 2), u + shift[:, None]
    aged = lambda severity: ship.aged_section(built, 20, severity, care=-1)  # noqa: E731
    capacity = strengths(ship.ultimate_sagging, aged, u[0], yield_factor(u[1]))
    waves = ship.wave_response(*size[:2], 250 / 15, 0.84, "rec34-rev1")
    wave = ship.sagging_factor(0.84) * largest(waves, 0.425 * 31557600 * ship.long_term_rate(waves), u[4])
    load = still * (0.7 + 0.2 * u[2]) * (1 + 0.1 * u[3]) + wave * (1 + 0.1 * u[5]) * (1 + 0.1 * u[6])
    pf = np.mean(weights * special.ndtr((load / capacity - 1.05) / 0.105))
    assert fleet["beta"][0, 0, 0, 0, 2, 0, 0, 0] == approx(stats.norm.isf(pf), abs=0.03)


OWN_SHIP = """component,z,count,plate_width,plate_thickness,web_height,web_thickness,flange_width,\
flange_thickness,corrosion_class,coating_class,rate_mean
deck,18,20,800,18,300,16,,,2,6,0.12
upper side,13.5,11,800,15,250,12,90,14,7,5,0.07
lower side,4.5,11,800,16,300,12,90,16,7,5,0.07
bottom,0,20,800,18,400,12,120,18,6,5,0.1
"""


def test_ship_life_on_another_ship(tmp_path):
    (tmp_path / "own.csv").write_text(OWN_SHIP)
    own = {"length": 190, "breadth": 32, "depth": 18, "draught": 12, "block_coefficient": 0.8}
    own |= {"nominal_yield": 315, "frame_span": 3.2}
    settings = {f"parameters.{name}": value for name, value in own.items()}
    study = sweep.load(
        "ship-life", set=settings | {"tables.section": str(tmp_path / "own.csv"), "axes.age": [5, 20]}
    )
    out = solve(study)
    assert (out["status"] == OK).all()
    assert list(study.limit_states)[:3] == ["collapse", "yield", "fatigue"]
    beta = dict(zip(study.limit_states, out["beta"][0, 0, 1], strict=True))  # the deck at 20, with low care
    assert (np.diff(out["beta"][:, :, 1, 2], axis=0) > 0).all() and (np.diff(out["steel"][:, 0, 1]) < 0).all()
    assert (out["pit_repairs"][..., 1] > out["renewals"][..., 1]).all()

    section, waves = study.tables["section"], ship.wave_response(190, 32, 12, 0.8, "rec34-rev2")
    peaks, u = 0.85 * 31557600 * ship.long_term_rate(waves), scores(5)
    scale, shape = ship.long_term_scale(waves), ship.long_term_shape(waves)
    aged = lambda severity, age=20: ship.aged_section(section, age, severity, care=-1, wastage_limit=0.2)  # noqa: E731

    ranges = 2 * 1.3 * scale / ship.deck_modulus(aged(0, 15)) * ship.lognormal_quantile(1, 0.2, u[0])
    coated = 7 * 0.7
    damage = coated * ship.sn_damage(peaks, ranges, shape, "csr-air-D")
    damage += (20 - coated) * ship.sn_damage(peaks, ranges, shape, "csr-free-corrosion-D")
    pf = np.mean(special.ndtr((np.log10(damage / ship.lognormal_quantile(1, 0.3, u[1])) - 0.4) / 0.2))
    assert beta["fatigue"] == approx(stats.norm.isf(pf), abs=0.02)

    # Eight voyages one by one, which the study replaces by a combination factor.
    capacity = strengths(
        lambda *a, **k: ship.ultimate_sagging(*a, 315, 3.2, **k), aged, u[0], yield_factor(u[1])
    )
    still = ship.iacs_still_water_sagging(190, 32, 0.8)
    wave = ship.sagging_factor(0.8) * (1 + 0.14 * u[2])
    voyages = np.random.default_rng(0).standard_normal((2, 8, SAMPLES))
    load = (still * (0.6 + 0.15 * voyages[0]) + wave * largest(waves, peaks / 16, voyages[1])).max(0)
    pf = np.mean(special.ndtr((load / capacity - 1.05) / 0.105))
    assert beta["sagging"] == approx(stats.norm.isf(pf), abs=0.15)
    assert beta["collapse"] <= min(beta["sagging"], beta["hogging"])


def test_a_component_of_ship_life_yields_with_its_weakest_steel(tmp_path):
    head, first, *rest = OWN_SHIP.strip().splitlines()
    rows = [f"{head},yield_stress,stiffener_yield", f"{first},,235", f"{rest[0]},355,"]
    (tmp_path / "own.csv").write_text("\n".join(rows + [f"{row},," for row in rest[1:]]))
    settings = {"tables.section": str(tmp_path / "own.csv"), "parameters.nominal_yield": 315, "axes.age": [1]}
    settings |= {"analysis.keep": ["least_yield"], "analysis.method": "mvfosm", "analysis.fallback": False}
    settings |= {f"limit_states.{name}": False for name in ("collapse", "yield", "sagging", "hogging")}
    assert solve(sweep.load("ship-life", set=settings))["least_yield"][0, :3, 0].tolist() == [235, 355, 315]
