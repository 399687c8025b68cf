"""Net plates and stiffeners for the pressure on them, and the least sizes. The formulas are assumptions.

They have the form of the Common Structural Rules' local requirements. Sizes are in mm.
"""

import numpy as np

from sweep.formula.graph import Array
from sweep.ship.sections.design.layouts import Ship, Strake
from sweep.ship.strength.collapse.curves import KINDS

AXIS = 0.45
"""The highest that the neutral axis may lie, as a share of the depth. The bottom's stress is then at most 82%
of the deck's, which leaves room for the double bottom's own bending."""

_BRACKETED = 0.85  # of the span is left to bend between the brackets
_LONGEST_PLATE = 100  # breadth over thickness, in mild steel
_SHALLOWEST_WEB = 14  # span over height, where the hull girder's stress is highest
_WEB_STEPS = 12  # each cuts the error in a web's height at least fourfold


def material_factor(yield_stress: Array) -> Array:
    """The rules' k, with straight lines between the grades."""
    return np.interp(yield_stress, (235, 315, 355, 390), (1, 0.78, 0.72, 0.68))


def _tee(height: Array) -> tuple[Array, Array, Array]:
    """The web's thickness, and the flange's width and thickness, in one family of tees."""
    return 5 + height / 110, 30 + 0.24 * height, 5 + 0.028 * height


def _bending(spacing: Array, thickness: Array, height: Array) -> tuple[Array, Array]:
    """The centroid's distance from the middle of the plate, and the modulus at the flange in mm³."""
    web_thickness, flange_width, flange_thickness = _tee(height)
    web, flange = height * web_thickness, flange_width * flange_thickness
    first = (web / 2 + flange) * height
    centre = first / (spacing * thickness + web + flange)
    return centre, ((web / 3 + flange) * height**2 - first * centre) / (height - centre)


def local_scantlings(
    strakes: list[Strake], ship: Ship, yield_stress: np.ndarray, spacing: np.ndarray, span: np.ndarray
) -> tuple[dict[str, np.ndarray], list[tuple[str, Strake]]]:
    """The columns of a section's table, net, with a line for each ship; and each row's name and strake.

    A strake with hard corners has a second row for them, drawn at its outer end.
    """
    named = [(strake.name, strake) for strake in strakes]
    at_corners = [at for at, strake in enumerate(strakes) if strake.corners is not None]
    for at in reversed(at_corners):
        named.insert(at + 1, (f"{strakes[at].name} corners", strakes[at]._replace(kind="corner")))
    rows = [strake for _, strake in named]

    def each(values: list[Array]) -> np.ndarray:
        table = np.empty((len(spacing), len(rows)))
        for at, value in enumerate(values):
            table[:, at] = 0 if value is None else value
        return table

    y0, z0, y1, z1 = (each([(*row.start, *row.end)[at] for row in rows]) for at in range(4))
    pressure, corners = each([row.pressure for row in rows]), each([row.corners for row in rows])
    kind = each([KINDS.index(row.kind) for row in rows])
    stiffened, framed = kind == KINDS.index("stiffener"), kind == KINDS.index("plate")
    length, depth, steel, s = (value[:, None] for value in (ship.length, ship.depth, yield_stress, spacing))
    span = span[:, None] * np.array([row.span_share for row in rows])

    # The hull girder's stress at the rule's limit, as a share of yield, leaves less for local bending.
    lever = abs((z0 + z1) / (2 * depth) - AXIS) / (1 - AXIS)
    usage = lever * 190 / (material_factor(steel) * steel)
    ruled = np.minimum(length, 300)
    least = np.where([row.zone.outer for row in rows], 5.5 + 0.03 * ruled, 4.5 + 0.02 * ruled)
    least = np.maximum(least, s / _LONGEST_PLATE * np.sqrt(steel / 235))
    permitted = steel * np.minimum(1.05 - np.where(framed, 1, 0.5) * usage, 0.95)
    thickness = np.maximum(0.0158 * s * np.sqrt(pressure / permitted), least)

    needed = 1e3 * pressure * s * (_BRACKETED * span) ** 2 / (12 * steel * np.minimum(1 - usage, 0.9))
    shallowest = np.maximum(1000 * span / _SHALLOWEST_WEB * (0.6 + 0.4 * lever), 100)
    height = shallowest
    for _ in range(_WEB_STEPS):
        height = np.maximum(height * np.cbrt(needed / _bending(s, thickness, height)[1]), shallowest)

    girth = np.hypot(y1 - y0, z1 - z0)
    hard = np.minimum(corners * s / 1000, girth / 2)
    is_corners = (corners > 0) & ~stiffened
    y0, y1 = np.where(is_corners, y1 - hard, y0), np.where(stiffened, y1 - hard, y1)
    girth = np.where(is_corners, hard, girth - hard) * each([row.plates for row in rows])
    inward = np.where([row.stiffened_below for row in rows], -1e-3, 1e-3) * (stiffened & (z0 == z1))
    parts = ("web_height", "web_thickness", "flange_width", "flange_thickness")
    columns = {
        "y": (y0 + y1) / 2,
        "z": (z0 + z1) / 2 + inward * _bending(s, thickness, height)[0],
        "y_extent": y1 - y0,
        "z_extent": z1 - z0,
        "count": 1000 * girth / s,
        "plate_width": each([spacing] * len(rows)),
        "plate_thickness": thickness,
        **{name: size * stiffened for name, size in zip(parts, (height, *_tee(height)), strict=True)},
        "kind": kind,
        "span": np.where(framed, s / 1000, span),
        "panel_breadth": np.where(framed, 1000 * each([row.panel_breadth for row in rows]), s),
        **dict.fromkeys(("yield_stress", "stiffener_yield"), each([yield_stress] * len(rows))),
        "profile": np.zeros(kind.shape),
        "effectiveness": np.ones(kind.shape),
    }
    return columns, named
