"""One section bent to collapse: its moment over curvature, and the order in which its members fail."""

from dataclasses import dataclass

import numpy as np

from sweep.ship.sections.rows import Elements, Rows
from sweep.ship.strength.collapse.curves import KINDS, Element, buckling_mode, curve_of, force
from sweep.ship.strength.collapse.peak import peak

_POINTS = 150
_FIRST = 3  # members listed, of those shortened and of those stretched
_STRETCHED = "yield in tension"
_STRAINS = np.linspace(0.01, 1, 100)[:, None]  # of that at yield, where no element's curve has yet to peak


@dataclass(frozen=True)
class Failure:
    """A member at its own peak: the hull's `moment` then, in MN·m, and the member's `stress` in MPa."""

    component: str
    row: int  # from 0
    mode: str
    stress: float
    moment: float
    curvature: float


@dataclass(frozen=True)
class Bending:
    """Moments are in MN·m, curvatures in 1/m, and the axis in m above the keel."""

    ultimate_moment: float
    curvature: float
    neutral_axis: float
    first_to_fail: list[Failure]
    curve: dict[str, list[float]]


def bend(
    rows: Rows, names: list[str], hogging: bool, yield_stress: float, span: float, modulus: float
) -> Bending:
    elements = Elements(rows, hogging)
    given = elements.given(slice(1), yield_stress, span)
    top = peak(given, 1, modulus)
    ultimate, at_peak, first_yield = top.moment[0], top.curvature[0], top.first_yield[0]
    if not ultimate > 0:
        return Bending(0.0, np.nan, np.nan, [], {"curvature": [], "moment": []})
    end = max(3 * first_yield, min(1.3 * at_peak, 10 * first_yield))
    steps = np.unique([*np.linspace(0, end, _POINTS + 1)[1:], min(at_peak, end)])
    path = peak(given, len(steps), modulus, at=steps)
    curvatures, moments = np.r_[0, steps], np.r_[0, path.moment]

    own = {name: line[0] for name, line in given.items()}
    element = Element(*(own[name] for name in Element._fields)).changed(0, 1)
    curve = curve_of(element, modulus)
    forces = force(curve, _STRAINS)
    strains = np.vstack([0 * own["z"], steps[:, None] * (own["z"] - path.axis[:, None]) / curve.yield_strain])
    # How far each element is towards its peak, in shortening or in stretching.
    limit = _STRAINS[forces.argmax(0), 0]
    usage = np.maximum.accumulate(np.maximum(strains / limit, -strains))
    modes, area = buckling_mode(element, modulus, limit), curve.plate_area + curve.stiffener_area
    failures, present = [], (own["count"] > 0) & ~element.is_gone
    corner = element.kind == KINDS.index("corner")  # yields early and carries on, so it tells little
    for at in np.flatnonzero((usage[-1] >= 1) & present & (~corner | corner[present].all())):
        step, row = int(np.argmax(usage[:, at] >= 1)), int(elements.row[at])
        when = float(np.interp(1, usage[step - 1 : step + 1, at], curvatures[step - 1 : step + 1]))
        carried, mode = curve.squash[at], _STRETCHED
        if strains[step, at] > 0:
            buckles = forces[:, at].max() < 0.999 * carried
            carried, mode = forces[:, at].max(), str(modes[at]) if buckles else "yield in compression"
        moment = float(np.interp(when, curvatures, moments))
        failures.append(Failure(names[row], row, mode, float(carried / area[at]), moment, when))
    earliest: dict[int, Failure] = {}
    for failure in sorted(failures, key=lambda failure: (failure.curvature, failure.stress)):
        alike = sum((other.mode == _STRETCHED) == (failure.mode == _STRETCHED) for other in earliest.values())
        if (failure.curvature <= 1.001 * at_peak and alike < _FIRST) or not earliest:
            earliest.setdefault(failure.row, failure)
    return Bending(
        float(ultimate),
        float(at_peak),
        float(elements.sign * top.axis[0]),
        list(earliest.values()),
        {"curvature": curvatures.tolist(), "moment": moments.tolist()},
    )
