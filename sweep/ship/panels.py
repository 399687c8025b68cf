"""Stiffened panels, as one stiffener with its plating. Strengths are stresses on the remaining section.

A flat bar has a flange of 0 by 0. A part whose thickness is zero or less has corroded away.
"""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive, within
from sweep.ship.damage import crack_compression_factor, crack_tension_factor
from sweep.ship.plates import inelastic_column_buckling, plate_slenderness

__all__ = [
    "beam_column_strength",
    "column_buckling",
    "column_slenderness",
    "elastic_column_buckling",
    "elastic_grillage_buckling",
    "elastic_tripping",
    "herzog_strength",
    "issc_panel_strength",
    "paik_thayamballi_strength",
    "panel_area",
    "panel_compressive_strength",
    "panel_inertia",
    "panel_radius",
    "panel_tensile_strength",
    "tripping_strength",
]


def _areas(*dimensions: Array) -> list[Array]:
    """Areas of plate, web and flange, from the breadth and thickness of each in turn."""
    valid = nonnegative(*dimensions[::2])
    pairs = zip(dimensions[::2], dimensions[1::2], strict=True)
    return [require(valid, breadth * np.maximum(thickness, 0)) for breadth, thickness in pairs]


def _share(part: Array, whole: Array) -> Array:
    """part / whole, and 0 where both have corroded away."""
    return part / np.maximum(whole, TINY**4)


def _bending(*dimensions: Array) -> tuple[Array, Array, Array]:
    """Area, height of the centroid above the plate's middle, and moment of inertia about the centroid."""
    areas = _areas(*dimensions)
    plate, web, flange = np.maximum(dimensions[1], 0), dimensions[2], np.maximum(dimensions[5], 0)
    heights = 0, (plate + web) / 2, (plate + flange) / 2 + web
    area = sum(areas)
    centroid = _share(areas[1] * heights[1] + areas[2] * heights[2], area)
    parts = zip(areas, (plate, web, flange), heights, strict=True)
    return area, centroid, sum(a * (depth**2 / 12 + (z - centroid) ** 2) for a, depth, z in parts)


@elementwise
def panel_area(
    breadth: Array,
    thickness: Array,
    web_height: Array,
    web_thickness: Array,
    flange_breadth: Array,
    flange_thickness: Array,
) -> Array:
    """Sectional area of a stiffener with its plating. A flat bar has a flange of 0 by 0.

    Units: any one length; gives its square.
    Range: breadths and height >= 0.
    Source: Bai (2006), eq. 4.18g.
    """
    return sum(_areas(breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness))


@elementwise
def panel_inertia(
    breadth: Array,
    thickness: Array,
    web_height: Array,
    web_thickness: Array,
    flange_breadth: Array,
    flange_thickness: Array,
) -> Array:
    """Moment of inertia of a stiffener with its plating, about their common centroid.

    Units: any one length; gives its fourth power.
    Range: breadths and height >= 0.
    Source: Bai (2006), eq. 4.18e.
    """
    return _bending(breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness)[2]


@elementwise
def panel_radius(
    breadth: Array,
    thickness: Array,
    web_height: Array,
    web_thickness: Array,
    flange_breadth: Array,
    flange_thickness: Array,
) -> Array:
    """Radius of gyration of a stiffener with its plating, sqrt(I / A).

    Units: any one length.
    Range: breadths and height >= 0.
    Source: SSC-368, section 10.2.2.
    """
    area, _, inertia = _bending(
        breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    )
    return np.sqrt(_share(inertia, area))


@elementwise
def column_slenderness(span: Array, radius: Array, yield_stress: Array, elastic_modulus: Array) -> Array:
    """Column slenderness, (span / (pi r)) sqrt(yield / E). It is huge but finite at a radius of 0.

    Units: any one length and any one stress.
    Range: radius >= 0, the others above zero.
    Source: SSC-368, Appendix 4.
    """
    slenderness = span / (np.pi * np.maximum(radius, TINY * span)) * np.sqrt(yield_stress / elastic_modulus)
    return require(positive(span, yield_stress, elastic_modulus) & (radius >= 0), slenderness)


