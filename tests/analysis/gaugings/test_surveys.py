"""Surveys as they come, simulated so that the truth is known."""

import io
import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep.analysis.gaugings.members import posterior
from tests.analysis.gaugings.surveys import TRUTHS, scattered, survey
from tests.study.helpers import on_grid
from tests.tables.books import WRITERS

LINEAR = TRUTHS["linear"]


def test_each_location_is_fitted_apart_and_becomes_a_level():
    rates = {"Deck": 0.19, "Side": 0.03, "Inner bottom": 0.07}
    parts = [
        survey(seed, lambda age, rate=rate: 10 * rate * LINEAR(age), cov=0.3).assign(location=name)
        for seed, (name, rate) in enumerate(rates.items())
    ]
    frame = pd.concat(parts, ignore_index=True)
    result = sweep.fit(frame, model="linear")
    assert {g.name: g.forecast.mean / 25 for g in result.groups} == approx(rates, rel=0.15)
    assert result.models == result.groups[0].models
    study = {"axes": {"age": [15]}, "limit_states": {"g": "4 - wastage"}}
    lines = tomllib.loads(result.study_lines)
    loaded = sweep.load(study | lines | {"axes": study["axes"] | lines["axes"]})
    assert on_grid(loaded, "fitted_wastage")[0] == approx([1.9, 0.3, 0.7], rel=0.15)
    pooled = sweep.fit(frame.rename(columns={"location": "Bauteil"}), model="linear")
    assert any("differ in 'Bauteil' are fitted together" in note for note in pooled.notes)
    assert (
        len(sweep.fit(frame.rename(columns={"location": "Bauteil"}), model="linear", by="bauteil").groups)
        == 3
    )


@pytest.mark.parametrize(("ages", "scale"), [((2.5, 5, 7.5, 10, 12.5, 15), 0.5), ((15,), 0.6)])
def test_the_gauges_error_is_not_counted_as_corrosion(ages, scale):
    frame = survey(1, lambda age: scale * LINEAR(age), count=3000, cov=0.5, error=0.35, ages=ages)
    result = sweep.fit(frame, model="linear")
    assert (result.models[0].cov, result.gauge_std) == approx((0.5, 0.35), abs=0.08)
    assert sweep.fit(frame, gauge_std=0).models[0].cov > 0.72


def test_plates_that_were_rolled_thick_hide_no_wastage():
    frame = survey(2, LINEAR, count=900)
    frame["thickness (mm)"] += 0.3
    result = sweep.fit(frame, model="linear")
    assert result.groups[0].mean == approx(1, abs=0.1)
    assert any("thick. That is taken out" in note for note in result.notes)


def test_slips_are_listed_and_change_nothing():
    frame = survey(3, LINEAR).astype({"thickness (mm)": object})
    slips = pd.DataFrame(
        {"age": 15, "original (mm)": 18, "thickness (mm)": [0, 1.71, 171, 10.1, 20.9, "new", None]}
    )
    clean, result = sweep.fit(frame), sweep.fit(pd.concat([frame, slips], ignore_index=True))
    assert [one.row for one in result.outliers] == [302, 303, 304, 305, 306, 307]
    assert (result.gaugings, result.models, clean.outliers) == (300, clean.models, [])
    assert sum("Outlier left out: row 30" in note for note in result.notes) == 6


def test_a_plate_that_is_half_gone_counts_where_the_scatter_allows_it():
    frame = survey(1, LINEAR, cov=1.1, ages=(15,))
    frame.loc[0, "thickness (mm)"] = 8.5
    result = sweep.fit(frame, model="linear")
    assert result.groups[0].mean == approx(18 - frame["thickness (mm)"].mean())
    assert any(note.startswith("Row 2, thickness: this is under half") for note in result.notes)


def test_the_interval_holds_the_true_forecast():
    """At 95%, four or more misses in 20 surveys have a chance of 1.6%."""
    ends = []
    for seed in range(100, 120):
        truth = list(TRUTHS.values())[seed % 4]
        result = sweep.fit(survey(seed, truth))
        ends.append(np.array([result.forecast.lower, result.forecast.upper]) / truth(30))
        assert any("curves that fit them give a mean from" in note for note in result.notes)
    lower, upper = np.transpose(ends)
    assert np.sum((lower <= 1) & (upper >= 1)) >= 17
    assert np.median(upper / lower) < 4


def test_within_the_gauged_ages_the_interval_is_that_of_a_mean():
    result = sweep.fit(survey(5, LINEAR, ages=(15,)), forecast=15)
    error = np.hypot(np.hypot(0.5, 0.2) / np.sqrt(300), 0.03)
    assert result.forecast.upper - result.forecast.lower == approx(2 * 1.96 * error, rel=0.15)


