"""Properties of a midship section from its table of members, as built and as they corrode."""

from __future__ import annotations

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, require, substitute
from sweep.ship.arrays import TINY, Columns, as_array, checked, within
from sweep.ship.sections.calls import Source
from sweep.ship.sections.section import Section, as_section
from sweep.ship.sections.table import Members

__all__ = [
    "average_diminution",
    "corroded_section",
    "deck_modulus",
    "fully_effective",
    "keel_modulus",
    "net_section",
    "neutral_axis",
    "section_area",
    "section_girth",
    "section_inertia",
]


def _of_row(wastage: Array, members: Source) -> list[tuple[np.ndarray, Array]]:
    """Groups of rows, each with the wastage that its own values in the table give."""
    rows = np.arange(members.size)
    if not isinstance(wastage, Node) or not isinstance(members, Members):
        return [(rows, wastage)]
    names = sorted(name for name in wastage.symbols if name in members)
    if not names:
        return [(rows, wastage)]
    distinct, group = np.unique(np.transpose([members[name] for name in names]), return_inverse=True, axis=0)
    return [
        (rows[group == at], substitute([wastage], dict(zip(names, values, strict=True)))[0])
        for at, values in enumerate(distinct)
    ]


def corroded_section(
    section: Section | Columns, wastage: Array, *, corrosion_class: Array | None = None
) -> Section:
    """A section with `wastage` taken off every plate, web and flange, or off those of one corrosion class.

    The result is no number: pass it to `deck_modulus` and the like, or corrode it further. Where `wastage`
    reads the table's columns through a table axis, each row loses what its own values give. Random variables
    in it are shared by all rows, so their own mean and spread must not depend on those columns.

    Units: mm.
    Range: wastage >= 0. A part that has corroded through counts for nothing.
    Source: SSC-427, section 3.5.1.
    """
    before = as_section(section)
    members = before.members
    chosen = np.ones(members.size, bool)
    if corrosion_class is not None:
        if isinstance(corrosion_class, Node):
            if corrosion_class.op != "constant":
                raise InputError("corrosion_class must be a fixed number here.")
            corrosion_class = corrosion_class.value
        if corrosion_class not in range(1, 13):
            raise InputError(f"corrosion_class = {corrosion_class:g} is unknown. The classes are 1 to 12.")
        chosen = np.equal(members.values("corrosion_class"), corrosion_class)
    losses: list[Array] = [0.0] * members.size
    for rows, loss in _of_row(as_array(wastage), members):
        loss = require(loss >= 0, loss)
        for row in rows[chosen[rows]]:
            losses[row] = loss
    return before.less(losses)


def net_section(section: Section | Columns, *, share: Array = 0.5) -> Section:
    """A section with a share of each row's `corrosion_addition` taken off its plate, web and flange.

    The rules check the hull girder with half of the addition off, and single members with all of it.

    Units: a share of 1.
    Range: 0 <= share <= 1. A table needs the column `corrosion_addition`, in mm; an empty cell is 0.
    Source: IACS Common Structural Rules, net scantling approach.
    """
    before, share = as_section(section), as_array(share)
    share = require(checked("share", share, within(share, 0, 1), "from 0 to 1"), share)
    return before.less([share * addition for addition in before.column("corrosion_addition")])


def fully_effective(section: Section | Columns) -> Section:
    """A section in which every row has an `effectiveness` of 1, as at a frame between two hatches.

    Units: none.
    Range: any section.
    Source: SSC-427, section 4.5.4.1.
    """
    before = as_section(section)
    if not isinstance(before.members, Members):
        return before
    return Section(Members(before.members.table, all_effective=True), before.groups)


def section_area(section: Section | Columns) -> Array:
    """Area of all the steel in a section, given its table or a `corroded_section`.

    Units: m².
    Range: any section.
    Source: SSC-427, section 3.5.1.
    """
    return as_section(section).elastic.area


def section_girth(section: Section | Columns) -> Array:
    """Surface to be coated in each metre of a ship's length: both faces of every plate, web and flange.

    Units: m² per m.
    Range: any section.
    Source: the geometry of SSC-427, Figure 3.5.
    """
    return as_section(section).as_built.elastic.girth


def neutral_axis(section: Section | Columns) -> Array:
    """Height of a section's elastic neutral axis above the keel, given its table or a `corroded_section`.

    Units: m.
    Range: any section.
    Source: SSC-427, section 3.5.1.
    """
    return as_section(section).elastic.axis


def section_inertia(section: Section | Columns) -> Array:
    """Moment of inertia of a section in vertical bending. A row has none of its own but over its `z_extent`.

    It is tiny, but not zero, once nothing is left, so that stresses stay finite.

    Units: m⁴.
    Range: any section with many members over its depth.
    Source: SSC-427, section 3.5.1.
    """
    return as_section(section).elastic.inertia + TINY


def deck_modulus(section: Section | Columns) -> Array:
    """Section modulus at the highest load-carrying member, given a table or a `corroded_section`.

    Units: m³.
    Range: as for `section_inertia`.
    Source: SSC-427, Tables 4.15 and 4.19.
    """
    return as_section(section).elastic.deck_modulus


def keel_modulus(section: Section | Columns) -> Array:
    """Section modulus at the lowest load-carrying member, given a table or a `corroded_section`.

    Units: m³.
    Range: as for `section_inertia`.
    Source: SSC-427, Tables 4.15 and 4.19.
    """
    return as_section(section).elastic.keel_modulus


def average_diminution(section: Section | Columns) -> Array:
    """Share of its steel that a `corroded_section` has lost: its mean wastage over its mean thickness.

    Units: a share of 1.
    Range: any section.
    Source: SSC-427, Table 4.21.
    """
    section = as_section(section)
    return 1 - section_area(section) / section_area(section.as_built)
