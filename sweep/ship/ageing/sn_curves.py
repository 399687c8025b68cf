"""S-N curves with two slopes, and their damage under Weibull ranges of stress."""

import functools
import re

import numpy as np

from sweep.errors import InputError
from sweep.formula.choices import Word
from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive
from sweep.ship.bundled import bundled_rows

__all__ = ["sn_damage", "two_slope_damage"]


@elementwise
def two_slope_damage(
    cycles: Array, scale: Array, shape: Array, m1: Array, log_a1: Array, m2: Array, log_a2: Array, knee: Array
) -> Array:
    """Miner's damage from Weibull stress ranges, on the curve log10 N = log_a - m log10(range).

    m1 and log_a1 hold up to `knee` cycles, and m2 and log_a2 beyond. With S the range at the knee, q the
    scale, h the shape and z = (S / q)^h:
    D = cycles (q^m1 Γ(1 + m1 / h, z) / a1 + q^m2 γ(1 + m2 / h, z) / a2).

    Units: scale in MPa; it is that of ranges, which are twice the amplitudes.
    Range: cycles and scale >= 0; shape, slopes and knee above zero.
    Source: DNV-RP-C203, section 5, whose Table 5-2 it reproduces.
    """
    from scipy.special import gammainc, gammaincc, gammaln  # slow to import, and many studies never need them

    log_scale = np.log(np.maximum(scale, TINY))
    z = np.exp(shape * ((np.log(10) * log_a1 - np.log(knee)) / m1 - log_scale))

    def one_slope(slope: Array, log_a: Array) -> Array:
        return np.exp(slope * log_scale + gammaln(1 + slope / shape) - np.log(10) * log_a)

    high = one_slope(m1, log_a1) * gammaincc(1 + m1 / shape, z)
    low = one_slope(m2, log_a2) * gammainc(1 + m2 / shape, z)
    valid = nonnegative(cycles, scale) & positive(shape, m1, m2, knee)
    return require(valid, cycles * (high + low) * (scale > 0))


@functools.cache
def _curves() -> dict[str, tuple[float, ...]]:
    return {
        "{family}-{environment}-{curve}".format(**row).casefold(): tuple(
            float(row[name]) for name in ("m1", "log_a1", "m2", "log_a2", "knee")
        )
        for row in bundled_rows("sn-curves")
    }


def sn_damage(cycles: Array, scale: Array, shape: Array, curve: Word | str) -> Array:
    """`two_slope_damage` on a bundled design curve, named as 'dnv-air-D' or 'csr-free-corrosion-C'.

    DNV has B1, B2, C, C1, C2, D, E, F, F1, F3, G, W1, W2 and W3, in air, cathodic and free-corrosion. The CSR
    have B, C and D, in air and free-corrosion. Design curves lie two deviations of log N below the mean: with
    a deviation of 0.2, the damage at u deviations below the mean is this times 10^(0.2 (u - 2)).

    Units: scale in MPa; it is that of ranges, which are twice the amplitudes.
    Range: cycles and scale >= 0, shape above zero. There is no correction for thickness or mean stress.
    Source: DNV-RP-C203 (2016), Tables 2-1, 2-2 and 2-4; IACS's Common Structural Rules.
    """
    text = curve.text if isinstance(curve, Word) else curve
    name = re.sub(r"[\W_]+", "-", text.strip().casefold()) if isinstance(text, str) else ""
    if name not in _curves():  # the nearest name would be another detail's curve, so none is offered
        raise InputError(
            f"there is no S-N curve {name[:60]!r}. Name the family, environment and class in quotes, as "
            "'dnv-air-D'; `sweep functions sn_damage` lists them."
        )
    return two_slope_damage(cycles, scale, shape, *_curves()[name])
