import numpy as np
import pytest
from scipy import stats

import sweep
from sweep import InputError, ship
from sweep.formula.graph import symbol
from sweep.reliability.form.multi_start import tangled
from sweep.reliability.problem import Problem
from sweep.ship.maintenance import results as maintenance_results
from sweep.ship.maintenance.hull_strength import collapse_moments
from tests.support import solve

AGES = np.arange(0, 31, 2.5)
CRACKING = {"moment_range": 3500, "design_moment": 17000}


@pytest.fixture(scope="module")
def tanker():
    return sweep.load("vlcc-repair").tables["section"]


def fleet(table, **policy):
    return ship.simulated_fleet(table, 353, 4.45, **{"ships": 400, **policy})


def box(**columns):
    """Three rows of 0.5 m² in all. Plates of 20 mm lose 1 mm a year after 2 years, with no scatter."""
    scantlings = {"plate_width": 800, "plate_thickness": 20, "web_height": 450, "web_thickness": 20}
    others = {"flange_width": 0, "flange_thickness": 0, "count": 10}
    corrosion = {"rate_mean": 1, "rate_cov": 0, "coating_mean": 2, "coating_cov": 0}
    table = {"z": [10, 5, 0], **scantlings, **others, **corrosion, **columns}
    return {name: np.broadcast_to(value, 3) for name, value in table.items()}


def test_care_is_a_deviation_either_side_of_the_mean():
    assert ship.cared_coating_life(5, 0.3, [-1, 0, 1]) == pytest.approx([3.5, 5, 6.5])
    rate = stats.lognorm(np.sqrt(np.log(5)), scale=0.09 / np.sqrt(5))  # mean 0.09, CoV 2
    expected = [rate.ppf(stats.norm.cdf(1)), rate.mean(), rate.ppf(stats.norm.cdf(-1))]
    assert ship.cared_rate(0.09, 2, [-1, 0, 1]) == pytest.approx(expected)
    assert (np.diff(ship.cared_rate(1, np.linspace(0, 7, 30)[:, None], np.linspace(-1, 1, 21))) <= 0).all()


def test_discounted_count_is_the_sum_of_payments_before_the_age():
    assert ship.discounted_count([0, 5, 5.1, 20, 21], 5, 0) == pytest.approx([0, 0, 1, 3, 4])
    assert ship.discounted_count(21, 5, 0.05) == pytest.approx(sum(1.05**-year for year in (5, 10, 15, 20)))
    assert ship.discounted_count(21, np.inf, [0, 0.05]) == pytest.approx([0, 0])
    assert ship.discounted_count(0.1 * 3, 0.1, 0) == 2


def test_a_member_is_renewed_at_the_limit_or_before_it_would_pass_it():
    ages = [5, 10, 10.5, 15, 15.5, 20]
    assert ship.surveyed_wastage(ages, 0.5, 2, 4.5, 5, look_ahead=0) == pytest.approx(
        [1.5, 4, 4.25, 6.5, 0, 1.5]
    )
    assert ship.surveyed_wastage(ages, 0.5, 2, 4.5, 5) == pytest.approx([1.5, 4, 0, 1.5, 1.75, 4])
    assert ship.surveyed_wastage(ages, 0.5, 2, 4.5, 5, so_far=1) == pytest.approx([1.5, 4, 4, 4, 4, 4])


def test_recoating_keeps_to_the_calendar_after_a_renewal():
    unsurveyed = ship.surveyed_wastage(AGES, 0.5, 2, 3, np.inf, recoat_interval=8)
    assert unsurveyed == pytest.approx(0.5 * ship.recoated_exposure(AGES, 2, 8))
    # Renewed at 10, bare from 12 to the recoating at 16, and again from 18.
    assert ship.surveyed_wastage(19, 0.5, 2, 2.9, 10, look_ahead=0, recoat_interval=8) == pytest.approx(2.5)


def test_each_survey_misses_on_its_own():
    luck = (np.arange(10_000) + 0.5) / 10_000
    wastage = ship.surveyed_wastage(18, 1, 0, 1, 5, detection=0.7, luck=luck)
    # Every survey is due to renew it, so its wastage tells the last that did.
    for loss, chance in ((3, 0.7), (8, 0.3 * 0.7), (13, 0.3**2 * 0.7), (18, 0.3**3)):
        assert np.mean(wastage == loss) == pytest.approx(chance, abs=5e-4)


