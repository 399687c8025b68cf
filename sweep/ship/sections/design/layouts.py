"""Where the plating of a tanker and of a bulk carrier lies, on one side of the ship, and what presses on it.

The proportions are assumptions, near those of ships in service. Lengths are in m and pressures in kPa.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array
from sweep.ship.loads.bending_moments import wave_coefficient

Point = tuple[Array, Array]  # from the centreline, and above the keel

_SEA_WATER = 10.05  # kPa for each m of head
_MOTION = 1.3  # on a head in a tank or hold, for the ship's vertical acceleration
_VENT = 25  # the overpressure in a tank
_ORE = 1.7  # the head of ore in alternate holds, in draughts of sea water
_LIGHT_DRAUGHT = 0.35  # of the full one


class Ship(NamedTuple):
    length: Array
    breadth: Array
    depth: Array
    draught: Array

    @property
    def double_bottom(self) -> Array:
        return np.minimum(0.7 + 0.04 * self.breadth, 0.2 * self.depth)

    @property
    def bilge(self) -> Array:
        """Its radius."""
        return 0.8 * self.double_bottom

    def tank(self, z: Array) -> Array:
        return _VENT + _MOTION * _SEA_WATER * (self.depth - z)

    def shell(self, z: Array) -> Array:
        """The sea with its waves from outside, or ballast from inside at a light draught."""
        waves = 3.5 * wave_coefficient(self.length) * (1 + np.minimum(z / self.draught, 1))
        head = _SEA_WATER * (self.draught - z)
        ballast = self.tank(z) - _SEA_WATER * np.maximum(_LIGHT_DRAUGHT * self.draught - z, 0)
        return np.maximum(waves + np.maximum(head, head / 2), ballast)


class Zone(NamedTuple):
    """What members in one kind of place share. The classes are SSC-427's."""

    region: str
    corrosion_class: int
    coating_class: int
    addition: float  # mm, for corrosion on both faces
    outer: bool = False  # shell and inner bottom, whose least thickness is greater


class Strake(NamedTuple):
    """A flat band of plating from one point to another, stiffened alike."""

    name: str
    zone: Zone
    start: Point
    end: Point
    pressure: Array = 0
    kind: str = "stiffener"
    plates: Array = 1  # how much plating for each m from start to end: a half on the centreline
    corners: Array | None = None  # the spacings of a level strake that are hard corners
    stiffened_below: bool = False
    span_share: float = 1
    panel_breadth: Array | None = None
    with_deck: float = 0  # how far it thickens with the deck
    with_bottom: float = 0


def _wall(
    name: str, zone: Zone, start: Point, end: Point, count: int, pressure: Callable[[Array], Array]
) -> list[Strake]:
    """Strakes from the lower point to the upper, each sized for the pressure at its foot."""
    points = [
        tuple(a + (b - a) * at / count for a, b in zip(start, end, strict=True)) for at in range(count + 1)
    ]
    return [
        Strake(f"{name} {number}", zone, (y0, z0), (y1, z1), pressure(z0))
        for number, ((y0, z0), (y1, z1)) in enumerate(itertools.pairwise(points), 1)
    ]


def _tapered(wall: list[Strake], share: float) -> list[Strake]:
    """The top strake thickens with the deck."""
    return [*wall[:-1], wall[-1]._replace(with_deck=share)]


_BOTTOM = Zone("bottom", 8, 5, 3.0, outer=True)
_GIRDER = Zone("side", 8, 5, 3.5)
_SHELL = Zone("side", 7, 5, 3.5, outer=True)
_TANK_WALL = Zone("side", 7, 5, 3.5)


def _double_bottom(
    ship: Ship, zone: Zone, load: Array, girders: list[Array], span_share: float
) -> list[Strake]:
    """The first girder is on the centreline, and the last under the hopper's foot."""
    half, height, radius, joints = ship.breadth / 2, ship.double_bottom, ship.bilge, len(girders)
    flat, turn = half - radius, np.pi / np.sqrt(8)  # a quarter circle, over its chord
    strakes = [
        Strake("inner bottom", zone, (0, height), (girders[-1], height), load, corners=joints - 1),
        Strake("bottom", _BOTTOM, (0, 0), (flat, 0), ship.shell(0), corners=joints - 0.5, with_bottom=1),
        Strake("bilge", _BOTTOM, (flat, 0), (half, radius), ship.shell(0), "corner", turn, with_bottom=1),
        Strake("centre girder", _GIRDER, (0, 0), (0, height), plates=0.5),
        *(Strake(f"side girder {at}", _GIRDER, (y, 0), (y, height)) for at, y in enumerate(girders[1:], 1)),
    ]
    strakes[0] = strakes[0]._replace(stiffened_below=True)
    return [strake._replace(span_share=span_share) for strake in strakes]


