"""Sections as arrays of numbers, many at once: their elastic properties, and their elements in collapse."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.formula.graph import Array
from sweep.ship.arrays import TINY

# Breadth and thickness of each part of a member.
PARTS = (
    ("plate_width", "plate_thickness"),
    ("web_height", "web_thickness"),
    ("flange_width", "flange_thickness"),
)
SCANTLINGS = tuple(name for part in PARTS for name in part)
STEEL_DENSITY = 7.85  # t/m³

# Wide enough for any metal girder, and narrow enough to catch another unit.
SPANS = (0.02, 50.0)  # m
YIELDS = (60.0, 2000.0)  # MPa
ELASTIC_MODULI = (4e4, 1e6)  # MPa

_ONE_LAYER = 0.2001  # of the depth: so thin a row needs only its two Gauss points
_FEW_ROWS = 20  # in a table with fewer, each holds so much of the steel that two points err by 0.5%
_LAYERS = 16  # over the whole depth, for a taller row
_TILE = 1024  # cases whose elements are laid out at a time, to stay in the cache


class Rows(NamedTuple):
    """Each column of a section's table with a line for each distinct section, and which one each case has."""

    columns: Mapping[str, np.ndarray]
    which: np.ndarray
    layers: np.ndarray  # into which each row's height is cut; 0 if it has none
    upward: np.ndarray  # the rows, roughly from keel to deck; the same for every section of a kind

    def less(self, lost: Array) -> "Rows":
        """With a loss for each row taken off its thicknesses."""
        thinned = {name: np.maximum(self.columns[name] - lost, 0) for _, name in PARTS}
        return self._replace(columns={**self.columns, **thinned})


class Elastic(NamedTuple):
    """Of both sides of the ship, in m. With nothing left, the axis is at mid-depth."""

    area: Array
    girth: Array
    axis: Array
    inertia: Array
    keel: Array
    deck: Array

    @classmethod
    def of(cls, area: Array, girth: Array, moments: list[Array], keel: Array, deck: Array) -> "Elastic":
        """From the load-carrying area, and its first and second moments about mid-depth."""
        offset = moments[1] / (moments[0] + TINY**2)
        return cls(area, girth, (keel + deck) / 2 + offset, moments[2] - moments[1] * offset, keel, deck)

    @property
    def deck_modulus(self) -> Array:
        return self.inertia / (self.deck - self.axis + TINY)

    @property
    def keel_modulus(self) -> Array:
        return self.inertia / (self.axis - self.keel + TINY)


def layers_of(share_of_depth: np.ndarray) -> np.ndarray:
    many = 2 * np.ceil(_LAYERS / 2 * share_of_depth - 1e-9)
    thin = _ONE_LAYER if len(share_of_depth) >= _FEW_ROWS else 0
    return np.where(share_of_depth > thin, many, share_of_depth > 0).astype(np.intp)