def surveyed_study(method):
    wastage = "surveyed_wastage(age, 0.5, 2, 3, 5, detection=detection, luck=luck, look_ahead=0, so_far=1)"
    return {
        "axes": {"detection": [0.5, 0.9, 1.5], "age": [14, 19, 24]},
        "variables": {"luck": {"distribution": "uniform", "lower": 0, "upper": 1}},
        "limit_states": {"thickness": f"6.4 - {wastage}"},
        "analysis": {"method": method, "target_cov": 0.02, "max_samples": 100_000},
    }


def test_a_study_gives_the_chance_that_surveys_miss():
    # It fails at 14.8 if the survey at 10 misses; renewed then, it fails at 24.8 if that at 20 does.
    out = solve(surveyed_study("monte_carlo"))
    assert out["pf"][:2, 1:, 0] == pytest.approx(np.array([[0.5, 0.5], [0.1, 0.1]]), rel=0.08)
    assert (out["pf"][:2, 0, 0] < 1e-4).all()
    assert (out["status"][2] == 3).all()


def test_a_method_that_cannot_follow_jumps_is_refused():
    with pytest.raises(InputError, match="limit_states.thickness: surveyed_wastage.*monte_carlo"):
        sweep.load(surveyed_study("form"))


def test_a_fleet_with_random_arguments_is_refused():
    with pytest.raises(InputError, match="simulated_fleet.*'strength_model'"):
        sweep.load("vlcc-repair", set={"parameters.span": "strength_model"})


def test_the_ranked_strengths_count_as_one_smooth_curve():
    """Their many clips must not send each case down the slow route for woven minima and maxima."""
    margin = ship.sagging_strength(fleet(box(rate_cov=0.3)), 7, symbol("u")) - 500
    assert not tangled(Problem.build(margin, ["u"], {}, 1, compiled=False))


def test_collapse_moments_are_paik_and_mansours_worked_figures():
    area, strength = np.array([2.0, 4.4, 1.9, 1.3]), np.array([240, 220, 265, 255])
    moments = collapse_moments(np.array([area, area * strength, area * 315]), 31, 3)
    assert moments == pytest.approx([26141.9, 27814.7], abs=0.05)


def test_a_compressed_flange_too_strong_to_collapse_leaves_first_yield_of_the_other():
    # About the heavy flange: the other, of 1 m², yields at 10 m, and 1 m² of sides runs from yield to 0.
    expected = 300 * 10 + 150 * 10 * 2 / 3
    for area, direction in (([9, 1, 1, 0], 0), ([1, 1, 9, 0], 1)):
        area = np.array(area, float)
        moments = collapse_moments(np.array([area, area * 200, area * 300]), 10, 0)
        assert moments[direction] == pytest.approx(expected, rel=1e-6)


def test_damage_to_any_region_never_adds_collapse_strength():
    random = np.random.default_rng(0)
    area = random.uniform(0.05, 1, (4, 20_000)) * np.array([1.7, 5.3, 2.3, 1.7])[:, None]
    sums = np.array(
        [area, area * random.uniform(0, 320, area.shape), area * random.uniform(0, 353, area.shape)]
    )
    intact = collapse_moments(sums, 31, 6)
    for region in range(4):
        # Not the inner bottom's area: the formula for sagging may put it in compression close to the axis.
        for quantities in (1, 2) if region == 3 else (1, 2, slice(None)):
            damaged = sums.copy()
            damaged[quantities, region] *= 0.9
            assert (collapse_moments(damaged, 31, 6) <= intact * (1 + 1e-6)).all(), (region, quantities)


def test_simulated_strength_is_the_ultimate_moment_of_the_corroded_section(tanker):
    worn = ship.corroded_section(box(), 5)  # at 7 years
    for simulated, ultimate in (
        (ship.sagging_strength, ship.ultimate_sagging),
        (ship.hogging_strength, ship.ultimate_hogging),
    ):
        expected = ultimate(worn, 353, 4.45, elastic_modulus=207000)
        assert simulated(fleet(box()), 7, [-3, 0, 3]) == pytest.approx(expected, rel=1e-3)
    as_built = fleet(tanker, elastic_modulus=206000)
    found = [ship.sagging_strength(as_built, 0, 0), ship.hogging_strength(as_built, 0, 0)]
    assert found == pytest.approx([25571, 33927], rel=1e-3)  # by an independent program


