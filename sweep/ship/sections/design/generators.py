"""Midship sections from main dimensions."""

from sweep.formula.graph import Array
from sweep.ship.sections.design.designed import Brief, Designed
from sweep.ship.sections.section import Section

__all__ = ["bulk_carrier_section", "tanker_section"]


def tanker_section(
    length: Array,
    breadth: Array,
    depth: Array,
    draught: Array,
    block_coefficient: Array,
    *,
    yield_stress: Array = 315,
    spacing: Array | None = None,
    span: Array | None = None,
    corrosion_addition: Array | None = None,
    addition_factor: Array = 1,
    modulus_factor: Array = 1,
    sagging_moment: Array = 0,
    hogging_moment: Array = 0,
    known_modulus: Array = 0,
) -> Section:
    """A concept design of a double-hull tanker's midship section, as built, from its main dimensions.

    The result is no number: pass it to any section function. Plates and stiffeners suit the pressure and
    least thickness. Deck and bottom then rise to `modulus_factor` times the rule's modulus and inertia,
    gross and net, and until the `net_section` has the ultimate moments `sagging_moment` and `hogging_moment`.
    A `known_modulus`, at the deck as built, replaces those needs. By default the stiffeners' `spacing` is
    550 + 1.15 length, their `span` 1.2 + length / 80, and `corrosion_addition` 2.5 to 6 by location;
    `addition_factor` multiplies it. It leaves out shear, fatigue, buckling checks and transverse members.

    Units: m, MPa, MN·m and m³; spacing and corrosion_addition in mm.
    Range: length 100 to 400, and 3 to 12 breadths; breadth 1.1 to 4 depths; yield_stress 235 to 390.
    Source: IACS Common Structural Rules for the modulus and inertia; the rest are stated assumptions.
    """
    return Section.built(Designed("tanker", Brief.of(**locals())))


def bulk_carrier_section(
    length: Array,
    breadth: Array,
    depth: Array,
    draught: Array,
    block_coefficient: Array,
    *,
    yield_stress: Array = 315,
    spacing: Array | None = None,
    span: Array | None = None,
    corrosion_addition: Array | None = None,
    addition_factor: Array = 1,
    modulus_factor: Array = 1,
    sagging_moment: Array = 0,
    hogging_moment: Array = 0,
    known_modulus: Array = 0,
) -> Section:
    """A concept design of a single-side bulk carrier's midship section, as for `tanker_section`.

    It has hopper and topside tanks, a transversely framed side between them, and hatches over 47% of the
    breadth. `span` is that in the topside tanks; floors are 0.6 of it apart.

    Units: as for `tanker_section`.
    Range: as for `tanker_section`.
    Source: IACS Common Structural Rules for the modulus and inertia; the rest are stated assumptions.
    """
    return Section.built(Designed("bulk_carrier", Brief.of(**locals())))
