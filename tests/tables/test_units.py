"""Conversions, against the units' definitions: a foot is 0.3048 m, a pound 0.45359237 kg, and g 9.80665."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import sweep
from sweep import InputError, load
from sweep.study.building.assembly import rebuild
from sweep.tables.reader import read_table
from sweep.tables.units import convert
from tests.study.helpers import NORMAL, document, on_grid, refusal

G, POUND = 9.80665, 0.45359237
SECTION = Path(sweep.__file__).parents[1] / "studies" / "tanker-section.csv"


@pytest.mark.parametrize(
    ("spellings", "wanted", "factor"),
    [
        ("ft|feet|FT|Feet|ft.|'|in feet", "m", 0.3048),
        ("kNm|kN·m|kN.m|KN-M|kN m|кН·м|1000 Nm|10³ N·m", "MN m", 1e-3),
        ("t·m|tm|t-m|tonne-m|tf m|mt|T*M|tonne metres", "kNm", G),
        ("m·cm²|cm2m|cm²-m|m cm^2|mcm2", "m3", 1e-4),
        ("in²·ft|in2-ft|sq in ft", "m³", 0.0254**2 * 0.3048),
        ("ksi|KSI|kip/in2", "N/mm²", POUND * G * 1e3 / 25.4**2),
        ("kg/mm2|kgf/mm²|kp/mm2", "MPa", G),
        ("LT|long tons|L.T.", "t", 2.24 * POUND),
        ("MT|tonnes|metric tons|DWT", "kg", 1000),
        ("ft-LT|LT·ft|ftLT", "MN m", 2240 * POUND * G * 0.3048e-6),
        ("knots|kn|kts|kt|nm/h", "m/s", 1852 / 3600),
        ("mpy|mils per year|mil/yr", "mm/year", 0.0254),
        ("µm/a|um/y|microns p.a.", "mm/year", 1e-3),
        ("N.m/m|Nm/m", "MN m/m", 1e-6),
        ("months", "year", 1 / 12),
        ("%|per cent", "-", 0.01),
        ("rad", "deg", 180 / np.pi),
        ("decimeters", "m", 0.1),
    ],
)
def test_the_trades_spellings(spellings, wanted, factor):
    for given in spellings.split("|"):
        assert convert(np.array([2.0]), given, wanted) == approx([2 * factor], rel=1e-12), given


@pytest.mark.parametrize(
    ("given", "wanted", "words"),
    [
        ("kg", "m", "different things"),
        ("deg", "%", "different things"),
        ("m2", "m3", "different things"),
        ("tons", "t", "metric, long or short"),
        ("frames", "m", "not a known unit"),
        ("pt", "m3", "not a known unit"),
    ],
)
def test_what_cannot_be_converted(given, wanted, words):
    with pytest.raises(InputError, match=words):
        convert(np.ones(1), given, wanted)


def test_temperatures_have_an_offset():
    assert convert(np.array([32.0, 212]), "°F", "°C") == approx([0, 100], abs=1e-9)


def fleet(heading, margin, **sections):
    return document(
        margin, axes={"ship": {"table": pd.DataFrame({heading: [10.0]}, index=["a"])}}, **sections
    )


@pytest.mark.parametrize(
    ("heading", "margin", "parameters", "expected"),
    [
        ("x (ft)", "x - u", {"x": {"units": "mm"}}, 3048),
        ("x (ft)", "wave_coefficient(x) - u", {}, 3.048),
        ("x (ft)", "wave_coefficient(rule) - u", {"rule": "max(0.97 * x, 90)"}, 3.048),
        ("x (ft)", "minimum_modulus(200, block_coefficient=0.8, breadth=x) - u", {}, 3.048),
        ("x (cm3)", "first_yield_moment(x, 235) - u", {}, 1e-5),
        ("x (months)", "linear_wastage(x, 0.1, 0) - u", {}, 10 / 12),
        ("x (in)", "plate_slenderness(b, x, 235, 2e5) - u", {"b": {"value": 800, "units": "mm"}}, 254),
        # The study converts, or takes any unit, or the unit is a label.
        ("x (ft)", "wave_coefficient(x * foot) - u", {"foot": 0.3048}, 10),
        ("x (yd)", "wave_coefficient(0.9144 * x) - u", {}, 10),
        ("x (in)", "plate_slenderness(30, x, 34, 29000) - u", {}, 10),
        ("x (USD)", "x - u", {"x": {"units": "usd"}}, 10),
    ],
)
def test_a_column_takes_the_units_of_what_reads_it(heading, margin, parameters, expected, caplog):
    assert on_grid(load(fleet(heading, margin, parameters=parameters)), "x") == approx([expected])
    assert ("x is converted" in caplog.text) == (expected != 10)
    assert ("x stays in" in caplog.text) == (expected == 10 and "USD" not in heading)


@pytest.mark.parametrize(
    ("columns", "margin", "parameters", "expected"),
    [
        ({"x (in/year)": 0.004, "t (in)": 0.5}, "t - 1.1 * linear_wastage(25, x, 5)", {}, 0.412),
        ({"x (m/year)": 1e-4}, "t - linear_wastage(25, x, 5)", {"t": {"value": 0.012, "units": "m"}}, 0.01),
        ({"x (um/year)": 100}, "12 - lost / 1000", {"lost": "linear_wastage(25, x, 5)"}, 10),
        ({"x (cm3)": 2e6}, "first_yield_moment(x, 250) / 1e6", {}, 500),
        ({"x (cm3)": 2e6}, "1e-3 * first_yield_moment(x, 250)", {}, 500e3),
        ({"x (in3)": 900, "s (ksi)": 34, "m (kip in)": 600}, "first_yield_moment(x, s) - m", {}, 30_000),
        ({"x (months)": 60}, "linear_wastage(t, 0.01, x)", {"t": {"value": 300, "units": "months"}}, 2.4),
        ({"x (mm/year^0.8)": 0.1}, "x + 0 * surveyed_wastage(9, x, 5, 3, 5, exponent=0.8)", {}, 0.1),
        # These were wrong, and are corrected.
        ({"x (in/year)": 0.004, "t (in)": 0.5}, "25.4 * t - linear_wastage(25, x, 5)", {}, 10.668),
        ({"x (mpy)": 4, "t (mm)": 12}, "t - linear_wastage(25, x, 5)", {}, 9.968),
        ({"x (cm3)": 2e6, "m (kN m)": 1e5}, "1000 * first_yield_moment(x, 250) - m", {}, 4e5),
    ],
)
def test_a_study_that_works_in_units_of_its_own_keeps_them(columns, margin, parameters, expected):
    axes = {"ship": {"table": pd.DataFrame(columns, index=["a"])}}
    study = load(document(f"{margin} - u", axes=axes, parameters=parameters))
    assert on_grid(study, study.limit_states["margin"].formula, u=0) == approx([expected])


def test_units_reach_a_column_through_a_variable():
    variables = {"u": NORMAL, "stress": {"distribution": "lognormal", "mean": "1.1 * x", "cov": 0.1}}
    study = load(fleet("x (kN/cm2)", "first_yield_moment(1, stress) - u", variables=variables))
    assert (on_grid(study, "x"), study.parameters["x"].units) == ([100], "MPa")


def test_a_column_that_no_one_unit_serves_is_refused():
    assert "'frames' is not a known unit" in refusal(fleet("x (frames)", "wave_coefficient(x) - u"))
    twice = "wave_coefficient(x) + 0.3048 * x - u"
    assert "one formula converts this from ft" in refusal(fleet("x (ft)", twice))
    both = "wave_coefficient(x) + pit_depth(9, 1, 2, x) - u"
    assert "takes this in m, and pit_depth() in mm" in refusal(fleet("x (ft)", both))


def test_a_sections_columns_are_converted_for_functions_and_formulas_alike():
    metric = pd.read_csv(SECTION).assign(rate_mean=0.127)
    other = metric.assign(rate_mean=5.0, z=metric.z * 1000, plate_thickness=metric.plate_thickness / 25.4)
    other = other.rename(
        columns={"rate_mean": "rate_mean (mpy)", "z": "z (mm)", "plate_thickness": "Plate t"}
    )
    columns = {"plate_thickness": {"heading": "Plate t", "units": "in"}}
    margin = "deck_modulus(corroded_section(section, 10 * rate_mean)) - u"
    found = []
    for table in (metric, {"table": other, "columns": columns}):
        study = load(document(margin, tables={"section": table}, axes={"member": {"table": "section"}}))
        assert on_grid(study, "rate_mean") == approx([0.127] * len(metric))
        found.append(on_grid(study, study.limit_states["margin"].formula, u=0))
    assert found[1] == approx(found[0])


def test_a_stored_study_means_what_it_meant_before_tables_were_converted():
    """The digest is the one that the first release gave this document."""
    section = read_table(SECTION).to_document()
    size = len(section["rows"])
    section["columns"] += [
        {"heading": "rate_mean", "units": "mpy", "letter": "N", "cells": ["5"] * size},
        {"heading": "coating_mean", "units": "ours", "letter": "O", "cells": ["5"] * size},
        {"heading": "remark", "letter": "P", "cells": ["10 m"] * size},
    ]
    section["rows"] = section["rows"][:2]
    section["columns"] = [column | {"cells": column["cells"][:2]} for column in section["columns"]]
    ships = read_table(pd.DataFrame({"length (ft)": [600]}, index=["a"])).to_document()
    stored = document("wave_coefficient(length) + deck_modulus(section) - u", name="old")
    study = rebuild(stored | {"tables": {"section": section}, "axes": {"ship": {"table": ships}}}, None)
    assert on_grid(study, "length") == [600]
    assert study.digest == "1182ef959f4d9f335ff636ffe190a98c845eb6a0125f2e24a43809819fd2b40c"
