"""A section against the hull girder's requirements in the IACS rules."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array
from sweep.ship.arrays import checked, within
from sweep.ship.loads import bending_moments as loads
from sweep.ship.sections.design.sizing import rule_minima
from sweep.ship.sections.properties import net_section
from sweep.ship.sections.rows import Rows, collapse, elastic
from sweep.ship.sections.section import Section

# The Common Structural Rules' factors on the wave moment, the heading and the material.
_WAVE, _HEADING, _MATERIAL = 1.2, 1.05, 1.1
# On hogging, for the double bottom's own bending: as a rule, and under ore in alternate holds.
_DOUBLE_BOTTOM, _ALTERNATE_HOLDS = 1.1, 1.25
_SHORTEST = 150  # m: the rules ask for the ultimate moment from this length


class Particulars(NamedTuple):
    """What the checks need to know of the ship. Any may be None."""

    length: Array
    breadth: Array
    block_coefficient: Array
    still_water_sagging: Array
    still_water_hogging: Array
    double_bottom_factor: Array

    def refuse_impossible(self) -> None:
        if missing := [name for name in self._fields[:3] if getattr(self, name) is None]:
            raise InputError(f"the rule's checks also need the ship's {' and '.join(missing)}.")
        limits = ((90, 500), (5, self.length / 2), (0.3, 1), (0, 1e6), (0, 1e6), (1, 2))
        units = (" m", " m", "", " MN·m", " MN·m", "")
        for name, value, (low, high), unit in zip(self._fields, self, limits, units, strict=True):
            holds = value is None or within(value, low, high)
            checked(name, value, holds, f"from {low:g} to {high:,.7g}{unit} for the rule's checks")


@dataclass(frozen=True)
class Check:
    """It is met where `utilisation`, required over actual, is at most 1."""

    check: str
    units: str
    required: float
    actual: float
    utilisation: float


def _check(name: str, units: str, required: float, actual: float) -> Check:
    return Check(
        name, units, float(required), float(actual), float(required / actual) if actual > 0 else np.inf
    )


def rule_checks(built: Section, steel: list[float], ship: Particulars) -> tuple[list[Check], list[str]]:
    """The checks, and notes on what they assume. `steel` is the yield stress, span and elastic modulus."""
    if all(value is None for value in ship):
        return [], ["For the rule's checks, give the ship's length, breadth and block coefficient."]
    ship.refuse_impossible()
    size = ship.length, ship.breadth, max(ship.block_coefficient, 0.6)
    rows, notes = built.single(), []
    checks = _stiffness(rows, "gross", size, steel[0])
    if "corrosion_addition" in built:
        rows = net_section(built).single()
        checks += _stiffness(rows, "net", size, steel[0])
    else:
        notes.append(
            "The table has no corrosion_addition, so the ultimate moments are checked as built. "
            "The rules check them net, which is lower."
        )

    given = ship.still_water_sagging, ship.still_water_hogging
    guidance = loads.iacs_still_water_sagging(*size), loads.iacs_still_water_hogging(*size)
    still = [usual if own is None else own for usual, own in zip(guidance, given, strict=True)]
    waves = loads.iacs_wave_sagging(*size), loads.iacs_wave_hogging(*size)
    usual = _ALTERNATE_HOLDS if built.members.identity == "bulk_carrier" else _DOUBLE_BOTTOM
    double_bottom = ship.double_bottom_factor or usual
    for hogging, (name, factor) in enumerate((("sagging", 1), ("hogging", double_bottom))):
        required = _MATERIAL * factor * (still[hogging] + _WAVE * _HEADING * waves[hogging])
        checks.append(
            _check(f"ultimate {name}", "MN·m", required, collapse(rows, bool(hogging), *steel)[0, 0])
        )
    source = ", by IACS guidance where you gave none" if None in given else ""
    notes.append(
        f"The ultimate moment required is {_MATERIAL} × (still water + {_WAVE} × {_HEADING} × wave), and in "
        f"hogging {double_bottom:g} times that. Still water is {still[0]:,.0f} MN·m in sagging and "
        f"{still[1]:,.0f} in hogging{source}."
    )
    if ship.length < _SHORTEST:
        notes.append(f"The rules ask for the ultimate moment only from a length of {_SHORTEST} m.")
    return checks, notes


def _stiffness(
    rows: Rows, scantlings: str, size: tuple[float, float, float], yield_stress: float
) -> list[Check]:
    """The deck's and the keel's steel is the weakest in the outer twentieth of the depth."""
    own, now = {name: line[0] for name, line in rows.columns.items()}, elastic(rows, 0)
    grades = np.where(np.isnan(own["yield_stress"]), yield_stress, own["yield_stress"])
    reach = own["z_extent"] / 2 + 0.05 * (now.deck - now.keel)
    deck, keel = (
        rule_minima(*size, grades[(abs(own["z"] - edge) <= reach) & (own["effectiveness"] > 0)].min())
        for edge in (now.deck, now.keel)
    )
    key = "net " if scantlings == "net" else ""
    return [
        _check(f"{scantlings} deck modulus", "m³", deck[key + "modulus"], now.deck_modulus[0]),
        _check(f"{scantlings} keel modulus", "m³", keel[key + "modulus"], now.keel_modulus[0]),
        _check(f"{scantlings} inertia", "m⁴", deck[key + "inertia"], now.inertia[0]),
    ]