def test_a_fleet_can_be_built_to_generated_and_net_sections():
    with pytest.warns(UserWarning, match="range of validity"):
        built = ship.tanker_section([200, 300, 500], 45, 22, 15, 0.8)
    for section in (built, ship.net_section(built)):
        sisters = ship.simulated_fleet(section, elastic_modulus=206000, ships=100)
        new, old = ship.sagging_strength(sisters, np.array([[0], [20]]), 0)
        assert new == pytest.approx(ship.ultimate_sagging(section), rel=1e-3, nan_ok=True)
        assert (old[:2] < 0.97 * new[:2]).all() and np.isnan(old[2])


def test_a_column_with_another_meaning_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="column 'kind'.*left out"):
        named = fleet(box(kind="longitudinal"))
    assert ship.sagging_strength(named, 7, 0) == ship.sagging_strength(fleet(box()), 7, 0)


def test_a_broken_member_carries_nothing():
    table = {name: np.append(column, column[0]) for name, column in box(rate_mean=0).items()}
    table["z"] = np.array([10, 5.2, 4.8, 0])
    broken = fleet(table, moment_range=800, design_moment=1000, paris_cov=0, initial_crack=0.1)
    left = {name: column[1:3] for name, column in table.items()}
    expected = ship.ultimate_hogging(left, 353, 4.45, elastic_modulus=207000)
    assert ship.hogging_strength(broken, 30, 0) == pytest.approx(expected, rel=2e-3)


def test_paik_and_mansour_stay_as_an_option():
    thickness = 20 - 5  # at 7 years
    area = 20e-6 * (800 + 450) * thickness
    panel = ship.panel_compressive_strength(4450, 800, thickness, 450, thickness, 0, 0, 353, 207000)
    expected = ship.paik_mansour_sagging(area, area / 2, area, 0, 10, 0, 353, panel, panel)
    assert ship.sagging_strength(fleet(box(), paik_mansour=1), 7, [-3, 0, 3]) == pytest.approx(
        expected, rel=1e-6
    )


def test_renewal_restores_the_ship_as_built_and_is_paid_for():
    renewed = fleet(box(), survey_interval=5, wastage_limit=0.25)  # 8 mm by the next survey: always due
    first = ship.sagging_strength(renewed, [0, 1, 3, 5], 0)
    assert first[-1] < 0.9 * first[0]
    assert ship.sagging_strength(renewed, [10.001, 11, 13, 15], 0) == pytest.approx(first)
    assert ship.sagging_strength(renewed, 11, 0, so_far=1) == pytest.approx(first[-1])
    tonnes = 1.5 * 7.85
    assert ship.renewed_steel(renewed, [5, 6, 16]) == pytest.approx([0, tonnes, 3 * tonnes])
    assert ship.renewed_steel(renewed, 11, discount=0.1) == pytest.approx(tonnes * (1.1**-5 + 1.1**-10))


def test_expected_steel_follows_the_scatter_of_the_rate_and_the_chance_of_detection():
    surveyed = fleet(
        box(rate_cov=0.5), survey_interval=5, wastage_limit=0.2, look_ahead=0, detection=0.6, ships=8000
    )
    rate = stats.lognorm(np.sqrt(np.log(1.25)), scale=1 / np.sqrt(1.25))
    assert ship.renewed_steel(surveyed, 6) == pytest.approx(1.5 * 7.85 * 0.6 * rate.sf(4 / 3), rel=0.04)