@elementwise
def elastic_column_buckling(
    span: Array, radius: Array, elastic_modulus: Array, *, shear_stiffness: Array | None = None
) -> Array:
    """Euler's buckling stress, pi² E (r / span)², not limited by yield.

    `shear_stiffness` is G times shear area over area. Given, it lowers the stress e to e / (1 + e / it).

    Units: any one length and any one stress.
    Range: radius and shear_stiffness >= 0, the others above zero.
    Source: SSC-368, section 10.2.2; SSC-427, section 4.5.1.
    """
    stress = elastic_modulus * (np.pi * radius / span) ** 2
    if shear_stiffness is not None:
        stiffness = np.maximum(shear_stiffness, 0)
        stress = require(shear_stiffness >= 0, _share(stress * stiffness, stress + stiffness))
    return require(positive(span, elastic_modulus) & (radius >= 0), stress)


@elementwise
def column_buckling(
    span: Array, radius: Array, yield_stress: Array, elastic_modulus: Array, *, proportional: Array = 0.6
) -> Array:
    """Flexural buckling stress, elastic or inelastic, of a stiffener with its effective plating.

    Units: any one length and any one stress.
    Range: radius >= 0, the others above zero.
    Source: SSC-368, section 10.2.2.
    """
    elastic = elastic_column_buckling(span, radius, elastic_modulus)
    return inelastic_column_buckling(elastic, yield_stress, proportional=proportional)


@elementwise
def beam_column_strength(axial_strength: Array, bending_stress: Array, yield_stress: Array) -> Array:
    """The axial stress that a stiffener can carry while lateral pressure bends it.

    The column or tripping strength falls in a straight line, to 0 when the bending stress reaches yield.

    Units: any one stress.
    Range: axial_strength >= 0, yield above zero.
    Source: SSC-368, section 10.2.2.
    """
    strength = axial_strength * np.maximum(1 - np.abs(bending_stress) / yield_stress, 0)
    return require((axial_strength >= 0) & (yield_stress > 0), strength)


@elementwise
def elastic_tripping(torsional: Array, flexural: Array, inertia_ratio: Array) -> Array:
    """Elastic stress of coupled torsional and flexural buckling, from the stress of each alone.

    It is the lower root of ratio s² - (t + f) s + t f = 0. The ratio is the polar moment of inertia about
    the centroid over that about the axis of twist.

    Units: any one stress.
    Range: stresses >= 0, 0 <= inertia_ratio <= 1.
    Source: SSC-368, section 10.2.3.
    """
    product = torsional * flexural
    root = np.sqrt((torsional - flexural) ** 2 + 4 * (1 - inertia_ratio) * product)
    valid = nonnegative(torsional, flexural) & within(inertia_ratio, 0, 1)
    return require(valid, _share(2 * product, torsional + flexural + root))


@elementwise
def tripping_strength(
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
    poisson: Array = 0.3,
    proportional: Array = 0.6,
) -> Array:
    """Stress, elastic or inelastic, at which a flat bar or tee with its plating buckles by twisting.

    The section twists about the stiffener's toe. Give the `effective_breadth` of the plating.

    Units: any one length and any one stress.
    Range: span, yield and E above zero; breadths and height >= 0; a section symmetric about its web.
    Source: SSC-368, section 10.2.3 and Appendix 3.
    """
    dimensions = breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    plate, web, flange = _areas(*dimensions)
    area, centroid, inertia = _bending(*dimensions)
    full_web = (web_height + np.maximum(thickness, 0)) * np.maximum(web_thickness, 0)
    torsion = (plate * thickness**2 + full_web * web_thickness**2 + flange * flange_thickness**2) / 3
    plate_lateral, flange_lateral = plate * breadth**2 / 12, flange * flange_breadth**2 / 12
    warping = web_height**2 * _share(plate_lateral * flange_lateral, plate_lateral + flange_lateral)
    polar = inertia + plate_lateral + web * web_thickness**2 / 12 + flange_lateral
    about_toe = polar + area * centroid**2
    rigidity = elastic_modulus * (torsion / (2 * (1 + poisson)) + warping * (np.pi / span) ** 2)
    radius = np.sqrt(_share(inertia, area))
    flexural = column_buckling(span, radius, yield_stress, elastic_modulus, proportional=proportional)
    elastic = elastic_tripping(_share(rigidity, about_toe), flexural, _share(polar, about_toe))
    strength = inelastic_column_buckling(elastic, yield_stress, proportional=proportional)
    return require(within(poisson, 0, 0.5), strength)


