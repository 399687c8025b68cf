"""The bundled life studies, on fewer ages, against closed forms and plain simulation."""

import numpy as np
import pytest
from scipy import special, stats

import sweep
from sweep import ship
from sweep.ship.maintenance.simulation import Hull, Policy, Simulation
from sweep.ship.sections.table import Members
from tests.support import solve

AGES = [0, 10, 20, 40]
WAVES = 0.85 * 365 * 86400 / 8.26358


def results(study):
    out = solve(study)
    assert (out["status"] == 1).all()
    return {name: out["beta"][..., at] for at, name in enumerate(study.limit_states)}


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """As the whole studies are."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.engine.solving.model._COMPILE_FROM", 0)
        yield


@pytest.fixture(scope="module")
def tanker():
    return results(sweep.load("tanker-life", set={"axes.age": AGES}))


def test_the_deck_by_closed_forms(tanker):
    deck = {
        name: beta[1, 0, 0, 0, 2] for name, beta in tanker.items()
    }  # normal care, 20 years, 13 of them bare
    for name, mean, cov, allowed in (("diminution", 0.09, 2, 0.3), ("pitting", 1.5, 0.11, 0.8)):
        rate = stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
        assert deck[name] == pytest.approx(stats.norm.isf(rate.sf(0.75 * allowed * 20 / 13)), abs=1e-4)

    section = sweep.load("tanker-life").tables["section"]
    for corrosion_class, loss in (
        (2, 0.09 * 13),
        (3, 0.06 * 13),
        (6, 0.16 * 15),
        (7, 0.07 * 15),
        (8, 0.19 * 15),
    ):
        section = ship.corroded_section(section, loss, corrosion_class=corrosion_class)
    modulus = min(ship.deck_modulus(section), 78.3989)
    damage = 20 * WAVES * (2 * 334.73 / modulus) ** 3 * special.gamma(1 + 3 / 0.8445) / 1.73e12
    assert deck["fatigue"] == pytest.approx(np.log(damage) / np.log(0.605), abs=1e-4)

    # Yield, by SSC-427's extreme shock integral over Table 4.14 itself, in place of FORM and our fit.
    random = np.random.default_rng(0)
    strength = 1.1 * 353 * stats.lognorm(0.0699).rvs(200_000, random_state=random) / np.sqrt(1.0049)
    margin = modulus * strength - 5651.99 * random.normal(1, 0.1, len(strength))
    pf = np.mean(-np.expm1(-20 * WAVES * ship.tanker_wave_exceedance(margin)))
    assert deck["yield"] == pytest.approx(stats.norm.isf(pf), abs=0.1)


@pytest.mark.parametrize(
    ("name", "table", "levels"),
    [
        ("tanker-life", ship.tanker_wave_exceedance, np.arange(11000, 20001, 500)),
        ("bulk-carrier-life", ship.bulk_carrier_wave_exceedance, np.arange(1600, 3001, 100)),
    ],
)
def test_extreme_waves_follow_the_tail_of_the_published_table(name, table, levels):
    wave, shape = (
        sweep.load(name).parameters[key].value.value for key in ("design_wave", "extreme_wave_shape")
    )
    ratio = ship.weibull_level(table(levels), ship.weibull_scale(wave, 1e-8, shape), shape) / levels
    assert ratio.min() > 0.985 and ratio.max() < 1.045


def test_pf_never_falls_with_age_nor_rises_with_care(tanker):
    # Near the neutral axis, which moves, stress can fall as the hull corrodes. Beta is over 7 there.
    for name, beta in tanker.items():
        slack = 2e-3 if name in ("any_mode", "frame", "segment", "vessel", "vessel_bound") else 1e-5
        beta = np.clip(beta, -30, 7)
        assert np.diff(beta, axis=4).max() < slack, name
        assert np.diff(beta, axis=0).min() > -slack, name


def test_components_make_frames_segments_and_the_vessel(tanker):
    modes = np.min([tanker[name] for name in ("diminution", "pitting", "buckling", "yield", "fatigue")], 0)
    assert (tanker["any_mode"] <= modes + 1e-6).all()
    segments = np.minimum(tanker["any_mode"], tanker["average_diminution"]).min((2, 3))
    survival = stats.norm.cdf(segments).prod(1)  # SSC-427, section 4.6.2
    assert stats.norm.cdf(tanker["vessel"][:, 1, 1, 5]) == pytest.approx(survival, rel=1e-9)
    assert (tanker["vessel_bound"] <= tanker["vessel"] + 1e-9).all()


OWN_SHIP = """Member,z (m),count,plate width (mm),plate thickness (mm),web height,web thickness,flange width,\
flange thickness,corrosion class,coating class,rate mean,remarks
deck,30,32,900,24,400,25,,,2,6,0.1,
side,15,40,900,20,,,,,7,5,0.1,no stiffeners
thin,18,2,800,12,250,8,,,8,5,9,gone in a year
bottom,0,32,900,28,600,15,150,20,6,5,0.1,
"""


def test_a_copy_with_another_table_assesses_that_ship(tmp_path):
    (tmp_path / "own.csv").write_text(OWN_SHIP)
    text = sweep.studies("tanker-life")
    assert text.count("tanker-section.csv") == 1
    (tmp_path / "own.toml").write_text(text.replace("tanker-section.csv", "own.csv"))
    study = sweep.load(tmp_path / "own.toml", set={"axes.age": [0, 20]})
    assert study.axes[3].labels.tolist() == ["deck", "side", "thin", "bottom"]
    beta = results(study)
    rate = stats.lognorm(np.sqrt(np.log(5)), scale=0.1 / np.sqrt(5))  # the table's own mean
    assert beta["diminution"][1, 0, 0, 0, 1] == pytest.approx(
        stats.norm.isf(rate.sf(0.225 * 24 / 13)), abs=1e-4
    )
    for name in ("diminution", "buckling", "any_mode"):  # corroded through is failed
        assert beta[name][1, 0, 0, 2, 1] < -2

    # Setting the table of a loaded study changes its axis too.
    changed = sweep.load(sweep.load("tanker-life"), set={"tables.section": str(tmp_path / "own.csv")})
    assert changed.shape[3] == 4


def test_the_cost_of_coating(tmp_path):
    (tmp_path / "own.csv").write_text(OWN_SHIP)
    settings = {
        "tables.section": str(tmp_path / "own.csv"),
        "axes.age": [15],
        "parameters.recoat_interval": 10,
    }
    girth = 4 * (32 * 1.3 + 40 * 0.9 + 2 * 1.05 + 32 * 1.65)  # both faces, on both sides
    cost = solve(sweep.load("tanker-life", set=settings))["cost"][:, 0, 0, 0, 0]
    assert cost == pytest.approx(girth * np.array([20, 25, 30]) * (1 + 1.05**-10))


def test_an_impossible_table_stops_the_run(cli, tmp_path):
    (tmp_path / "own.csv").write_text(OWN_SHIP.replace("900,20", "900,-20"))
    done = cli("run", "tanker-life", "--set", "tables.section=own.csv")
    assert done.returncode == 2 and "own.csv: row 3, column E (plate thickness): -20" in done.stderr
    assert not (tmp_path / "tanker-life.zarr").exists()


def test_a_missing_column_is_laid_to_the_table(tmp_path):
    (tmp_path / "own.csv").write_text(OWN_SHIP.replace("plate thickness", "t"))
    with pytest.raises(sweep.InputError, match=r"own\.csv.*needs the column plate_thickness"):
        sweep.load("tanker-life", set={"tables.section": str(tmp_path / "own.csv")})


def test_another_ship_cracks_under_its_own_waves():
    settings = {"parameters.breadth": 28.5, "axes.age": [0], "analysis.keep": ["moment_range"]}
    settings |= {"axes.maintenance": {"levels": {"none": {"survey_interval": "inf"}}}}
    study = sweep.load("vlcc-repair", set=settings)
    tanker = 3 * 334.73 * special.gamma(1 + 3.07 / 0.8445) ** (1 / 3.07)
    assert solve(study)["moment_range"] == pytest.approx(tanker / 2)


def test_bulk_carrier():
    beta = results(sweep.load("bulk-carrier-life", set={"axes.age": [0, 20]}))
    assert beta["yield"][1, 0, 0, :, 1].argmin() == 7  # the deck
    assert np.isposinf(beta["fatigue"][:, :, 0, 13]).all()  # at a hatch, the deck between carries nothing
    # Section 4.5.4.1: fatigue is worst in the web frames at a hatch, though bulkheads have the poorer class.
    assert (beta["fatigue"][:, :, 0, :, 1].min(-1) < beta["fatigue"][:, :, 1, :, 1].min(-1)).all()
    assert np.isfinite(beta["fatigue"][:, :, 1, 13, 1]).all()
    assert np.isposinf(beta["pitting"][..., 4, :]).all()  # dry spaces do not pit


def test_the_reports_own_waves_give_its_one_printed_probability():
    """Section 4.5.3.1 gives the bulk carrier 5.32e-5 for first yield, at no stated age."""
    fit = {"design_wave": 1291, "extreme_wave_shape": 1.066}  # as the study's file advises
    settings = {f"parameters.{name}": value for name, value in fit.items()} | {"axes.age": [1, 20]}
    study = sweep.load("bulk-carrier-life", set=settings)
    new, old = stats.norm.sf(results(study)["yield"][1, 0, 0, 7])
    assert new < 5.32e-5 < old


def test_the_tanker_is_weak_where_the_report_finds_it_so(tanker):
    assert tanker["buckling"][1, 0, 0, :, 0].argmin() == 5  # section 4.7.1 would redesign component 6
    # Five years after their coating fails, pits of 2 mm a year are 60% through the stringers' 10 mm webs.
    rate = stats.lognorm(np.sqrt(np.log(1.04)), scale=2 / np.sqrt(1.04))
    assert stats.norm.sf(tanker["pitting"][1, 0, 0, 36, 1]) == pytest.approx(rate.sf(6 / 5), abs=1e-5)


def test_a_sweep_of_care_gives_beta_steel_and_cost():
    fleet = sweep.load("vlcc-repair").document["parameters"]["fleet"].replace("ships=5000", "ships=300")
    plan = {"survey_interval": 5, "detection": 0.8, "so_far": 1, "discount": 0}
    levels = {name: {"care": care, **plan} for care, name in enumerate(("low", "normal", "high"), -1)}
    settings = {"parameters.fleet": fleet, "axes.age": [12, 27], "axes.maintenance": {"levels": levels}}
    settings |= {"axes.damage": {"levels": {"corrosion": {"cracking": 0}}}, "analysis.target_cov": 0.1}
    study = sweep.load("vlcc-repair", set=settings)
    out = solve(study)
    assert (out["status"] == 1).all()
    beta, steel, cost = (out[name][0] for name in ("beta", "steel", "cost"))
    assert (np.diff(beta, axis=0) > 0).all() and (np.diff(steel, axis=0) < 0).all()
    coating = 5 * 0.7 * 324.5 * ship.section_girth(study.tables["section"]) * np.array([[-1], [0], [1]])
    assert cost == pytest.approx(4000 * steel + 150_000 * np.array([2, 5]) + coating)


def test_care_can_be_kept_from_cutting_the_rates():
    fleet = sweep.load("vlcc-repair").document["parameters"]["fleet"].replace("ships=5000", "ships=100")
    levels = {"high": {"care": 1, "survey_interval": "inf"}}
    settings = {"parameters.fleet": fleet, "axes.age": [25], "axes.maintenance": {"levels": levels}}
    settings |= {"axes.damage": {"levels": {"corrosion": {"cracking": 0}}}, "axes.care_cuts_rates": [1, 0]}
    out = solve(sweep.load("vlcc-repair", set=settings | {"analysis.method": "form"}))
    assert out["deck_rate_cut"].ravel() == pytest.approx([np.sqrt(5) * np.exp(np.sqrt(np.log(5))), 1])
    cut, uncut = out["sagging_capacity"].ravel()
    assert uncut < 0.97 * cut


def test_vlcc_repair_against_plain_simulation_of_its_histories():
    fleet = sweep.load("vlcc-repair").document["parameters"]["fleet"].replace("ships=5000", "ships=1000")
    levels = {"none": {"survey_interval": "inf"}, "surveys": {"survey_interval": 5, "detection": 0.8}}
    levels["repair"] = {"survey_interval": 5, "strength_floor": 0.9}
    settings = {"parameters.fleet": fleet, "axes.age": [0, 25], "axes.maintenance": {"levels": levels}}
    study = sweep.load("vlcc-repair", set=settings)
    out = solve(study)
    assert (out["status"] == 1).all()
    assert (np.diff(out["beta"][:, :, 1], axis=1) > 0).all()
    assert (np.diff(out["cost"][:, :, 1], axis=1) > 0).all() and not out["cost"][:, :, 0].any()

    size = (324.5, 57, 0.842)
    still_water, wave = ship.iacs_still_water_sagging(*size), ship.iacs_wave_sagging(*size)
    given = {
        **ship.simulated_fleet.__kwdefaults__,
        "yield_stress": 353,
        "rate_care": 0,
        "span": 4.45,
        "survey_interval": 5,
        "detection": 0.8,
        "ships": 1000,
        "wastage_limit": 0.25,
        "crack_limit": 0.8,
        "cycles": WAVES,
        "design_moment": still_water + wave,
        "moment_range": 3 * ship.weibull_equivalent_stress(334.73, 0.8445, slope=3.07),
    }
    strengths = Simulation(Hull(Members(study.tables["section"])), Policy(**given)).strengths(25)[0][0]
    random, shape = np.random.default_rng(1), (500, 1000)

    def gumbel(mean, cov):
        scale = mean * cov * np.sqrt(6) / np.pi
        return random.gumbel(mean - np.euler_gamma * scale, scale, shape)

    capacity = strengths * random.lognormal(-np.log(1.01) / 2, np.sqrt(np.log(1.01)), shape)
    waves = random.normal(1, 0.05, shape) * (
        gumbel(1, 0.1) + random.normal(0.7, 0.105, shape) * gumbel(0.2, 0.3)
    )
    pf = np.mean(capacity < still_water * random.normal(1, 0.15, shape) + wave * waves)
    assert out["pf"][1, 1, 1, 0] == pytest.approx(pf, rel=0.12)
