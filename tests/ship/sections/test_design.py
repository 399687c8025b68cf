"""Sections from main dimensions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep import InputError, ship
from sweep.engine.solving.reasons import reason
from sweep.reliability.result import Status
from sweep.study.reading.bundled import bundled_tables
from tests.support import CASES, solve

LENGTHS = np.linspace(100, 400, 301)
FLEET = (LENGTHS, LENGTHS / 6, LENGTHS / 11.5, LENGTHS / 16, 0.82)
VLCC = {"length": 320, "breadth": 58, "depth": 31, "draught": 22, "block_coefficient": 0.82}
both_types = pytest.mark.parametrize("design", [ship.tanker_section, ship.bulk_carrier_section])


@both_types
@pytest.mark.parametrize(("steel", "k"), [(235, 1), (315, 0.78), (390, 0.68)])
def test_the_rules_modulus_and_inertia_are_met_and_no_more(design, steel, k):
    built, mild = design(*FLEET, yield_stress=steel), ship.minimum_modulus(*FLEET[:2], 0.82)
    margins = [
        function(section) / (part * required)
        for section, part in ((built, 1), (ship.net_section(built), 0.9))
        for function, required in (
            (ship.deck_modulus, k * mild),
            (ship.keel_modulus, k * mild),
            (ship.section_inertia, 0.03 * LENGTHS * mild),
        )
    ]
    assert (np.min(margins, axis=0) >= 1).all()
    assert np.min(margins, axis=0)[LENGTHS >= 260] == approx(1)  # shorter ships have what pressure needs


@both_types
def test_required_moments_are_met_with_more_steel_and_no_jumps(design):
    waves = ship.iacs_wave_sagging(*FLEET[:2], 0.82)
    built = design(*FLEET, sagging_moment=2.3 * waves, hogging_moment=2.7 * waves)
    net = ship.net_section(built)
    margins = np.minimum(ship.ultimate_sagging(net) / 2.3, ship.ultimate_hogging(net) / 2.7) / waves
    assert (margins >= 1).all() and margins[LENGTHS >= 200] == approx(1)
    area = ship.section_area(built)
    assert (area >= ship.section_area(design(*FLEET))).all()
    assert (np.diff(area) > 0).all() and abs(np.diff(np.log(area), 2)).max() < 0.003


@both_types
def test_every_argument_can_be_swept_and_acts(design):
    swept = {name: [0.9 * value, value] for name, value in VLCC.items()}
    swept |= {"yield_stress": [235, 355], "spacing": [700, 950], "span": [3, 6], "corrosion_addition": [0, 5]}
    swept |= {"addition_factor": [0.5, 1], "modulus_factor": [1, 1.2], "known_modulus": [60, 90]}
    swept |= {"sagging_moment": [0, 30000], "hogging_moment": [0, 40000]}
    for name, values in swept.items():
        alone = [ship.section_area(design(**VLCC | {name: value})) for value in values]
        assert ship.section_area(design(**VLCC | {name: values})).tolist() == alone
        assert abs(alone[0] / alone[1] - 1) > 1e-3, name


@both_types
def test_a_known_modulus_is_kept_even_below_the_rules(design):
    known = np.array([40, 70, 76, 120])
    assert ship.deck_modulus(design(**VLCC, known_modulus=known)) == approx(known)


def test_members_corrode_by_class_and_by_their_additions():
    built = ship.tanker_section(**VLCC, corrosion_addition=3)
    worn = built
    for number in (2, 3, 7, 8):
        worn = ship.corroded_section(worn, 1.5, corrosion_class=number)
    assert ship.ultimate_sagging(worn) == approx(ship.ultimate_sagging(ship.net_section(built)))
    lost = 1.5e-3 * ship.section_girth(built) / 2
    assert ship.average_diminution(worn) == approx(lost / ship.section_area(built))


def test_real_tankers_are_matched_within_15_percent_but_for_the_known_gaps():
    def figures(section, *steel):
        moments = (function(section, *steel) for function in (ship.ultimate_sagging, ship.ultimate_hogging))
        return [ship.section_area(section), ship.deck_modulus(section), *moments]

    ssc_427 = pd.read_csv(bundled_tables()["tanker-section.csv"])
    ours = ship.tanker_section(324.5, 57, 31.1, 21.1, 0.842, yield_stress=353, span=4.45)
    assert figures(ours)[1:] == approx(figures(ssc_427, 353, 4.45)[1:], rel=0.15)
    three_stringers = ssc_427.drop(ssc_427.index[ssc_427.component.str.startswith("stringer")][3:])
    assert ship.section_area(ours) == approx(ship.section_area(three_stringers), rel=0.15)

    bai = figures(pd.read_csv(CASES / "bai-tanker.csv"), None, 4.95)
    assert bai[2] == approx(19894, rel=0.03)  # his Table 9.4
    ours = ship.tanker_section(311.48, 58, 31.8, 22.85, 0.83, span=4.95)
    assert figures(ours)[:3] == approx(bai[:3], rel=0.15)

    ours = ship.tanker_section(260, 42, 23.5, 16, 0.71, yield_stress=259)
    assert figures(ours)[::2] == approx([6.368, 0.819 * 259 * 46.58], rel=0.15)  # SSC-368's Appendices 3, 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": 90}, "length = 90 is impossible. It must be from 100 to 400 m"),
        ({"length": np.nan}, "length = nan"),
        ({"breadth": 5}, "breadth = 5"),
        ({"depth": 100}, "depth = 100"),
        ({"draught": 31}, "draught = 31"),
        ({"block_coefficient": 82}, "block_coefficient = 82"),
        ({"spacing": 0.9}, "spacing = 0.9.*mm"),
        ({"span": 5000}, "span = 5000"),
        ({"corrosion_addition": -1}, "corrosion_addition = -1"),
        ({"sagging_moment": -1}, "sagging_moment = -1"),
        ({"sagging_moment": 2e6}, "sagging_moment = 2e.06.*MN·m"),
        ({"known_modulus": 1}, "known_modulus = 1"),
    ],
)
def test_an_impossible_design_is_refused_by_argument(change, message):
    with pytest.raises(InputError, match=message):
        ship.tanker_section(**VLCC | change)


def designed_study(**parts):
    return {
        "parameters": {
            "required": 20000,
            "built": "tanker_section(length, 58, 31, 22, 0.82, modulus_factor=0, sagging_moment=required)",
        },
        "variables": {"load": {"distribution": "normal", "mean": 15000, "std": 2000}},
        "limit_states": {"g": "ultimate_sagging(net_section(built)) - load"},
        **parts,
    }


def test_in_a_sweep_only_the_impossible_cases_are_invalid():
    study = sweep.load(designed_study(axes={"length": [50, 320], "required": [21000, 2e6]}))
    out = solve(study)
    assert "length = 50 must be at least 100" in reason(study, (0, 0))
    assert "reach the moments" in reason(study, (1, 1))
    assert (out["status"][..., 0] == Status.INVALID_INPUT).tolist() == [[True, True], [False, True]]
    assert out["beta"][1, 0, 0] == approx(3)


def test_solve_for_redesigns_the_section():
    analysis = {"solve_for": "required", "target_beta": 4}
    assert solve(designed_study(axes={"length": [300, 320]}, analysis=analysis))["required"] == approx(23000)
