"""The load-end shortening curves of the IACS rules (CSR; UR S11A, Annex 3). Units are mm and MPa.

They are NumPy code, so they run on numbers, and on nodes for the compiled search.
"""

from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array

KINDS = ("stiffener", "corner", "plate")
PROFILES = ("tee", "angle")

_GONE = 1e-9  # mm: what is left of a part that has corroded through, so that ratios stay finite
_LEAST_STRAIN = 1e-12  # of that at yield; the curves divide by it


class Element(NamedTuple):
    """A stiffener with its plating, a hard corner or a plate. `kind` and `profile` index their lists."""

    kind: Array
    profile: Array
    plate_width: Array
    plate_thickness: Array
    web_height: Array
    web_thickness: Array
    flange_width: Array
    flange_thickness: Array
    span: Array
    panel_breadth: Array
    yield_stress: Array
    stiffener_yield: Array

    def changed(self, wastage: Array, yield_factor: Array) -> "Element":
        def left(breadth: Array, thickness: Array) -> Array:
            return np.maximum(np.where(breadth > 0, thickness - wastage, 0), _GONE)

        return self._replace(
            plate_thickness=left(self.plate_width, self.plate_thickness),
            web_thickness=left(self.web_height, self.web_thickness),
            flange_thickness=left(self.flange_width, self.flange_thickness),
            yield_stress=yield_factor * self.yield_stress,
            stiffener_yield=yield_factor * self.stiffener_yield,
        )

    @property
    def is_gone(self) -> Array:
        return (
            np.maximum(self.plate_thickness, np.maximum(self.web_thickness, self.flange_thickness)) <= _GONE
        )


class Curve(NamedTuple):
    """All of an element's curve that does not depend on the strain. Forces are in N."""

    squash: Array  # the force at yield
    yield_strain: Array
    plate_area: Array
    plate_squash: Array
    stiffener_area: Array
    stiffener_squash: Array
    web_squash: Array  # of a flanged profile; else 0
    plate_stockiness: Array  # 1 / beta at yield
    web_stockiness: Array
    aspect: Array  # of a transversely framed plate; else 1
    twisting: Array  # the least elastic stress of the stiffener alone, over its yield stress
    thickness: Array
    height: Array
    first_moment: Array  # of the stiffener, about the back of the plate
    second_moment: Array
    euler: Array  # times an inertia, the column's buckling force
    unsheared: Array  # the most that it can be, since a web that has gone holds no flange
    stiffened: Array


def curve_of(element: Element, modulus: Array) -> Curve:
    e = element
    t, tw, bf, tf = e.plate_thickness, e.web_thickness, e.flange_width, e.flange_thickness
    hw = np.maximum(e.web_height, _GONE)
    plate, web, flange = e.plate_width * t, hw * tw, bf * tf
    stiffener = web + flange
    squash = plate * e.yield_stress + stiffener * e.stiffener_yield
    is_plate = e.kind == KINDS.index("plate")
    # A plate buckles over its shorter side.
    breadth = np.where(is_plate, np.minimum(e.span, e.panel_breadth), e.plate_width)
    stockiness = t / breadth * np.sqrt(modulus / e.yield_stress)
    twisting = torsional_stress(e, modulus)
    twisting = np.where(bf > 0, twisting, np.minimum(twisting, _flat_bar_stress(hw, tw)))
    web_centre, flange_centre = t + hw / 2, t + hw + tf / 2
    euler = np.pi**2 * modulus / e.span**2
    return Curve(
        squash=squash,
        yield_strain=squash / ((plate + stiffener) * modulus),
        plate_area=plate,
        plate_squash=plate * e.yield_stress,
        stiffener_area=stiffener,
        stiffener_squash=stiffener * e.stiffener_yield,
        web_squash=np.where(bf > 0, web * e.stiffener_yield, 0),
        plate_stockiness=np.where(e.kind == KINDS.index("corner"), 1 / _GONE, stockiness),
        web_stockiness=tw / hw * np.sqrt(modulus / e.stiffener_yield),
        aspect=np.where(is_plate, breadth / e.panel_breadth, 1),
        twisting=twisting / e.stiffener_yield,
        thickness=t,
        height=t + hw + tf,
        first_moment=web * web_centre + flange * flange_centre,
        second_moment=web * (web_centre**2 + hw**2 / 12) + flange * (flange_centre**2 + tf**2 / 12),
        euler=euler,
        unsheared=web * modulus / 2.6 + euler * plate * t**2 / 12,
        stiffened=e.kind == KINDS.index("stiffener"),
    )


def _flat_bar_stress(height: Array, thickness: Array) -> Array:
    return 160000 * (thickness / height) ** 2