def tanker(ship: Ship) -> list[Strake]:
    """A double hull. One bulkhead on the centreline blends into two as the breadth grows from 48 to 56 m."""
    half, depth, floor = ship.breadth / 2, ship.depth, ship.double_bottom
    inner, hopper = half - 0.55 - 0.047 * ship.breadth, 0.16 * depth
    blend = np.clip((ship.breadth - 48) / 8, 0, 1)
    blend = blend * blend * (3 - 2 * blend)
    bulkheads, place, knuckle = 0.5 + 0.5 * blend, 0.19 * ship.breadth * blend, floor + hopper
    deck = Strake("deck", Zone("deck", 2, 6, 4.0), (0, depth), (half, depth), ship.shell(depth), with_deck=1)
    bulkhead = _wall("bulkhead", Zone("side", 3, 6, 2.5), (place, floor), (place, depth), 5, ship.tank)
    stringers = [knuckle + (depth - knuckle) * at / 3 for at in range(3)]
    girders = [0, 0.19 * ship.breadth, inner - hopper]
    return [
        deck._replace(corners=1.5 + bulkheads, stiffened_below=True),
        *_tapered(_wall("side shell", _SHELL, (half, ship.bilge), (half, depth), 5, ship.shell), 0.2),
        *_tapered(_wall("inner side", _TANK_WALL, (inner, knuckle), (inner, depth), 4, ship.tank), 0.5),
        *(strake._replace(plates=bulkheads) for strake in _tapered(bulkhead, 0.5)),
        *(
            Strake(f"stringer {at}", _TANK_WALL, (inner, z), (half, z), stiffened_below=True)
            for at, z in enumerate(stringers, 1)
        ),
        Strake("hopper", _SHELL, (inner - hopper, floor), (inner, knuckle), ship.tank(floor)),
        *_double_bottom(ship, Zone("inner_bottom", 8, 5, 4.0, outer=True), ship.tank(floor), girders, 1),
    ]


def bulk_carrier(ship: Ship) -> list[Strake]:
    """A single side on transverse frames, between hopper and topside tanks. Floors are closer than webs."""
    half, depth, floor = ship.breadth / 2, ship.depth, ship.double_bottom
    hatch, hopper, topside, coaming = 0.47 * half, 0.2 * depth, 0.7 * depth, 0.96 * depth
    knuckle, foot = floor + hopper, half - hopper
    ore = np.maximum(_ORE * _MOTION * _SEA_WATER * ship.draught, ship.tank(floor))
    top, slope, hold = Zone("deck", 5, 5, 4.5), Zone("side", 5, 5, 4.0), Zone("side", 11, 4, 4.0, outer=True)
    deck = Strake("deck", top, (hatch, depth), (half, depth), ship.shell(depth), with_deck=1)
    framed = _wall("hold side", hold, (half, knuckle), (half, topside), 3, ship.shell)
    lower = _wall("hopper side", _SHELL, (half, ship.bilge), (half, knuckle), 2, ship.shell)
    girders = [foot * at / 3 for at in range(4)]
    return [
        deck._replace(corners=1, stiffened_below=True),
        Strake("hatch girder", top, (hatch, coaming), (hatch, depth), kind="corner", with_deck=0.7),
        *_tapered(_wall("topside slope", slope, (half, topside), (hatch, coaming), 2, ship.tank), 0.4),
        *_tapered(_wall("topside shell", _SHELL, (half, topside), (half, depth), 2, ship.shell), 0.35),
        *(strake._replace(kind="plate", panel_breadth=topside - knuckle) for strake in framed),
        *(strake._replace(span_share=0.6) for strake in lower),
        Strake(
            "hopper", Zone("side", 7, 5, 6.0, True), (foot, floor), (half, knuckle), 0.8 * ore, span_share=0.6
        ),
        *_double_bottom(ship, Zone("inner_bottom", 8, 5, 6.0, outer=True), ore, girders, 0.6),
    ]