def test_cracks_are_repaired_when_pariss_law_says_so():
    table = box(rate_mean=0)
    stress = 200 * 5 / ship.section_inertia(table)
    cracking = {"moment_range": 200, "design_moment": 1000, "paris_cov": 0, "crack_start": 5}
    usage = 200 / ship.panel_compressive_strength(4450, 800, 20, 450, 20, 0, 0, 353, 207000)
    years = (
        5
        + ship.paris_cycles(1, ship.critical_crack_size(800, usage, net_section=1), stress, 4.349e-12, 3.07)
        / 3.15e6
    )
    left = fleet(table, **cracking)
    before, after = ship.sagging_strength(left, [years - 0.01, years + 0.01], 0) / ship.sagging_strength(
        left, 0, 0
    )
    net_section = 1 - 2 * ship.critical_crack_size(800, usage, net_section=1) / (800 + 450)
    assert 0.8 * net_section < before < net_section  # the crack takes stiffness too
    assert after < 0.01

    repaired = fleet(table, **cracking, survey_interval=5, crack_limit=0.8)
    due = 5 * (years // 5)
    assert ship.repaired_cracks(repaired, [due, due + 1]) == pytest.approx([0, 40])  # deck and bottom
    assert ship.sagging_strength(repaired, due + 1, 0) == pytest.approx(ship.sagging_strength(left, 0, 0))
    assert ship.renewed_steel(repaired, 30) == 0


def test_only_the_region_that_helps_most_is_renewed():
    held = fleet(box(rate_mean=[0.5, 0, 0]), survey_interval=5, strength_floor=0.9)
    assert ship.renewed_steel(held, 6) == pytest.approx(0.5 * 7.85)


def test_no_ship_falls_below_the_floor(tanker):
    gentle = {"survey_interval": 2.5, "crack_limit": 0.8, **CRACKING}
    for strength in (ship.sagging_strength, ship.hogging_strength):
        held, left = (
            strength(fleet(tanker, **gentle, strength_floor=floor), [0, 30], -9, so_far=1)
            for floor in (0.9, 0)
        )
        assert held[1] >= 0.9 * held[0] > 1.1 * left[1]


def test_without_repair_age_and_cracks_take_strength_and_care_keeps_it(tanker):
    care, ships = np.array([-1, 0, 1])[:, None, None], np.array([-3, -1, 0, 2])[:, None]
    for strength in (ship.sagging_strength, ship.hogging_strength):
        corroded = strength(fleet(tanker, care=care), AGES, ships)
        cracked = strength(fleet(tanker, care=care, **CRACKING), AGES, ships)
        assert (cracked <= corroded + 1e-6).all() and (cracked[..., -1] < 0.7 * corroded[..., -1]).any()
        for values in (corroded, cracked):
            assert (np.diff(values, axis=2) <= 1e-6).all()
            assert (np.diff(values, axis=0) >= -1e-6).all()


def test_care_can_be_kept_from_the_rates():
    table = box(rate_cov=0.5)  # its coatings have no scatter for care to use
    usual, coatings, both = (
        ship.sagging_strength(fleet(table, **care), 7, 0)
        for care in ({}, {"care": 1, "rate_care": 0}, {"care": 1})
    )
    assert usual == coatings < both


def test_a_hull_corroded_through_has_no_strength():
    gone = fleet(box(), **CRACKING)
    assert [ship.sagging_strength(gone, 40, 0), ship.hogging_strength(gone, 40, 0)] == pytest.approx(
        [0, 0], abs=1e-3
    )


def test_histories_depend_on_the_seed_and_not_on_what_else_is_asked(tanker):
    def steel(ages, seed):
        for cache in (maintenance_results._simulation, maintenance_results._work):
            cache.cache_clear()
        return ship.renewed_steel(
            fleet(tanker, survey_interval=5, detection=0.5, wastage_limit=0.2, seed=seed), ages
        )

    assert steel(AGES, 1)[-1] == steel(30, 1) != steel(30, 2)


def test_a_policy_out_of_range_gives_no_number():
    with pytest.warns(UserWarning, match="range of validity"):
        steel = ship.renewed_steel(fleet(box(), survey_interval=[5, 0, 1e-6, 5], detection=[1, 1, 1, 2]), 10)
    assert np.isnan(steel).tolist() == [False, True, True, True]


def test_regions_are_checked():
    with pytest.raises(
        InputError, match="row 2, column 'region': 'sides' is not a region. Did you mean 'side'"
    ):
        fleet(box(region=["deck", "sides", "bottom"]))
    with pytest.raises(InputError, match="deck must lie above"):
        fleet(box(region=["bottom", "side", "deck"]))
