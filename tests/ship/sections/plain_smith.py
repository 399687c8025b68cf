"""Smith's method as the rules print it, one number at a time, to hold the compiled one against."""

from math import pi, sqrt

import numpy as np
from scipy.optimize import brentq

E = 206000


def _breadth(slenderness):
    return 2.25 / slenderness - 1.25 / slenderness**2 if slenderness > 1.25 else 1


def _johnson(elastic, steel, e):
    return elastic / e if elastic <= steel * e / 2 else steel * (1 - steel * e / (4 * elastic))


def _tripping(s, t, hw, tw, bf, tf, span, angle):
    web, flange, ef = hw * tw, bf * tf, hw + tf / 2
    polar = web * hw**2 / 3 + flange * ef**2
    venant = tw**3 * (hw - 0.63 * tw) / 3 + tf**3 * (bf - 0.63 * tf) / 3
    warping, spring = bf**3 * tf * ef**2 / 12, 1 / (3 * s / t**3 + 2 * hw / tw**3)
    if not bf:
        warping, spring = web**3 / 36, t**3 / (3 * s)
    elif angle:
        inner = (flange * bf**2 + web * tw**2) / 3 - (flange * bf + web * tw) ** 2 / (4 * (web + flange))
        warping = (flange**3 + web**3) / 36 + ef**2 * inner
    waves = np.arange(1, 80) * pi / span
    return E / polar * (waves**2 * warping + venant / 2.6 + spring / waves**2).min()


def _force(row):
    """The function from strain to force in MN."""
    s, t, hw, tw, bf, tf = row["sizes"]
    rp, rs, span = row["yield_stress"], row["stiffener_yield"], 1000 * row["span"]
    plate, stiffener = s * t, hw * tw + bf * tf
    area = plate + stiffener
    mean = (rp * plate + rs * stiffener) / area
    tripping = _tripping(*row["sizes"], span, row["profile"] == "angle") if hw else None

    def shortened(e):
        if row["kind"] == "plate":
            ratio = min(span / row["panel_breadth"], 1)
            beta = min(span, row["panel_breadth"]) / t * sqrt(e * rp / E)
            return rp * min(1, ratio * _breadth(beta) + 0.1 * (1 - ratio) * (1 + 1 / beta**2) ** 2)
        beta = s / t * sqrt(e * rp / E)
        b1, plating = s / max(beta, 1), plate * _breadth(beta)
        parts = [(b1 * t, t / 2, t), (hw * tw, t + hw / 2, hw), (bf * tf, t + hw + tf / 2, tf)]
        lp = sum(a * z for a, z, _ in parts) / (b1 * t + stiffener)
        inertia, ls = sum(a * ((z - lp) ** 2 + h**2 / 12) for a, z, h in parts), t + hw + tf - lp
        rb = (rp * b1 * t * lp + rs * stiffener * ls) / (b1 * t * lp + stiffener * ls)
        effective = stiffener + plating
        column = _johnson(pi**2 * E * inertia / (effective * span**2), rb, e) * effective
        web = stiffener * _johnson(160000 * (tw / hw) ** 2, rs, e)
        if bf:
            web = (hw * tw * _breadth(hw / tw * sqrt(e * rs / E)) + bf * tf) * rs
        return min(column, plating * rp + min(stiffener * _johnson(tripping, rs, e), web)) / area

    def force(strain):
        e = strain * E / mean
        stress = mean if e <= 0 or row["kind"] == "corner" else shortened(e)
        return 2e-6 * row["count"] * area * max(min(e, 1), -1) * stress

    return force


def ultimate(rows, sign):
    """The highest of many steps, and then of finer ones around it."""
    forces, z = [_force(row) for row in rows], [sign * row["z"] for row in rows]

    def moment(curvature):
        def carried(axis):
            return [force(curvature * (height - axis)) for force, height in zip(forces, z, strict=True)]

        return np.dot(carried(brentq(lambda axis: sum(carried(axis)), min(z), max(z))), z)

    steps = np.geomspace(0.5, 40, 80) * 235 / E / (np.ptp(z) / 2)
    for _ in range(3):
        best = int(np.argmax(moments := [moment(step) for step in steps]))
        steps = np.linspace(steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)], 15)
    return max(moments)
