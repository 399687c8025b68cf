"""The units in which functions take their arguments."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

from sweep.tables.units import is_unit

# What an argument of a bundled function is in, where its docstring does not name it.
_USUAL = {
    "m": "length breadth draught depth double_bottom span wave_height",
    "mm": "thickness web_height web_thickness flange_breadth flange_thickness radius wastage side_std "
    "wastage_limit crack initial final initial_crack crack_limit plate_crack web_crack flange_crack "
    "stiffener_wastage thickness_std spacing corrosion_addition",
    "m2": "deck_area side_area bottom_area inner_bottom_area",
    "m3": "modulus known_modulus",
    "MPa": "yield_stress elastic_modulus side_yield stiffener_yield stress stress_range panel_strength "
    "deck_strength side_strength bottom_strength inner_bottom_strength elastic torsional flexural "
    "axial_strength bending_stress",
    "MN m": "moment moment_range design_moment still_water wave slamming sagging_moment hogging_moment",
    "year": "age coating_life transition interval recoat_interval survey_interval crack_start",
    "mm/year": "rate",
    "hour": "hours",
    "s": "period",
    "knots": "speed",
    "deg": "heading",
    "1": "block_coefficient discount detection cov probability share fraction pitted_share lost_share",
}
_BY_ARGUMENT = {name: units for units, names in _USUAL.items() for name in names.split()}
_EXCEPTIONS = {
    ("elastic_grillage_buckling", "length"): "mm",
    ("elastic_grillage_buckling", "breadth"): "mm",
    ("surveyed_wastage", "limit"): "mm",
    ("aged_section", "wastage_limit"): "1",
}
_ALIKE = {"m": "mm", "mm": "mm", "MPa": "MPa", "m2": "m2", "MN m": "MN m"}  # for functions of any one unit
_SCALABLE = {
    "mm": "linear_wastage surveyed_wastage pit_depth",
    "m3": "plastic_modulus",
    "MPa": "elastic_grillage_buckling",
    "MN m": "first_yield_moment issc_collapse_moment plastic_moment "
    "paik_mansour_hogging paik_mansour_sagging",
}
SCALABLE = {name: units for units, names in _SCALABLE.items() for name in names.split()}
"""Functions that are as right in any other consistent units as in their own, and the units that they give."""


@functools.cache
def argument_units(
    name: str, function: Callable[..., Any]
) -> tuple[list[str], dict[str, str], dict[str, str]]:
    """The arguments, the units of those that have fixed ones, and a usual unit for those that must agree.

    A docstring names units as in "Units: length and breadth in m; speed in knots".
    """
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:  # a compiled function that does not say
        names = []
    found = re.search(r"^Units:(.*?)(?:^\w+:|\Z)", inspect.getdoc(function) or "", re.MULTILINE | re.DOTALL)
    line = " ".join(found[1].split()) if found else ""
    fixed, alike = {}, {}
    if getattr(function, "__module__", "").startswith("sweep.ship."):
        usual = {n: _EXCEPTIONS.get((name, n)) or _BY_ARGUMENT.get(n) for n in names}
        free = "any one" in line or "those of" in line
        alike = {n: _ALIKE[units] for n, units in usual.items() if free and units in _ALIKE}
        fixed = {n: units for n, units in usual.items() if units and n not in alike}
    for listed, units in re.findall(
        r"(\w+(?:(?:,| and|, and) \w+)*) in ([^;,]+?)(?=[;,]|\.?$| and | give)", line
    ):
        units = units.replace(" a year", "/year")
        fixed |= {word: units for word in re.findall(r"\w+", listed) if word in names and is_unit(units)}
    return names, fixed, alike
