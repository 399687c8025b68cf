"""Raising the deck and bottom until the hull girder is strong enough.

One number, the growth, sizes a section. The deck's net plating is 1 + growth times what local strength
needs, and the bottom grows only as far as keeps the neutral axis down. So every requirement is a root in one
unknown, and sizes are continuous in all the arguments.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array
from sweep.reliability.roots import find_roots
from sweep.ship.loads.bending_moments import minimum_modulus
from sweep.ship.sections.design.layouts import Strake
from sweep.ship.sections.design.scantlings import AXIS, material_factor
from sweep.ship.sections.rows import PARTS, Rows, collapse, levers

NET_SHARE = 0.5  # of the corrosion addition, off for the hull girder's checks
_NET_RULE = 0.9  # the least net modulus and inertia, over the gross
_STIFFENER_GROWTH = 0.5  # of the plating's
_THICKEST = 150  # mm of net deck plating
_THINNEST = -0.6  # the growth of the lightest ship that a known modulus may describe
_MARGIN = 1e-9  # over each need, so that rounding never leaves one unmet
_TOLERANCE = 1e-11  # so that a design can be differenced


class Needs(NamedTuple):
    """For each ship. A `known_modulus` above zero takes the place of all the rest."""

    gross_modulus: np.ndarray
    gross_inertia: np.ndarray
    sagging: np.ndarray
    hogging: np.ndarray
    known_modulus: np.ndarray


def rule_minima(
    length: Array, breadth: Array, block_coefficient: Array, yield_stress: Array
) -> dict[str, Array]:
    """The least modulus in m³ and inertia in m⁴, gross and net. The rules take Cb as 0.6 at least."""
    mild = minimum_modulus(length, breadth, np.maximum(block_coefficient, 0.6))
    gross = {"modulus": material_factor(yield_stress) * mild, "inertia": 0.03 * length * mild}
    return gross | {f"net {name}": _NET_RULE * value for name, value in gross.items()}


class Girder:
    """Sections of local net scantlings, with their corrosion additions, at any growth."""

    def __init__(
        self, net: dict[str, np.ndarray], additions: np.ndarray, strakes: list[Strake], upward: np.ndarray
    ) -> None:
        self.net, self.additions, self.upward = net, additions, upward
        self.with_deck, self.with_bottom = np.transpose([(s.with_deck, s.with_bottom) for s in strakes])
        self.layers = np.where((net["z_extent"] > 0).any(0), 1, 0)
        self.depth = (net["z"] + net["z_extent"] / 2).max(1)
        plate, web, flange = (2e-6 * net["count"] * net[b] * net[t] for b, t in PARTS)
        growing = plate + _STIFFENER_GROWTH * (web + flange)
        added = 2e-6 * net["count"] * additions * sum(net[breadth] for breadth, _ in PARTS)
        steel = (plate + web + flange, added, growing * self.with_deck, growing * self.with_bottom)
        # Area and its moments about the highest axis allowed: by part, power and ship.
        arms = levers(net["z"] - AXIS * self.depth[:, None], net["z_extent"])
        self._moments = np.array([[(part * arm).sum(1) for arm in arms] for part in steel])

    def _shares(self, ships: np.ndarray, growth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of all the net steel, and of the deck's and bottom's growth. A negative growth thins everything."""
        local, added, deck, bottom = self._moments[:, 1, ships]
        whole, raised = 1 + np.minimum(growth, 0), np.maximum(growth, 0)
        excess = raised * deck + np.minimum(local + NET_SHARE * added, 0)
        return whole, raised, np.maximum(-excess / bottom, 0)

    def bending(self, ships: np.ndarray, growth: np.ndarray, share_off: float) -> tuple[np.ndarray, ...]:
        """Inertia, and the moduli at the deck and the keel."""
        local, added, deck, bottom = self._moments[:, :, ships]
        whole, raised, lowered = self._shares(ships, growth)
        area, first, second = whole * local + (1 - share_off) * added + raised * deck + lowered * bottom
        inertia, axis = second - first**2 / area, AXIS * self.depth[ships] + first / area
        return inertia, inertia / (self.depth[ships] - axis), inertia / axis

    def rows(self, ships: np.ndarray, growth: np.ndarray, share_off: float) -> Rows:
        whole, raised, lowered = (share[:, None] for share in self._shares(ships, growth))
        grown = raised * self.with_deck + lowered * self.with_bottom
        columns = {name: values[ships] for name, values in self.net.items()}
        for (breadth, thickness), rate in zip(PARTS, (1, _STIFFENER_GROWTH, _STIFFENER_GROWTH), strict=True):
            added = (1 - share_off) * self.additions[ships] * (columns[breadth] > 0)
            columns[thickness] = columns[thickness] * (whole + rate * grown) + added
        return Rows(columns, np.arange(len(ships)), self.layers, self.upward)

    def growth_for(self, needs: Needs) -> np.ndarray:
        """The least that meets the needs, or NaN."""

        def by_rule(ships: np.ndarray, growth: np.ndarray) -> np.ndarray:
            ratios = []
            for share_off, part in ((0, 1), (NET_SHARE, _NET_RULE)):
                inertia, *moduli = self.bending(ships, growth, share_off)
                ratios += [inertia / (part * needs.gross_inertia[ships])]
                ratios += [modulus / (part * needs.gross_modulus[ships]) for modulus in moduli]
            return np.min(ratios, axis=0)

        def as_known(ships: np.ndarray, growth: np.ndarray) -> np.ndarray:
            return self.bending(ships, growth, 0)[1] / needs.known_modulus[ships]

        def in_collapse(hogging: bool, moment: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
            return lambda ships, at: collapse(self.rows(ships, at, NET_SHARE), hogging)[:, 0] / moment[ships]

        known = needs.known_modulus > 0
        growth = np.where(known, _THINNEST, 0.0)
        self._raise(growth, known, as_known)
        growth[growth == _THINNEST] = np.nan
        self._raise(growth, ~known & (needs.gross_modulus > 0), by_rule)
        for hogging, moment in ((False, needs.sagging), (True, needs.hogging)):
            self._raise(growth, ~known & (moment > 0), in_collapse(hogging, moment))
        thickest = self.net["plate_thickness"][:, np.argmax(self.with_deck)] * (1 + growth)
        return np.where(thickest <= _THICKEST, growth, np.nan)

    @staticmethod
    def _raise(growth: np.ndarray, among: np.ndarray, ratio: Callable[..., np.ndarray]) -> None:
        """Where the ratio of what a ship has to what it needs is under 1, raise its growth until it is 1."""
        ships = np.flatnonzero(among & ~np.isnan(growth))
        if len(ships):
            ships = ships[ratio(ships, growth[ships]) < 1]
        if len(ships):
            before = growth[ships]

            def excess(some: np.ndarray, more: np.ndarray) -> np.ndarray:
                return ratio(ships[some], before[some] + more) - 1 - _MARGIN

            growth[ships] += find_roots(excess, np.full(len(ships), 0.5), 0, _THICKEST / 5, _TOLERANCE)
