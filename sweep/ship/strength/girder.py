"""Bending strength of the hull girder. `side_area` is one side, with half of the longitudinal bulkheads."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive, within

__all__ = [
    "first_yield_moment",
    "issc_collapse_moment",
    "paik_mansour_hogging",
    "paik_mansour_sagging",
    "plastic_modulus",
    "plastic_moment",
    "plastic_neutral_axis",
]


@elementwise
def first_yield_moment(modulus: Array, yield_stress: Array) -> Array:
    """The moment at which the extreme fibre yields, if nothing buckles first; never below 0.

    Units: m³ and MPa give MN·m.
    Range: yield above zero.
    Source: SSC-368, section 10.1.1.
    """
    return require(yield_stress > 0, np.maximum(modulus, 0) * yield_stress)


@elementwise
def plastic_neutral_axis(deck_area: Array, side_area: Array, bottom_area: Array, depth: Array) -> Array:
    """Distance below the deck of the line that halves a box girder's area.

    `side_area` is one side, with half of the longitudinal bulkheads.

    Units: areas in any one unit; gives the unit of depth.
    Range: areas >= 0, depth above zero.
    Source: SSC-368, Appendix 3, with the bulkheads that its denominator lacks.
    """
    share = 0.5 + (bottom_area - deck_area) / (4 * np.maximum(side_area, TINY))
    return require(nonnegative(deck_area, side_area, bottom_area) & (depth > 0), depth * np.clip(share, 0, 1))


@elementwise
def plastic_modulus(deck_area: Array, side_area: Array, bottom_area: Array, depth: Array) -> Array:
    """Plastic section modulus of a box girder. `side_area` is one side, with half of the bulkheads.

    Units: m² and m give m³.
    Range: areas >= 0, depth above zero.
    Source: SSC-368, section 10.1.2.
    """
    axis = plastic_neutral_axis(deck_area, side_area, bottom_area, depth)
    sides = 2 * side_area * (depth / 2 - axis + axis**2 / depth)
    return deck_area * axis + sides + bottom_area * (depth - axis)


@elementwise
def plastic_moment(
    deck_area: Array, side_area: Array, bottom_area: Array, depth: Array, yield_stress: Array
) -> Array:
    """The moment at which a whole box girder of one steel has yielded, if nothing buckles first.

    Units: m², m and MPa give MN·m.
    Range: areas >= 0, depth and yield above zero.
    Source: SSC-368, section 10.1.2.
    """
    return require(yield_stress > 0, plastic_modulus(deck_area, side_area, bottom_area, depth) * yield_stress)


@elementwise
def issc_collapse_moment(modulus: Array, yield_stress: Array, panel_strength: Array) -> Array:
    """The ISSC's collapse moment in sagging, from the `issc_panel_strength` of the critical deck panel.

    M = (-0.172 + 1.548 f - 0.368 f²) SM yield, with f = panel_strength / yield, and never below 0.

    Units: m³ and MPa give MN·m.
    Range: 0 <= panel_strength <= yield.
    Source: ISSC (1991), in SSC-368, section 4.2.1.
    """
    ratio = panel_strength / yield_stress
    share = np.maximum(-0.172 + 1.548 * ratio - 0.368 * ratio**2, 0)
    return require(within(ratio, 0, 1), share * first_yield_moment(modulus, yield_stress))


def _sides_moment(
    area: Array, depth: Array, elastic: Array, axis: Array, strength: Array, yields: Array
) -> Array:
    """Moment of both sides about the neutral axis: linear over the depth `elastic`, collapsed beyond it."""
    collapsed = (depth - elastic) * (depth + elastic - 2 * axis) * strength
    linear = elastic / 3 * ((2 * elastic - 3 * axis) * strength - (elastic - 3 * axis) * yields)
    return area / depth * (collapsed + linear)


@elementwise
def paik_mansour_sagging(
    deck_area: Array,
    side_area: Array,
    bottom_area: Array,
    inner_bottom_area: Array,
    depth: Array,
    double_bottom: Array,
    yield_stress: Array,
    deck_strength: Array,
    side_strength: Array,
    *,
    side_yield: Array | None = None,
) -> Array:
    """Paik and Mansour's collapse moment in sagging: deck and upper sides buckled, bottom yielded.

    `side_area` is one side, with half of the bulkheads. `double_bottom` is the inner bottom's height.
    `yield_stress` is the bottom's, and the sides' too unless `side_yield` is given. Strengths are ultimate
    compressive stresses. It errs high, since it has the whole compressed zone at its peak at once: by 12% on
    SSC-427's tanker, where it even exceeds first yield. Prefer `ultimate_sagging`.

    Units: m², m and MPa give MN·m.
    Range: the elastic part of the sides, H, is no deeper than the hull; areas and strengths >= 0.
    Source: Bai (2006), eq. 5.4-5.6 and 5.9.
    """
    side_yield = yield_stress if side_yield is None else side_yield
    swing, side = side_strength + side_yield, np.maximum(side_area, TINY)
    excess = deck_area * deck_strength + 2 * side_area * side_strength - bottom_area * yield_stress
    c1 = depth * (excess - inner_bottom_area * side_yield) / (side * swing)
    elastic = (c1 + np.sqrt(c1**2 + 4 * depth * inner_bottom_area * double_bottom / side)) / 2
    # Under a weak deck the collapsed zone takes in the inner bottom, which then carries the sides' stress.
    elastic = np.minimum(elastic, depth * (excess + inner_bottom_area * side_strength) / (side * swing))
    elastic = np.maximum(elastic, TINY * depth)
    axis = elastic * side_yield / swing
    inner_stress = np.minimum(swing * double_bottom / elastic - side_yield, side_strength)
    moment = (
        deck_area * deck_strength * (depth - axis)
        + bottom_area * yield_stress * axis
        + inner_bottom_area * inner_stress * (double_bottom - axis)
        + _sides_moment(side_area, depth, elastic, axis, side_strength, side_yield)
    )
    valid = nonnegative(deck_area, side_area, bottom_area, inner_bottom_area, deck_strength, side_strength)
    valid = valid & positive(depth, yield_stress, side_yield) & within(double_bottom, 0, depth)
    return require(valid & (elastic <= depth * (1 + TINY)), moment)


@elementwise
def paik_mansour_hogging(
    deck_area: Array,
    side_area: Array,
    bottom_area: Array,
    inner_bottom_area: Array,
    depth: Array,
    double_bottom: Array,
    yield_stress: Array,
    bottom_strength: Array,
    inner_bottom_strength: Array,
    side_strength: Array,
    *,
    side_yield: Array | None = None,
) -> Array:
    """Paik and Mansour's collapse moment in hogging: both bottoms and lower sides buckled, deck yielded.

    Arguments as for `paik_mansour_sagging`, but `yield_stress` is the deck's. It errs high in the same way,
    and nearly every double hull is outside its range. Prefer `ultimate_hogging`.

    Units: m², m and MPa give MN·m.
    Range: the elastic part of the sides, H, is no deeper than the hull; areas and strengths >= 0.
    Source: Bai (2006), eq. 5.7, 5.8 and 5.10.
    """
    side_yield = yield_stress if side_yield is None else side_yield
    swing = side_strength + side_yield
    bottom, inner = bottom_area * bottom_strength, inner_bottom_area * inner_bottom_strength
    excess = bottom + inner + 2 * side_area * side_strength - deck_area * yield_stress
    elastic = depth * np.maximum(excess, 0) / (np.maximum(side_area, TINY) * swing)
    axis = elastic * side_yield / swing
    moment = (
        deck_area * yield_stress * axis
        + bottom * (depth - axis)
        + inner * (depth - axis - double_bottom)
        + _sides_moment(side_area, depth, elastic, axis, side_strength, side_yield)
    )
    valid = nonnegative(deck_area, side_area, bottom_area, inner_bottom_area)
    valid = valid & nonnegative(bottom_strength, inner_bottom_strength, side_strength)
    valid = valid & positive(depth, yield_stress, side_yield) & within(double_bottom, 0, depth)
    return require(valid & (elastic <= depth * (1 + TINY)), moment)