def torsional_stress(e: Element, modulus: Array) -> Array:
    """The elastic stress at which a stiffener trips, in the number of half waves that makes it least."""
    t, tw, bf, tf = e.plate_thickness, e.web_thickness, e.flange_width, e.flange_thickness
    hw, flanged = np.maximum(e.web_height, _GONE), bf > 0
    web, flange, reach = hw * tw, bf * tf, hw + tf / 2
    polar = web * hw**2 / 3 + flange * reach**2
    torsion = (tw**3 * np.maximum(hw - 0.63 * tw, 0) + tf**3 * np.maximum(bf - 0.63 * tf, 0)) / 3
    offset = (flange * bf**2 + web * tw**2) / 3 - (flange * bf + web * tw) ** 2 / (4 * (web + flange))
    angle = (flange**3 + web**3) / 36 + reach**2 * offset
    tee = bf**3 * tf * reach**2 / 12
    warping = np.where(flanged, np.where(e.profile == PROFILES.index("angle"), angle, tee), web**3 / 36)
    spring = 1 / (3 * e.plate_width / t**3 + np.where(flanged, 2 * hw / tw**3, 0))

    def in_half_waves(count: Array) -> Array:
        squared = (count * np.pi / e.span) ** 2
        return squared * warping + spring / squared

    fewer = np.maximum(np.floor(e.span / np.pi * np.sqrt(np.sqrt(spring / warping))), 1)
    return modulus / polar * (np.minimum(in_half_waves(fewer), in_half_waves(fewer + 1)) + torsion / 2.6)


def _effective(stockiness: Array) -> Array:
    """The share of a plate's breadth that works, from 1 / beta."""
    return np.where(stockiness < 0.8, stockiness * (2.25 - 1.25 * stockiness), 1)


def _critical(elastic: Array) -> Array:
    """Johnson and Ostenfeld's correction. Both stresses are shares of the yield stress."""
    return np.where(elastic <= 0.5, elastic, 1 - 0.25 / elastic)


def buckling_forces(c: Curve, strain: Array) -> tuple[Array, Array, Array, Array]:
    """The force as a beam-column, in torsional and web buckling, and as a plate, before the edge function.

    A flat bar's web buckling has the form of its torsional buckling, so the lesser counts as that.
    """
    inverse = 1 / np.maximum(strain, _LEAST_STRAIN)
    root = np.sqrt(inverse)
    stockiness = c.plate_stockiness * root
    share = _effective(stockiness)
    plating = share * c.plate_squash

    narrowed = np.minimum(stockiness, 1)
    area = narrowed * c.plate_area
    first = area * (c.thickness / 2) + c.first_moment
    centre = first / (area + c.stiffener_area)
    inertia = area * (c.thickness**2 / 3) + c.second_moment - first * centre
    below, above = narrowed * centre, c.height - centre
    yields = (below * c.plate_squash + above * c.stiffener_squash) / (
        below * c.plate_area + above * c.stiffener_area
    )
    squash = yields * (c.stiffener_area + share * c.plate_area)
    elastic = np.minimum(c.euler * inertia, c.unsheared) * inverse
    column = np.where(elastic <= 0.5 * squash, elastic, squash - 0.25 * squash * squash / elastic)

    torsional = plating + c.stiffener_squash * _critical(c.twisting * inverse)
    web = plating + c.stiffener_squash - c.web_squash * (1 - _effective(c.web_stockiness * root))
    framed = c.aspect * share + 0.1 * (1 - c.aspect) * (1 + stockiness**2) ** 2
    return column, torsional, web, c.stiffener_squash + c.plate_squash * np.minimum(framed, 1)


def force(c: Curve, strain: Array) -> Array:
    """The element's force. Shortening is positive, and `strain` is a share of that at yield."""
    column, torsional, web, plate = buckling_forces(c, strain)
    shortened = np.where(c.stiffened, np.minimum(np.minimum(column, torsional), web), plate)
    return np.clip(strain, -1, 1) * np.where(strain > 0, shortened, c.squash)


def buckling_mode(element: Element, modulus: float, strain: np.ndarray) -> np.ndarray:
    """The name of the curve that governs each element, shortened by so much."""
    curve = curve_of(element, modulus)
    flat_bar = _flat_bar_stress(np.maximum(element.web_height, _GONE), element.web_thickness)
    bar_buckles = (element.flange_width == 0) & (flat_bar < torsional_stress(element, modulus))
    least = np.argmin(buckling_forces(curve, strain)[:3], axis=0)
    names = np.array(["beam-column", "torsional", "web"])[np.where((least == 1) & bar_buckles, 2, least)]
    return np.char.add(np.where(curve.stiffened, names, "plate"), " buckling")
