"""Section and buckling of a stiffener with its plating. Stresses are on the remaining section.

A flat bar has a flange of 0 by 0. A part whose thickness is zero or less has corroded away.
"""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive, share, within
from sweep.ship.strength.plates import inelastic_column_buckling, plate_ultimate_strength

__all__ = [
    "beam_column_strength",
    "column_buckling",
    "column_slenderness",
    "elastic_column_buckling",
    "elastic_grillage_buckling",
    "elastic_tripping",
    "panel_area",
    "panel_inertia",
    "panel_radius",
    "tripping_strength",
]


def part_areas(*dimensions: Array) -> list[Array]:
    """Areas of plate, web and flange, from the breadth and thickness of each in turn."""
    valid = nonnegative(*dimensions[::2])
    pairs = zip(dimensions[::2], dimensions[1::2], strict=True)
    return [require(valid, breadth * np.maximum(thickness, 0)) for breadth, thickness in pairs]


def _bending(*dimensions: Array) -> tuple[Array, Array, Array]:
    """Area, height of the centroid above the plate's middle, and moment of inertia about the centroid."""
    areas = part_areas(*dimensions)
    plate, web, flange = np.maximum(dimensions[1], 0), dimensions[2], np.maximum(dimensions[5], 0)
    heights = 0, (plate + web) / 2, (plate + flange) / 2 + web
    area = sum(areas)
    centroid = share(areas[1] * heights[1] + areas[2] * heights[2], area)
    parts = zip(areas, (plate, web, flange), heights, strict=True)
    return area, centroid, sum(a * (depth**2 / 12 + (z - centroid) ** 2) for a, depth, z in parts)


def _polar_moments(*dimensions: Array) -> tuple[Array, Array, Array]:
    """Of the stiffener alone about its toe, and of the whole section about its centroid and about the toe."""
    plate, web, flange = part_areas(*dimensions)
    breadth, _, web_height, web_thickness, flange_breadth, _ = dimensions
    area, centroid, inertia = _bending(*dimensions)
    lateral = (web * web_thickness**2 + flange * flange_breadth**2) / 12
    polar = inertia + lateral + plate * breadth**2 / 12
    return (web / 3 + flange) * web_height**2 + lateral, polar, polar + area * centroid**2


def web_shear_limit(web_area: Array, area: Array, elastic_modulus: Array, poisson: Array) -> Array:
    """No column buckles above its shear stiffness, so a flange is no help once its web has corroded away."""
    return elastic_modulus / (2 * (1 + poisson)) * share(web_area, area)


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
    return sum(part_areas(breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness))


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
    return np.where(area > 0, np.sqrt(share(inertia, area)), 0)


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
        stress = require(shear_stiffness >= 0, share(stress * stiffness, stress + stiffness))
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
    return require(valid, share(2 * product, torsional + flexural + root))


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
    wastage: Array = 0,
    stiffener_wastage: Array | None = None,
    poisson: Array = 0.3,
    proportional: Array = 0.6,
) -> Array:
    """Stress, elastic or inelastic, at which a flat bar or tee with its plating buckles by twisting.

    The section twists about the stiffener's toe. Give the `effective_breadth` of the plating. The result is
    at most the column stress, the tripping stress of the stiffener alone, and the plating's ultimate stress.

    It never exceeds 0.76 of yield, however stocky the stiffener: the source corrects for plasticity twice,
    in the column stress and again in the result. So it errs low for any stiffener that is not slender.

    In this theory a thinner plate or web can raise the stress. For a corroding panel, give the thicknesses
    as built and their `wastage`, with `stiffener_wastage` if that differs. The result then never rises with
    either: it is a lower bound, in which wastage takes away stiffness but relieves no load.

    Units: any one length and any one stress.
    Range: span, yield and E above zero; breadths, height and wastage >= 0; a section symmetric about its web.
    Source: SSC-368, section 10.2.3 and Appendix 3.
    """
    stiffener_wastage = wastage if stiffener_wastage is None else stiffener_wastage
    valid = nonnegative(wastage, stiffener_wastage)
    built = breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    built_area = sum(part_areas(*built))
    own_polar, _, about_toe = _polar_moments(*built)

    thickness = thickness - np.maximum(wastage, 0)
    web_thickness = web_thickness - np.maximum(stiffener_wastage, 0)
    flange_thickness = flange_thickness - np.maximum(stiffener_wastage, 0)
    left = breadth, thickness, web_height, web_thickness, flange_breadth, flange_thickness
    plate, web, flange = part_areas(*left)
    plate_lateral, flange_lateral = plate * breadth**2 / 12, flange * flange_breadth**2 / 12

    def twisting(torsion: Array, lateral: Array, polar: Array) -> Array:
        rigidity = torsion / (2 * (1 + poisson)) + lateral * (np.pi * web_height / span) ** 2
        return share(elastic_modulus * rigidity, polar)

    own_torsion = (web * web_thickness**2 + flange * flange_thickness**2) / 3
    alone = twisting(own_torsion, flange_lateral, own_polar)

    junction = np.maximum(thickness, 0) * np.maximum(web_thickness, 0) ** 3
    torsion = own_torsion + (plate * thickness**2 + junction) / 3
    lateral = share(plate_lateral * flange_lateral, plate_lateral + flange_lateral)
    radius = np.where(built_area > 0, np.sqrt(share(panel_inertia(*left), built_area) + TINY**4), 0)
    flexural = column_buckling(span, radius, yield_stress, elastic_modulus, proportional=proportional)
    ratio = np.minimum(share(_polar_moments(*left)[1], about_toe), 1)
    together = elastic_tripping(twisting(torsion, lateral, about_toe), flexural, ratio)

    elastic = np.minimum(together, alone)
    strength = inelastic_column_buckling(elastic, yield_stress, proportional=proportional)
    # Without these caps, the section would keep its strength as the last of the plate or web corroded away.
    plating = np.maximum(breadth, TINY)
    limit = plate_ultimate_strength(
        plating, plating, thickness, yield_stress, elastic_modulus, poisson=poisson
    )
    limit = np.minimum(limit, web_shear_limit(web, built_area, elastic_modulus, poisson))
    return require(valid, np.minimum(strength, limit))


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
    aspect = length / breadth * share(rigidity_across, rigidity_along) ** 0.25
    fewer = np.maximum(np.floor(aspect * edges**0.25), 1)

    def bending(half_waves: Array) -> Array:
        ratio = (half_waves * breadth / length) ** 2
        return rigidity_along * ratio + edges * rigidity_across / ratio

    twisting = np.where(clamped, 2.5, 2) * torsion * np.sqrt(rigidity_along * rigidity_across)
    load = np.pi**2 * (np.minimum(bending(fewer), bending(fewer + 1)) + twisting) / breadth**2
    valid = positive(length, breadth) & nonnegative(rigidity_along, rigidity_across) & within(torsion, 0, 1)
    return require(valid, share(load * (thickness > 0), thickness))
