"""A hull's collapse strength from the state of its members, for many simulated ships at once."""

from __future__ import annotations

import functools

import numpy as np

from sweep.formula.graph import Array, symbol
from sweep.formula.kernel import Kernel
from sweep.ship.arrays import TINY, share
from sweep.ship.sections.rows import SCANTLINGS
from sweep.ship.strength.damage import crack_compression_factor
from sweep.ship.strength.girder import paik_mansour_hogging, paik_mansour_sagging
from sweep.ship.strength.panel_strength import panel_compressive_strength, panel_tensile_strength
from sweep.ship.strength.panels import panel_area
from sweep.ship.strength.plates import bai_plate_strength


def member_forces(
    scantlings: list[Array], wastage: Array, crack: Array, span: Array, yield_stress: Array, modulus: Array
) -> list[Array]:
    """A member's area in m², and the forces in MN that it can carry in compression and in tension."""
    sizes = [size if at % 2 == 0 else np.maximum(size - wastage, 0) for at, size in enumerate(scantlings)]
    cracks = {**dict.fromkeys(("plate_crack", "web_crack", "flange_crack"), crack), "net_section": 1}
    s, t, hw, tw, bf, tf = sizes
    panel = panel_compressive_strength(1000 * span, s, t, hw, tw, bf, tf, yield_stress, modulus, **cracks)
    plate = bai_plate_strength(s, t, yield_stress, modulus) * crack_compression_factor(
        crack, s, net_section=1
    )
    area = 1e-6 * panel_area(*sizes)
    tension = panel_tensile_strength(s, t, hw, tw, bf, tf, yield_stress, **cracks)
    return [area, area * np.where(scantlings[2] > 0, panel, plate), area * tension]


def _by_name(crack: Array) -> list[Array]:
    steel = map(symbol, ("span", "yield_stress", "elastic_modulus"))
    return member_forces([symbol(name) for name in SCANTLINGS], symbol("wastage"), crack, *steel)


@functools.cache
def forces_kernel() -> Kernel:
    """`member_forces` as compiled code, which reads the scantlings and its other arguments by name."""
    return Kernel(_by_name(symbol("crack")), compiled=True)


@functools.cache
def cracks_kernel() -> Kernel:
    """Likewise, the shares of its forces in compression and in tension that a cracked member keeps."""
    crack = symbol("crack")
    cracked, whole = _by_name(crack), _by_name(0.0)
    # A member without a web or a plate has no strength by these formulas, and loses its share of the tension.
    kept = [np.minimum(share(cracked[at], whole[at]), 1) for at in (1, 2)]
    kept[0] = np.where(whole[1] > 0, kept[0], kept[1])
    return Kernel([np.where(crack > 0, part, 1) for part in kept], compiled=True)


def collapse_moments(sums: np.ndarray, depth: float, double_bottom: float) -> np.ndarray:
    """Paik and Mansour's sagging and hogging strength, from `member_forces` summed over each region.

    Their formulas hold while the sides' elastic zone fits in the depth. Beyond that the hull can
    carry more compression than tension, and the excess is left unused: first that of the sides, then that of
    the inner bottom, then that of the flange. In this order, a weaker part never adds strength.
    """
    area = np.maximum(sums[0], TINY)
    deck, sides, bottom, inner = area
    strength, yields = sums[1] / area, np.maximum(sums[2] / area, TINY)
    side, side_yield = sides / 2, yields[1]
    shared = (deck, side, bottom, inner, depth, double_bottom)

    def share_out(tension: np.ndarray, *parts: tuple[np.ndarray, np.ndarray]) -> list[np.ndarray]:
        """The stress in each part, given by its area and strength, until the tension is balanced."""
        stresses, left = [], (1 - 1e-9) * tension
        for size, most in parts:
            stresses.append(np.clip(left / size, 0, most))
            left = left - size * stresses[-1]
        return stresses

    raised = inner * double_bottom / depth
    tension = bottom * yields[2] + (inner + side - raised) * side_yield
    stresses = share_out(tension, (deck, strength[0]), (side + raised, strength[1]))
    sagging = paik_mansour_sagging(*shared, yields[2], *stresses, side_yield=side_yield)

    tension = deck * yields[0] + side * side_yield
    stresses = share_out(tension, (bottom, strength[2]), (inner, strength[3]), (side, strength[1]))
    hogging = paik_mansour_hogging(*shared, yields[0], *stresses, side_yield=side_yield)
    return np.maximum([sagging, hogging], 0)