def plating_form():
    """Form TM1-T for two strakes, and its readings. Starboard has lost more than port."""
    random, rows, merges, lost = np.random.default_rng(0), [], [], {}
    rows += [
        ["TM1-T Report on thickness measurement of all deck plating"],
        ["Ship's name", "Aurora", "IMO", 9074729],
    ]
    rows.append(["Year of build:", 2005, "Date of measurement:", "14/03/2020"])
    for strake, mean in (("Deck", 1.9), ("Bottom", 0.6)):
        top = len(rows) + 1
        rows.append(["STRAKE POSITION", strake])
        rows.append(["PLATE POSITION", "No. or letter", "Org. thk. mm", "Forward reading", *[None] * 5,
                     "Aft reading", *[None] * 5, "Mean diminution mm", None,
                     "Max. allow. dimin. (mm)"])  # fmt: skip
        rows.append([None] * 3 + ["Gauged", None, "Diminution P", None, "Diminution S", None] * 2)
        rows.append([None] * 3 + ["P", "S", "mm", "%", "mm", "%"] * 2 + ["P", "S"])
        merges += [(top - 1, 1, top - 1, 17), (top, 3, top, 8), (top, 9, top, 14), (top, 15, top + 1, 16)]
        merges += [(top + 1, left, top + 1, left + 1) for left in range(3, 15, 2)]
        merges += [(top, column, top + 2, column) for column in (0, 1, 2, 17)]
        rows.append(["12th forward"])
        for position in ("5th", "4th", "3rd", "2nd", "1st", "Amidships", "1st aft", "2nd", "3rd"):
            loss = np.round(scattered(random, mean * np.array([0.8, 1.2] * 2), 0.2, 0.1), 1).tolist()
            cells = [position, "D1", 20]
            for port, starboard in (loss[:2], loss[2:]):
                cells += [
                    round(20 - port, 1),
                    round(20 - starboard, 1),
                    port,
                    5 * port,
                    starboard,
                    5 * starboard,
                ]
            if position == "2nd":
                cells[4], cells[7], cells[8] = None, None, None
                del loss[1]
            rows.append([*cells, 1.0, 1.0, 4])
            lost.setdefault(strake, []).extend(loss)
        rows += [["4th"], [], ["Operator's signature ........"]]
    return rows, merges, lost


@pytest.mark.parametrize("kind", WRITERS)
def test_the_iacs_form_for_plating(tmp_path, kind):
    rows, merges, lost = plating_form()
    (tmp_path / f"tm1.{kind}").write_bytes(WRITERS[kind](rows, merges))
    result = sweep.fit(tmp_path / f"tm1.{kind}")
    assert (result.ages, result.units, result.outliers) == ((15, 15), "mm", [])
    assert {g.name: g.gaugings for g in result.groups} == {name: len(loss) for name, loss in lost.items()}
    assert {g.name: g.mean for g in result.groups} == approx(
        {name: np.mean(loss) for name, loss in lost.items()}
    )
    assert any("coating life of 5 years is assumed" in note for note in result.notes)


@pytest.mark.parametrize(
    "header",
    [
        "Member,Original (mm),Port (mm),Starboard (mm)",
        "Member,As built,Thickness,Thickness stbd",
        "Member,Original thickness,Gauged (P),Gauged (S)",
        "Member,Thickness (mm),,\n,Original,Port,Starboard",
        "Member,Org. Thk.,Gauged,\n,mm,P,S",
    ],
)
def test_port_and_starboard_are_both_read(tmp_path, header):
    (tmp_path / "g.csv").write_text(f"{header}\nL1,18,17.1,16.5\nL2,20,19.2,\nL3,18,-,16.4\nL4,18,17,0\n")
    result = sweep.fit(tmp_path / "g.csv", age=12)
    assert (result.gaugings, result.groups[0].mean) == (5, approx((0.9 + 1.5 + 0.8 + 1.6 + 1) / 5))
    with pytest.raises(sweep.InputError, match="age at the survey is not stated"):
        sweep.fit(tmp_path / "g.csv")


def test_each_transverse_section_has_its_own_original(tmp_path):
    head = ",First section,,,Second section,,\nStrake,Org. thk.,Gauged,,Org. thk.,Gauged,\n,mm,P,S,in,P,S\n"
    (tmp_path / "g.csv").write_text(
        f"Age: 20 years\n\n{head}1st,18,17,16.8,1,24.4,24.2\n2nd,19,18.2,18,1,24.6,24.4\n"
    )
    result = sweep.fit(tmp_path / "g.csv")
    assert (result.gaugings, result.ages, result.groups[0].mean) == (8, (20, 20), approx(1))


