"""Ultimate strength of stiffened panels by empirical formulas, as stresses on the remaining section."""

import functools

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive, share
from sweep.ship.strength.damage import crack_compression_factor, crack_tension_factor
from sweep.ship.strength.panels import column_slenderness, panel_inertia, part_areas, web_shear_limit
from sweep.ship.strength.plates import plate_slenderness

__all__ = [
    "herzog_strength",
    "issc_panel_strength",
    "paik_thayamballi_strength",
    "panel_compressive_strength",
    "panel_tensile_strength",
]


@elementwise
def herzog_strength(
    span: Array,
    radius: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    imperfection: Array = 1,
) -> Array:
    """Herzog's ultimate compressive stress of a stiffened panel.

    s = m yield (1 - slenderness / 2) (1 - 0.007 max(b / t - 45, 0)), with m = 1 for average imperfections.

    Units: any one length and any one stress.
    Range: radius >= 0, all others but thickness above zero. It is 0 from slenderness 2 or b / t = 188.
    Source: Malinoski (2002), eq. 4.6.
    """
    column = np.maximum(1 - column_slenderness(span, radius, yield_stress, elastic_modulus) / 2, 0)
    plate = np.clip(1 - 0.007 * (breadth / np.maximum(thickness, TINY * breadth) - 45), 0, 1)
    return require(positive(breadth, imperfection), imperfection * yield_stress * column * plate)


@elementwise
def paik_thayamballi_strength(column: Array, plate: Array, yield_stress: Array) -> Array:
    """Paik and Thayamballi's ultimate compressive stress of a stiffened panel, from its two slendernesses.

    s = yield / sqrt(0.995 + 0.936 c² + 0.170 p² + 0.188 c² p² - 0.067 c⁴), at most yield and Euler's stress.

    Units: those of yield_stress.
    Range: slendernesses >= 0, yield above zero.
    Source: Bai (2006), eq. 5.11.
    """
    c, p = column**2, plate**2
    fit = 0.995 + 0.936 * c + 0.170 * p + 0.188 * c * p - 0.067 * c**2
    strength = yield_stress / np.sqrt(np.maximum(np.maximum(fit, c**2), 1))
    return require(nonnegative(column, plate) & (yield_stress > 0), strength)


@elementwise
def issc_panel_strength(column: Array, plate: Array, yield_stress: Array) -> Array:
    """The ISSC's ultimate compressive stress of a stiffened panel, from its two slendernesses.

    s = yield / sqrt(0.960 + 0.765 c² + 0.176 p² + 0.131 c² p² + 1.046 c⁴), at most yield.

    Units: those of yield_stress.
    Range: slendernesses >= 0, yield above zero.
    Source: ISSC (1991), in SSC-368, section 4.2.1.
    """
    c, p = column**2, plate**2
    fit = 0.960 + 0.765 * c + 0.176 * p + 0.131 * c * p + 1.046 * c**2
    return require(
        nonnegative(column, plate) & (yield_stress > 0), yield_stress / np.sqrt(np.maximum(fit, 1))
    )


@elementwise
def panel_compressive_strength(
    span: Array,
    breadth: Array,
    thickness: Array,
    web_height: Array,
    web_thickness: Array,
    flange_breadth: Array,
    flange_thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    stiffener_yield: Array | None = None,
    plate_crack: Array = 0,
    web_crack: Array = 0,
    flange_crack: Array = 0,
    net_section: Array = 0,
) -> Array:
    """Paik and Thayamballi's ultimate compressive stress from a panel's scantlings, with any cracks.

    A centre crack in the plate and edge cracks in the stiffener narrow those parts by
    `crack_compression_factor`, which lowers the moment of inertia. A panel whose plate or web has corroded
    through has no strength.

    Cracks then take away stiffness but no area, which errs high: a severed plate can leave four fifths of
    the strength. With `net_section=1` only the steel that is left carries the stress: the safe choice.

    Units: any one length and any one stress.
    Range: span, breadth, yield and E above zero; cracks >= 0.
    Source: Bai (2006), eq. 4.18; eq. 4.14 for the net section.
    """
    stiffener_yield = yield_stress if stiffener_yield is None else stiffener_yield
    plate, web, flange = part_areas(
        breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    )
    area = plate + web + flange
    mean_yield = yield_stress + (stiffener_yield - yield_stress) * share(web + flange, area)
    parts = (plate_crack, breadth, 0), (web_crack, web_height, 1), (flange_crack, flange_breadth, 1)
    kept = [
        crack_compression_factor(crack, np.maximum(size, TINY), edge=edge, net_section=net_section)
        for crack, size, edge in parts
    ]
    inertia = panel_inertia(
        breadth * kept[0],
        thickness,
        web_height * kept[1],
        web_thickness,
        flange_breadth * kept[2],
        flange_thickness,
    )
    column = column_slenderness(span, np.sqrt(share(inertia, area)), mean_yield, elastic_modulus)
    slenderness = plate_slenderness(breadth, thickness, yield_stress, elastic_modulus)
    strength = paik_thayamballi_strength(column, slenderness, mean_yield) * (thickness > 0)
    limit = np.where(web_height > 0, web_shear_limit(web, area, elastic_modulus, 0.3), mean_yield)
    cracked = yield_stress * plate * (1 - kept[0]) + stiffener_yield * (
        web * (1 - kept[1]) + flange * (1 - kept[2])
    )
    carrying = np.where(net_section, np.maximum(1 - share(cracked, mean_yield * area), 0), 1)
    return require(stiffener_yield > 0, carrying * np.minimum(strength, limit))


@elementwise
def panel_tensile_strength(
    breadth: Array,
    thickness: Array,
    web_height: Array,
    web_thickness: Array,
    flange_breadth: Array,
    flange_thickness: Array,
    yield_stress: Array,
    *,
    stiffener_yield: Array | None = None,
    plate_crack: Array = 0,
    web_crack: Array = 0,
    flange_crack: Array = 0,
    net_section: Array = 0,
    tensile_ratio: Array = 1,
) -> Array:
    """Ultimate tensile stress of a panel with a centre crack in the plate and edge cracks in the stiffener.

    It is the mean, by area, of each part's yield stress times its `crack_tension_factor`, which describes
    `net_section` and `tensile_ratio`. `net_section=1` is the safe choice.

    Units: any one length and any one stress.
    Range: breadth and yield above zero; cracks >= 0.
    Source: Bai (2006), eq. 4.15, or 4.14 for the net section, with the flange treated like the web.
    """
    stiffener_yield = yield_stress if stiffener_yield is None else stiffener_yield
    plate, web, flange = part_areas(
        breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    )
    kept = functools.partial(crack_tension_factor, net_section=net_section, tensile_ratio=tensile_ratio)
    force = yield_stress * plate * kept(plate_crack, breadth) + stiffener_yield * (
        web * kept(web_crack, np.maximum(web_height, TINY), edge=1)
        + flange * kept(flange_crack, np.maximum(flange_breadth, TINY), edge=1)
    )
    return require(positive(yield_stress, stiffener_yield), share(force, plate + web + flange))