def levers(height: np.ndarray, extent: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """What a row's area is multiplied by, for the area and for its first and second moments."""
    return 1.0, height, height**2 + extent**2 / 12


def areas(columns: Mapping[str, np.ndarray], wastage: Array = 0) -> np.ndarray:
    """Of each row, on both sides, in m²."""
    return 2e-6 * columns["count"] * sum(columns[b] * np.maximum(columns[t] - wastage, 0) for b, t in PARTS)


def elastic(rows: Rows, wastage: Array) -> Elastic:
    """`wastage` has a line for each case, and a column for each row."""
    names = ("z", "z_extent", "count", "effectiveness", *SCANTLINGS)
    c = {name: rows.columns[name][rows.which] for name in names}
    area, carrying = areas(c, wastage), c["effectiveness"] > 0
    keel = np.where(carrying, c["z"] - c["z_extent"] / 2, np.inf).min(1)
    deck = np.where(carrying, c["z"] + c["z_extent"] / 2, -np.inf).max(1)
    height = c["z"] - (keel + deck)[:, None] / 2
    moments = [(c["effectiveness"] * area * lever).sum(1) for lever in levers(height, c["z_extent"])]
    girth = 4e-3 * (c["count"] * sum(c[breadth] for breadth, _ in PARTS)).sum(1)
    return Elastic.of(area.sum(1), girth, moments, keel, deck)


class Elements:
    """Rows as Smith's method takes them. One that has a height is cut into layers of two Gauss points."""

    def __init__(self, rows: Rows, hogging: bool) -> None:
        from sweep.ship.strength.collapse.peak import padded  # LLVM loads only for those who need it

        self.order = rows.upward[::-1] if hogging else rows.upward
        pieces = np.maximum(2 * rows.layers, 1)[self.order]
        self.starts = np.cumsum(pieces) - pieces
        self.size = int(pieces.sum())
        element = padded(self.size)
        place = np.repeat(np.arange(len(pieces)), pieces)[element]
        self.row = self.order[place]
        layer, upper = np.divmod(element - self.starts[place], 2)
        offset = (layer + 0.5 + (upper - 0.5) / np.sqrt(3)) / np.maximum(rows.layers, 1)[self.row] - 0.5
        share = (np.arange(len(element)) < self.size) / pieces[place]
        self.which, self.sign = rows.which, -1 if hogging else 1
        c = self.columns = {name: values[:, self.row] for name, values in rows.columns.items()}
        c["z"] = self.sign * c["z"] + offset * c["z_extent"]
        c["count"] = 2 * share * c["count"] * c["effectiveness"]

    def given(self, cases: slice, yield_stress: Array, span: Array, **by_row: Array) -> dict[str, np.ndarray]:
        """For `peak`. `by_row` may hold the wastage and the factors on forces, a line for each case."""
        shared = len(self.columns["z"]) == 1
        c = {name: values if shared else values[self.which[cases]] for name, values in self.columns.items()}
        for name, value in (("yield_stress", yield_stress), ("span", span)):
            if (bare := np.isnan(c[name])).any():
                value = _of(cases, value)
                c[name] = np.where(bare, value[:1] if (value == value[0]).all() else value, c[name])
        c["stiffener_yield"] = np.where(
            np.isnan(c["stiffener_yield"]), c["yield_stress"], c["stiffener_yield"]
        )
        c["span"] = 1000 * c["span"]
        for name, value in {"wastage": 0.0, "in_compression": 1.0, "in_tension": 1.0, **by_row}.items():
            c[name] = value[cases][:, self.row] if np.ndim(value) else np.full((1, len(self.row)), value)
        return c


def _of(cases: slice, value: Array) -> np.ndarray:
    return np.reshape(value[cases] if np.ndim(value) else value, (-1, 1))


def collapse(
    rows: Rows,
    hogging: bool,
    yield_stress: Array = np.nan,
    span: Array = np.nan,
    modulus: Array = 206000,
    yield_factor: Array = 1,
    *,
    slopes: bool = False,
    rough: bool = False,
    **by_row: Array,
) -> np.ndarray:
    """For each case, the ultimate moment; with `slopes`, also by the yield factor and each row's wastage."""
    from sweep.ship.strength.collapse.peak import peak

    elements, count = Elements(rows, hogging), len(rows.which)
    out = np.empty((count, 2 + len(rows.layers) if slopes else 1))
    for start in range(0, count, _TILE):
        cases = slice(start, min(start + _TILE, count))
        given = elements.given(cases, yield_stress, span, **by_row)
        steel = _of(cases, modulus)[:, 0], np.maximum(_of(cases, yield_factor)[:, 0], TINY)
        found = peak(given, cases.stop - start, *steel, slopes=slopes, rough=rough)
        out[cases, 0] = found.moment
        if slopes:
            out[cases, 1] = found.by_yield
            out[cases, 2 + elements.order] = np.add.reduceat(found.by_wastage, elements.starts, axis=1)
    return out
