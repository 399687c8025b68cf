"""The share of its strength that a plate keeps when pitted or cracked: 1 when intact, and never more."""

import numpy as np

from sweep.formula.graph import Array, opaque, require
from sweep.ship.arrays import elementwise, first_below, within

__all__ = [
    "crack_compression_factor",
    "crack_tension_factor",
    "critical_crack_size",
    "paik_pitting_factor",
    "pitting_factor",
]

# Bai's fits in crack / breadth, constant term first: centre cracks, then edge cracks.
_COMPRESSION = (1.0031, -0.7710, -0.1954), (1.0167, -1.278, 0.3075)
_TENSION = (1.3367, -2.3320, 3.4013, -2.8880), (1.2925, -1.8514, 1.1291, -0.5308)


def _polynomial(coefficients: tuple[float, ...], x: Array) -> Array:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@elementwise
def pitting_factor(pitted_share: Array) -> Array:
    """Share of its compressive strength that a plate keeps with pits over a share of its surface.

    Bai's cubic gives 0.98 for an intact plate. It is lifted to 1 below his smallest case, 4.5%.

    Units: shares of 1.
    Range: 0 <= pitted_share <= 0.56.
    Source: Bai (2006), eq. 3.17b.
    """
    fit = _polynomial((0.9796, -2.9808, 5.4293, -4.7375), pitted_share)
    lift = (1 - 0.9796) * np.maximum(1 - pitted_share / 0.0452, 0)
    return require(within(pitted_share, 0, 0.56), np.clip(fit + lift, 0, 1))


@elementwise
def paik_pitting_factor(lost_share: Array) -> Array:
    """Share of its compressive strength that a plate keeps when pits take a share of its smallest section.

    R = (1 - lost_share)^0.73, and 0 once the section is gone.

    Units: shares of 1.
    Range: lost_share >= 0.
    Source: Paik et al. (2003), in Bai (2006), eq. 3.18.
    """
    return require(lost_share >= 0, np.clip(1 - lost_share, 0, 1) ** 0.73)


def _kept(fits: tuple[tuple[float, ...], ...], ratio: Array, edge: Array) -> Array:
    """The fits reach half the breadth. Beyond it, a straight line to zero at the full breadth caps them."""
    ratio = np.clip(ratio, 0, 1)

    def capped(fit: tuple[float, ...]) -> Array:
        value, line = _polynomial(fit, ratio), 2 * _polynomial(fit, 0.5) * (1 - ratio)
        return np.clip(np.where(ratio <= 0.5, value, np.minimum(value, line)), 0, 1)

    return np.where(edge, capped(fits[1]), capped(fits[0]))


def _in_compression(ratio: Array, edge: Array, net_section: Array) -> Array:
    fit = _kept(_COMPRESSION, ratio, edge)
    return np.where(net_section, np.minimum(fit, np.clip(1 - ratio, 0, 1)), fit)


def _in_tension(ratio: Array, edge: Array, net_section: Array, tensile_ratio: Array) -> Array:
    return np.where(net_section, np.clip(tensile_ratio * (1 - ratio), 0, 1), _kept(_TENSION, ratio, edge))


@elementwise
def crack_compression_factor(
    crack: Array, breadth: Array, *, edge: Array = 0, net_section: Array = 0
) -> Array:
    """Share of its compressive strength that a plate keeps with a crack: central, or `edge=1`.

    With `net_section=1` it is at most the share of the breadth that is left, which is the safe choice.

    Units: crack length and breadth in any one unit.
    Range: crack >= 0. The fits reach half the breadth; beyond it the share falls to 0 at the full breadth.
    Source: Bai (2006), eq. 4.16b and 4.17b, capped at 1; eq. 4.10 for the net section.
    """
    return require((crack >= 0) & (breadth > 0), _in_compression(crack / breadth, edge, net_section))


@elementwise
def crack_tension_factor(
    crack: Array, breadth: Array, *, edge: Array = 0, net_section: Array = 0, tensile_ratio: Array = 1
) -> Array:
    """Share of the yield stress that a plate carries in tension with a crack: central, or `edge=1`.

    In Bai's fits, strain hardening makes up for a crack of up to a sixth of the breadth. That errs high: his
    Table 4.4 measured 0.912 at 12%. `net_section=1` gives 1 - crack / breadth, which is below all three of
    those tests, and is the safe choice. With `tensile_ratio`, the tensile strength over the yield stress, the
    net section breaks and does not merely yield: an upper bound.

    Units: crack length and breadth in any one unit.
    Range: crack >= 0, tensile_ratio >= 1. The share is at most 1, and falls to 0 by the full breadth.
    Source: Bai (2006), eq. 4.12 and 4.13; eq. 4.10 and 4.11 for the net section.
    """
    valid = (crack >= 0) & (breadth > 0) & (tensile_ratio >= 1)
    return require(valid, _in_tension(crack / breadth, edge, net_section, tensile_ratio))


@opaque
def _critical_ratio(usage: Array, edge: Array, tension: Array, net_section: Array) -> Array:
    def kept(ratio: Array) -> Array:
        pulled = _in_tension(ratio, edge, net_section, 1)
        return np.where(tension, pulled, _in_compression(ratio, edge, net_section))

    return first_below(kept, usage, np.ones(np.broadcast(edge, tension, net_section).shape))


@elementwise
def critical_crack_size(
    breadth: Array, usage: Array, *, edge: Array = 0, tension: Array = 0, net_section: Array = 0
) -> Array:
    """The crack length at which a plate's strength falls to its load.

    `usage` is the stress over the intact strength; above 1 the size is 0. The crack is central and in
    compression, unless `edge=1` or `tension=1`. `net_section=1` takes the safe form of the crack factors.
    Bai repairs at 0.8 of this size.

    Units: those of breadth.
    Range: breadth above zero, usage >= 0.
    Source: Bai (2006), sections 4.1 and 8.2.
    """
    ratio = _critical_ratio(usage, edge, tension, net_section)
    return require((breadth > 0) & (usage >= 0), breadth * ratio)