@elementwise
def elastic_grillage_buckling(
    length: Array,
    breadth: Array,
    thickness: Array,
    rigidity_along: Array,
    rigidity_across: Array,
    torsion: Array,
    *,
    clamped: Array = 0,
) -> Array:
    """Elastic buckling stress of a cross-stiffened panel, taken as an orthotropic plate.

    `thickness` has the longitudinals spread over the plating. Each rigidity is E I / (spacing (1 - nu²)).
    `torsion` is sqrt(Ipx Ipy / (Ix Iy)), with Ip the plating's part of I. `clamped=1` fixes the unloaded
    edges. Pass the result through `inelastic_plate_buckling`.

    Units: mm and N·mm give MPa.
    Range: sides above zero, rigidities >= 0, 0 <= torsion <= 1; at least three stiffeners each way.
    Source: SSC-368, section 10.2.4.
    """
    edges = np.where(clamped, 5, 1)
    aspect = length / breadth * _share(rigidity_across, rigidity_along) ** 0.25
    fewer = np.maximum(np.floor(aspect * edges**0.25), 1)

    def bending(half_waves: Array) -> Array:
        ratio = (half_waves * breadth / length) ** 2
        return rigidity_along * ratio + edges * rigidity_across / ratio

    twisting = np.where(clamped, 2.5, 2) * torsion * np.sqrt(rigidity_along * rigidity_across)
    load = np.pi**2 * (np.minimum(bending(fewer), bending(fewer + 1)) + twisting) / breadth**2
    valid = positive(length, breadth) & nonnegative(rigidity_along, rigidity_across) & within(torsion, 0, 1)
    return require(valid, _share(load * (thickness > 0), thickness))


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
) -> Array:
    """Paik and Thayamballi's ultimate compressive stress from a panel's scantlings, with any cracks.

    A centre crack in the plate and edge cracks in the stiffener narrow those parts by
    `crack_compression_factor`, which lowers the moment of inertia.

    Units: any one length and any one stress.
    Range: span, breadth, yield and E above zero; cracks >= 0.
    Source: Bai (2006), eq. 4.18.
    """
    stiffener_yield = yield_stress if stiffener_yield is None else stiffener_yield
    plate, web, flange = _areas(
        breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    )
    area = plate + web + flange
    mean_yield = yield_stress + (stiffener_yield - yield_stress) * _share(web + flange, area)
    inertia = panel_inertia(
        breadth * crack_compression_factor(plate_crack, breadth),
        thickness,
        web_height * crack_compression_factor(web_crack, np.maximum(web_height, TINY), edge=1),
        web_thickness,
        flange_breadth * crack_compression_factor(flange_crack, np.maximum(flange_breadth, TINY), edge=1),
        flange_thickness,
    )
    column = column_slenderness(span, np.sqrt(_share(inertia, area)), mean_yield, elastic_modulus)
    slenderness = plate_slenderness(breadth, thickness, yield_stress, elastic_modulus)
    return require(
        stiffener_yield > 0, paik_thayamballi_strength(column, slenderness, mean_yield) * (thickness > 0)
    )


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
) -> Array:
    """Ultimate tensile stress of a panel with a centre crack in the plate and edge cracks in the stiffener.

    It is the mean, by area, of each part's yield stress times its `crack_tension_factor`.

    Units: any one length and any one stress.
    Range: breadth and yield above zero; cracks >= 0.
    Source: Bai (2006), eq. 4.15, with the flange treated like the web.
    """
    stiffener_yield = yield_stress if stiffener_yield is None else stiffener_yield
    plate, web, flange = _areas(
        breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    )
    force = yield_stress * plate * crack_tension_factor(plate_crack, breadth) + stiffener_yield * (
        web * crack_tension_factor(web_crack, np.maximum(web_height, TINY), edge=1)
        + flange * crack_tension_factor(flange_crack, np.maximum(flange_breadth, TINY), edge=1)
    )
    return require(positive(yield_stress, stiffener_yield), _share(force, plate + web + flange))