def test_the_posterior_against_weighted_sampling():
    random = np.random.default_rng(0)
    wastage = np.array([0.5, 0.5, 1.5, 1.5])  # a CoV of 0.5 beyond the error, as the prior's is
    error = np.sqrt(wastage.var(ddof=1) - 0.25)
    rate, life = scattered(random, np.full(10**6, 0.19), 1.1, 0), scattered(random, np.full(10**6, 5), 0.3, 0)
    expected = rate * np.maximum(15 - life, 0)
    variance = (error**2 + 0.25 * expected**2) / 4 + 0.1**2
    weights = np.exp(-((1 - expected) ** 2) / (2 * variance)) / np.sqrt(variance)
    mean = np.average(rate, weights=weights)
    plates = scattered(random, rate, 0.5, 0)
    covs = [np.sqrt(np.average((values / mean - 1) ** 2, weights=weights)) for values in (plates, rate)]
    assert posterior(np.full(4, 15), wastage, error, 0.19, 1.1, 5, 0.3) == approx((mean, *covs), rel=0.02)


def test_a_survey_updates_the_section_that_a_study_reads(cli, tmp_path):
    random = np.random.default_rng(1)
    truth = {"DECK 1": (0.25, 7), "Bottom plating": (0.05, 5)}  # the classes have 0.09 and 0.16
    rows = [
        [name, 20, *np.round(20 - scattered(random, np.full(2, rate * (20 - life)), 0.3, 0.15), 1)]
        for name, (rate, life) in truth.items()
        for _ in range(30)
    ]
    rows.append(["Funnel", 10, 9.5, 9.6])
    pd.DataFrame(rows, columns=["Member", "Original", "P", "S"]).to_csv(tmp_path / "g.csv", index=False)
    words = ["fit", "g.csv", "--age", "20", "--section", "tanker-section.csv"]
    result = json.loads(cli(*words, "-o", "new.csv", "--format", "json").stdout)
    members = {member["name"]: member for member in result["members"]}
    assert (members["deck 1"]["rate_mean"], members["bottom 2"]["rate_mean"]) == approx(
        (0.25, 0.05), rel=0.12
    )
    assert members["deck 1"]["rate_cov"] == approx(np.hypot(0.3, 2.1 / 13), abs=0.08)
    bare = next(member for member in result["members"] if not member["gaugings"])
    assert (bare["rate_mean"], bare["rate_cov"]) == (bare["prior_mean"], bare["prior_cov"])
    assert any("2 readings name no member" in note for note in result["notes"])
    written = pd.read_csv(io.StringIO(result["section_csv"]))
    assert written.equals(pd.read_csv(tmp_path / "new.csv"))
    study = sweep.load("tanker-life", set={"tables.section": str(tmp_path / "new.csv")})
    rates = next(axis for axis in study.axes if axis.name == "component").columns["rate_mean"]
    assert rates == approx([member["rate_mean"] for member in result["members"]], rel=1e-3)
    with pytest.raises(sweep.InputError, match="one of the inputs"):
        sweep.fit(tmp_path / "g.csv", age=20, section=tmp_path / "new.csv", output=tmp_path / "new.csv")
    with pytest.raises(sweep.InputError, match="no reading names a member"):
        sweep.fit(survey(0, LINEAR), section="tanker-section.csv")


def test_ages_from_dates_and_places_written_once(tmp_path):
    rows = [
        f"{place * (n == 0)},2005,14/03/2020,18,{gauged - n / 10}"
        for place, gauged in (("deck", 16), ("side", 17.5))
        for n in range(5)
    ]
    (tmp_path / "g.csv").write_text("\n".join(["Location,Built,Survey date,Original,Gauged", *rows]))
    result = sweep.fit(tmp_path / "g.csv")
    assert result.ages == (15, 15)
    assert {group.name: group.mean for group in result.groups} == approx({"deck": 2.2, "side": 0.7})


def test_one_reading_moves_a_rate_part_of_the_way():
    reading = pd.DataFrame({"member": ["inner bottom 3"], "wastage": [5.0]})
    result = sweep.fit(reading, age=15, section="tanker-section.csv")
    (member,) = (member for member in result.members if member.gaugings)
    assert member.prior_mean == 0.19 < member.rate_mean < 0.5 and member.rate_cov < member.prior_cov
