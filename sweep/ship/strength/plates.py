"""Unstiffened plates. Strengths are stresses on the remaining section, and zero once no thickness is left."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, positive, within

__all__ = [
    "bai_plate_strength",
    "effective_breadth",
    "elastic_plate_buckling",
    "inelastic_column_buckling",
    "inelastic_plate_buckling",
    "long_plate_buckling",
    "plate_slenderness",
    "plate_ultimate_strength",
    "shear_buckling",
    "wide_plate_buckling",
]


@elementwise
def plate_slenderness(breadth: Array, thickness: Array, yield_stress: Array, elastic_modulus: Array) -> Array:
    """Plate slenderness, (b / t) sqrt(yield / E). It is huge but finite once no thickness is left.

    Units: any one length and any one stress.
    Range: all but thickness above zero.
    Source: SSC-368, section 10.2.2.
    """
    slenderness = breadth / np.maximum(thickness, TINY * breadth) * np.sqrt(yield_stress / elastic_modulus)
    return require(positive(breadth, yield_stress, elastic_modulus), slenderness)


@elementwise
def elastic_plate_buckling(
    breadth: Array, thickness: Array, elastic_modulus: Array, *, coefficient: Array = 4, poisson: Array = 0.3
) -> Array:
    """Elastic buckling stress of a plate, k pi² E (t / b)² / (12 (1 - nu²)), not limited by yield.

    The coefficient k is 4 for a long, simply supported plate; SSC-427 takes 7.5.

    Units: any one length and any one stress.
    Range: all but thickness above zero, 0 <= poisson <= 0.5.
    Source: SSC-368, section 9.1.
    """
    stiffness = coefficient * np.pi**2 * elastic_modulus / (12 * (1 - poisson**2))
    valid = positive(breadth, elastic_modulus, coefficient) & within(poisson, 0, 0.5)
    return require(valid, stiffness * (np.maximum(thickness, 0) / breadth) ** 2)


def _can_yield(elastic: Array, yield_stress: Array, proportional: Array) -> Array:
    return (elastic >= 0) & (yield_stress > 0) & within(proportional, 0.5, 1)


@elementwise
def inelastic_plate_buckling(elastic: Array, yield_stress: Array, *, proportional: Array = 0.6) -> Array:
    """An elastic buckling stress of a long plate or a grillage, corrected for plasticity.

    Above the proportional limit p it is yield e² / (e² + p (yield - p)).

    Units: any one stress; `proportional` is p / yield.
    Range: elastic >= 0, yield above zero, 0.5 <= proportional <= 1.
    Source: Bleich, in SSC-368, section 9.1.
    """
    limit = proportional * yield_stress
    corrected = yield_stress / (1 + limit * (yield_stress - limit) / np.maximum(elastic, limit) ** 2)
    valid = _can_yield(elastic, yield_stress, proportional)
    return require(valid, np.where(elastic <= limit, elastic, corrected))


@elementwise
def inelastic_column_buckling(elastic: Array, yield_stress: Array, *, proportional: Array = 0.6) -> Array:
    """An elastic buckling stress of a column or a wide plate, corrected for plasticity.

    Above the proportional limit p it is yield - p (yield - p) / e.

    Units: any one stress; `proportional` is p / yield.
    Range: elastic >= 0, yield above zero, 0.5 <= proportional <= 1.
    Source: Bleich, in SSC-368, sections 9.1 and 10.2.2.
    """
    limit = proportional * yield_stress
    corrected = yield_stress - limit * (yield_stress - limit) / np.maximum(elastic, limit)
    valid = _can_yield(elastic, yield_stress, proportional)
    return require(valid, np.where(elastic <= limit, elastic, corrected))


@elementwise
def long_plate_buckling(
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    coefficient: Array = 4,
    poisson: Array = 0.3,
    proportional: Array = 0.6,
) -> Array:
    """Buckling stress, elastic or inelastic, of a plate compressed along its long side.

    Units: any one length and any one stress; breadth is the short, loaded edge.
    Range: all but thickness above zero.
    Source: SSC-368, section 9.1; Malinoski (2002), eq. 4.1.
    """
    elastic = elastic_plate_buckling(
        breadth, thickness, elastic_modulus, coefficient=coefficient, poisson=poisson
    )
    return inelastic_plate_buckling(elastic, yield_stress, proportional=proportional)


@elementwise
def wide_plate_buckling(
    length: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    poisson: Array = 0.3,
    proportional: Array = 0.6,
) -> Array:
    """Buckling stress, elastic or inelastic, of a simply supported plate compressed along its short side.

    The coefficient is (a / b + b / a)².

    Units: any one length and any one stress; length runs along the load.
    Range: 0 < length <= breadth.
    Source: SSC-368, section 9.1; Malinoski (2002), eq. 4.1.
    """
    coefficient = (length / breadth + breadth / length) ** 2
    elastic = elastic_plate_buckling(
        breadth, thickness, elastic_modulus, coefficient=coefficient, poisson=poisson
    )
    stress = inelastic_column_buckling(elastic, yield_stress, proportional=proportional)
    return require((length > 0) & (length <= breadth), stress)


@elementwise
def shear_buckling(
    length: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    clamped: Array = 0,
    poisson: Array = 0.3,
    proportional: Array = 0.6,
) -> Array:
    """Shear stress, elastic or inelastic, at which a plate buckles. It tends to yield / sqrt(3).

    The coefficient is 5.34 + 4 (short / long)², or with `clamped=1` 8.98 + 5.6 (short / long)².

    Units: any one length and any one stress; the sides may come in either order.
    Range: all but thickness above zero.
    Source: SSC-368, section 9.1.
    """
    short = np.minimum(length, breadth)
    squareness = (short / np.maximum(length, breadth)) ** 2
    coefficient = np.where(clamped, 8.98 + 5.6 * squareness, 5.34 + 4 * squareness)
    elastic = elastic_plate_buckling(
        short, thickness, elastic_modulus, coefficient=coefficient, poisson=poisson
    )
    return inelastic_plate_buckling(np.sqrt(3) * elastic, yield_stress, proportional=proportional) / np.sqrt(
        3
    )


def _von_karman(slenderness: Array, poisson: Array) -> Array:
    return require(within(poisson, 0, 0.5), np.pi / np.sqrt(3 * (1 - poisson**2)) / slenderness)


def _long_plate_ratio(slenderness: Array, poisson: Array) -> Array:
    stocky = np.maximum(slenderness, 1.25)  # the curve passes 1 here
    return np.minimum(2.25 / stocky - 1.25 / stocky**2, _von_karman(slenderness, poisson))


@elementwise
def plate_ultimate_strength(
    length: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    *,
    poisson: Array = 0.3,
    as_published: Array = 0,
) -> Array:
    """Ultimate compressive stress of a long or a wide plate.

    B is the slenderness of the short side. A long plate keeps the share C = min(2.25 / B - 1.25 / B²,
    1.9 / B) of yield, and all of it below B = 1.25. A wide plate, with r = length / breadth below 1, keeps
    r C + 0.08 (1 - r) (1 + 1 / B²)², and at most C.

    `as_published=1` takes B from a wide plate's long side, as Assakkaf and Ayyub print Faulkner's formula.
    That is 29 to 80% too low, and serves only to reproduce their tables.

    Units: any one length and any one stress; length runs along the load.
    Range: all but thickness above zero.
    Source: Faulkner, in Assakkaf and Ayyub, eq. 16-18; SSC-368, Appendix 3.
    """
    side = np.where(as_published, breadth, np.minimum(length, breadth))
    slenderness = plate_slenderness(side, thickness, yield_stress, elastic_modulus)
    long = _long_plate_ratio(slenderness, poisson)
    aspect = np.minimum(length / breadth, 1)
    ratio = aspect * long + (1 - aspect) * np.minimum(0.08 * (1 + 1 / slenderness**2) ** 2, long)
    return require(length > 0, yield_stress * ratio * (thickness > 0))


@elementwise
def effective_breadth(
    breadth: Array, thickness: Array, yield_stress: Array, elastic_modulus: Array, *, poisson: Array = 0.3
) -> Array:
    """The breadth of a buckled long plate that still works with its stiffener.

    Units: any one length and any one stress.
    Range: all but thickness above zero.
    Source: SSC-368, section 10.2.2.
    """
    slenderness = plate_slenderness(breadth, thickness, yield_stress, elastic_modulus)
    return breadth * _long_plate_ratio(slenderness, poisson) * (thickness > 0)


@elementwise
def bai_plate_strength(
    breadth: Array, thickness: Array, yield_stress: Array, elastic_modulus: Array
) -> Array:
    """Ultimate compressive stress of an intact long plate, the base of Bai's factors for pits and cracks.

    At slenderness B it keeps the share 1 + 0.002 B² - 0.032 B⁴ of yield up to B = 1.5, then 1.274 / B, and
    beyond B = 3.06, 1.248 / B² + 0.283. It never rises with B, nor exceeds 1 or 1.9 / B.

    Units: any one length and any one stress.
    Range: all but thickness above zero.
    Source: Bai (2006), eq. 3.17a, with 0.002 for the printed 0.02.
    """
    slenderness = plate_slenderness(breadth, thickness, yield_stress, elastic_modulus)
    square = np.minimum(slenderness, 1.5) ** 2
    stocky = np.minimum(1 + 0.002 * square - 0.032 * square**2, 1)
    thin = np.minimum(1.248 / slenderness**2 + 0.283, 1.9 / slenderness)
    slender = np.where(slenderness <= 3.06113, 1.274 / slenderness, thin)  # where the two fits meet
    return yield_stress * np.minimum(stocky, slender) * (thickness > 0)
