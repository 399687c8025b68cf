"""Long-term wave moments, against an independent spectral analysis, waveresponse and a panel code."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from sweep import ship
from sweep.errors import InputError
from tests.support import solve

HULL = 200, 200 / 6, 200 / 18, 0.8
RMS = np.exp(-0.5)  # the chance that a Rayleigh peak exceeds the rms


def sea_state(height, period, kind="tz", **spectrum):
    return ship.wave_climate({"hs": [height], kind: [period], "count": [1]}, **spectrum)


def test_the_transfer_function():
    found = ship.moment_transfer(*HULL, [0.4, 0.5, 0.6], [[180], [135]])
    assert found.ravel() == approx([148.29, 217.92, 191.37, 81.25, 148.39, 195.35], abs=0.006)
    fast = ship.moment_transfer(*HULL, 0.5, 180, speed=0.2 * np.sqrt(9.81 * 200) * 3600 / 1852)
    assert fast == approx(217.92 * 1.12, rel=1e-4)
    edge = np.sqrt(0.05 * 9.81 / 200)  # where the series takes over
    assert np.divide(*ship.moment_transfer(*HULL, edge * np.array([1 - 1e-7, 1 + 1e-7]), 180)) == approx(
        1, 1e-4
    )


@pytest.mark.parametrize(
    ("climate", "level", "scale", "shape", "period", "published"),
    [
        ("rec34-rev1", 2103.1, 102.06, 0.9629, 10.284, 1979.1),
        ("rec34-rev2", 1770.2, 65.76, 0.8848, 9.045, 1675.8),
        ("world-wide", 1832.7, 66.10, 0.8769, 9.408, 1710.2),
    ],
)
def test_the_published_climates(climate, level, scale, shape, period, published):
    response = ship.wave_response(*HULL, ship.wave_climate(climate))
    assert ship.wave_moment(*HULL, climate, 1e-8, as_published=[0, 1]) == approx([level, published], rel=2e-4)
    fit = ship.long_term_scale(response), ship.long_term_shape(response)
    assert (*fit, 1 / ship.long_term_rate(response)) == approx((scale, shape, period), rel=1e-4)
    chances = 10.0 ** -np.arange(4, 11)
    levels = ship.long_term_level(response, chances)
    assert ship.long_term_exceedance(response, levels) == approx(chances, rel=1e-9, abs=0)


def test_the_weibull_fit_follows_the_tail():
    response, chances = ship.wave_response(*HULL, "rec34-rev1"), 10.0 ** -np.arange(4, 11)
    fitted = ship.weibull_level(chances, ship.long_term_scale(response), ship.long_term_shape(response))
    assert np.abs(fitted / ship.long_term_level(response, chances) - 1).max() == approx(0.012, abs=5e-4)


def test_the_zones():
    levels = np.array([ship.wave_moment(*HULL, f"zone-{number}", 1e-8) for number in range(1, 105)])
    assert levels[7] == approx(2218.4, rel=1e-3)
    assert (levels.min() / 2103.1, levels.max() / 2103.1) == approx((0.39, 1.14), abs=0.006)


def test_one_sea_state_in_head_sea():
    found = ship.wave_moment(*HULL, sea_state(10, 10, spreading=[np.inf, 2]), RMS, heading=180)
    assert found == approx([408.68, 374.37], rel=1e-4)


@pytest.mark.parametrize(
    ("height", "period", "peak_enhancement", "heading", "rms", "crossing"),
    [
        (10, 14.07717, 1, 180, 374.366, 11.7227),
        (6, 9, 1, 135, 155.468, 8.7973),
        (4, 7, 3.3, 90, 84.236, 6.7760),
        (12, 15, 1.5, 30, 398.983, 11.9583),
    ],
)
def test_against_waveresponse(height, period, peak_enhancement, heading, rms, crossing):
    """Figures from its version 1.4.1, whose JONSWAP is scaled by a fit, and so up to 0.17% off."""
    climate = sea_state(height, period, "tp", peak_enhancement=peak_enhancement)
    response = ship.wave_response(*HULL, climate, heading=heading)
    assert ship.long_term_level(response, RMS) == approx(rms, rel=1.7e-3)
    assert 1 / ship.long_term_rate(response) == approx(crossing, rel=1e-4)


@pytest.mark.parametrize(
    ("peak_enhancement", "tz", "t0m1"),
    [(1, 0.71037, 0.85722), (1.5, 0.73044, 0.87234), (3.3, 0.7774, 0.9033)],
)
def test_each_kind_of_period_gives_the_same_sea(peak_enhancement, tz, t0m1):
    seas = [
        sea_state(5, 8 * ratio, kind, peak_enhancement=peak_enhancement)
        for kind, ratio in (("tp", 1), ("tz", tz), ("t0m1", t0m1))
    ]
    levels = [ship.wave_moment(*HULL, sea, 1e-3) for sea in seas]
    assert levels == approx([levels[0]] * 3, rel=5e-5)


def test_against_the_spreadsheet_of_jensen_and_mansour():
    printed = [
        3.674,
        5.586,
        6.635,
        6.895,
        6.645,
        6.131,
        5.518,
        4.900,
        4.323,
        3.806,
        3.354,
    ]  # Malinoski, App. A
    seas = [sea_state(1, period, spreading=np.inf) for period in range(5, 16)]
    ratios = (
        np.array([ship.wave_moment(124.4, 14.31, 5.49, 0.6, sea, RMS, heading=180) for sea in seas]) / printed
    )
    assert (ratios.min(), ratios.max()) == approx((0.95, 1.08), abs=0.006)


def panel_code_ratios(block, slenderness, length):
    """The closed form's 1e-8 moment and fatigue damage over the panel code's."""
    rows = np.loadtxt(Path(__file__).parent / "panel-code-moments.csv", delimiter=",", skiprows=4)
    kl, heading, rao = rows[(rows[:, 0] == block) & (rows[:, 1] == slenderness), 2:].T
    oblique = heading > 90
    table = {
        "frequency": np.sqrt(9.81 * np.append(kl, kl[oblique]) / length),
        "heading": np.append(heading, 180 - heading[oblique]),
        "amplitude": 1.025e-3 * 9.81 * length**3 / 6 * np.append(rao, rao[oblique]),
    }
    closed = ship.wave_response(length, length / 6, length / slenderness, block, "rec34-rev1", any_draught=1)

    def figures(response):
        stress = ship.weibull_equivalent_stress(
            ship.long_term_scale(response), ship.long_term_shape(response)
        )
        return np.array([ship.long_term_level(response, 1e-8), ship.long_term_rate(response) * stress**3])

    return figures(closed) / figures(ship.transfer_response(table, "rec34-rev1"))


def test_against_a_panel_code():
    laden = np.array([panel_code_ratios(block, 18, L) for block in (0.6, 0.7, 0.85) for L in (100, 200, 300)])
    assert laden[:, 0].min() >= 0.885 and laden[:, 0].max() <= 0.995
    assert laden[:, 1].min() >= 0.635 and laden[:, 1].max() <= 0.985
    assert panel_code_ratios(0.8, 30, 200) == approx([1.2, 1.8], abs=0.05)


@pytest.mark.parametrize(
    ("climate", "low", "high"),
    [("rec34-rev1", 1.02, 1.22), ("rec34-rev2", 0.79, 1.08), ("world-wide", 0.86, 1.09)],
)
def test_beside_the_rule_moment(climate, low, high):
    length, block = np.arange(100, 401, 50), [[0.6], [0.7], [0.8], [0.85]]
    ratios = ship.wave_moment(length, length / 6, length / 18, block, climate, 1e-8)
    ratios /= ship.iacs_wave_hogging(length, length / 6, block)
    assert (ratios.min(), ratios.max()) == approx((low, high), abs=0.006)


def test_sagging_and_hogging_keep_the_rules_ratio_and_the_linear_range():
    block = np.array([0.6, 0.7, 0.85])
    sagging, hogging = ship.sagging_factor(block), ship.hogging_factor(block)
    assert sagging / hogging == approx(
        ship.iacs_wave_sagging(200, 32, block) / ship.iacs_wave_hogging(200, 32, block)
    )
    assert sagging + hogging == approx(2)


def test_a_ballast_draught_is_out_of_range():
    with pytest.warns(UserWarning, match="draught from length / 25 to length / 12.*transfer_response"):
        found = ship.wave_moment(200, 32, [6.5, 8, 12, 18], 0.8, "rec34-rev1", 1e-8)
    assert np.isnan(found).tolist() == [True, False, False, True]


def study(level, **sections):
    """A study whose beta is `level` in thousands."""
    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1000}}
    return {"variables": variables, "limit_states": {"margin": f"{level} - x"}, **sections}


def test_a_study_sweeps_climates_and_marks_a_ballast_draught():
    levels = {name: {"climate": f"wave_climate('{name}')"} for name in ("rec34-rev1", "rec34-rev2")}
    levels["zone"] = {"climate": "'zone-8'"}
    axes = {"sea": {"levels": levels}, "slenderness": [18, 30]}
    found = solve(study("wave_moment(200, 200 / 6, 200 / slenderness, 0.8, climate, 1e-8)", axes=axes))
    assert found["beta"][:, 0, 0] == approx([2.1031, 1.7702, 2.2184], rel=1e-3)
    assert np.isnan(found["beta"][:, 1]).all()


def test_one_ship_out_of_range_is_refused_with_the_reason():
    with pytest.raises(InputError, match="draught from length / 25 to length / 12.*any_draught=1"):
        solve(study("wave_moment(200, 32, 6, 0.8, 'zone-8', 1e-8)"))
    with pytest.raises(InputError, match="its speed, .* out of range"):
        solve(study("wave_moment(200, 32, 12, 0.8, 'zone-8', 1e-8, speed=40)"))


def test_each_ship_of_a_fleet_list_has_its_climate(tmp_path):
    (tmp_path / "ships.csv").write_text(
        "ship,breadth,climate\nA,30,World-wide\nB,15,\nC,30,8\nD,30,my route\n"
    )
    (tmp_path / "route.csv").write_text("climate,days\nrec34-rev1,30\nzone-8,0\n")
    sections = {
        "axes": {"ship": {"table": str(tmp_path / "ships.csv")}},
        "tables": {"my_route": str(tmp_path / "route.csv")},
        "parameters": {"climate": "'rec34-rev2'"},
    }
    found = solve(study("wave_moment(200, breadth, 200 / 18, 0.8, climate, 1e-8)", **sections))
    assert found["beta"].ravel() == approx(np.array([1.8327, 1.7702 / 2, 2.2184, 2.1031]) * 0.9, rel=1e-3)


def test_a_route_counts_each_leg_by_its_peaks():
    legs = [ship.wave_response(*HULL, name) for name in ("zone-8", "rec34-rev2")]
    rates = np.array([0.3, 0.7]) * [ship.long_term_rate(leg) for leg in legs]
    crossings = rates @ [ship.long_term_exceedance(leg, 1500) for leg in legs]
    for route in (
        ship.wave_route(8, 6, "rec34-rev2", 14),
        ship.wave_climate({"zone-8": 0.3, "rec34-rev2": 0.7}),
        ship.wave_climate({"zone": ["8", "rec34-rev2"], "share": [30, 70]}),
    ):
        response = ship.wave_response(*HULL, route)
        assert ship.long_term_rate(response) == approx(rates.sum())
        assert ship.long_term_exceedance(response, 1500) == approx(crossings / rates.sum(), rel=1e-9, abs=0)


def test_a_study_sweeps_the_shares_of_a_route():
    route = "wave_route('rec34-rev1', north, 'world-wide', 1 - north)"
    moment = f"wave_moment(200, 200 / 6, 200 / 18, 0.8, {route}, 1e-8)"
    found = solve(study(moment, axes={"north": [0, 1, 1.5]}))["beta"].ravel()
    assert found == approx([1.8327, 2.1031, np.nan], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("name", ["rec34", "rec34-rev3", "zone-0", "zone-105", "zone-8-9", ""])
def test_an_unknown_climate_is_refused(name):
    with pytest.raises(InputError, match="no climate .* Choose from rec34-rev1, rec34-rev2"):
        ship.wave_climate(name)


def test_a_formula_cannot_read_a_file_by_a_word(tmp_path):
    (tmp_path / "seas.csv").write_text("hs,tz,count\n3,8,1\n")
    with pytest.raises(InputError, match="no climate"):
        solve(study(f"wave_moment(200, 32, 12, 0.8, '{tmp_path / 'seas.csv'}', 1e-8)"))
    with pytest.raises(InputError, match=r"name one under \[tables\]"):
        solve(study(f"long_term_rate(transfer_response('{tmp_path / 'seas.csv'}', 'zone-8'))"))
