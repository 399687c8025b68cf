"""What a simulation needs to know of a section: its members' sizes, places and statistics of corrosion."""

from __future__ import annotations

import functools
import hashlib

import numpy as np

from sweep.errors import InputError
from sweep.ship.ageing import corrosion_statistics as published
from sweep.ship.sections.calls import Source, by_row
from sweep.ship.sections.rows import PARTS, SCANTLINGS, STEEL_DENSITY, areas, elastic
from sweep.ship.sections.section import Section
from sweep.ship.sections.table import REGIONS, Members

STATISTICS = {
    "rate_mean": ("corrosion_class", published.corrosion_rate_mean),
    "rate_cov": ("corrosion_class", published.corrosion_rate_cov),
    "coating_mean": ("coating_class", published.coating_life_mean),
    "coating_cov": ("coating_class", published.coating_life_cov),
}


def _statistics(members: Source) -> np.ndarray:
    """A line for each member: the table's own, or else the published ones for its classes."""
    columns = {
        name: np.array(members.values(name) if name in members else look_up(members.values(classes)))
        for name, (classes, look_up) in STATISTICS.items()
    }
    if isinstance(members, Members):
        for name, most in (("rate_cov", 7), ("coating_cov", 1)):
            members.check(name, columns[name] <= most, f"at most {most}")
    return np.transpose(list(columns.values()))


class Hull:
    """One section, with a row for each member. Steel that it has already lost was never there.

    Equal sections are equal.
    """

    def __init__(
        self, members: Source, arguments: tuple[float, ...] = (), lost: np.ndarray | float = 0
    ) -> None:
        self.rows, regions = members.rows(np.array([arguments])).less(lost), members.regions()
        own = {name: values[0] for name, values in self.rows.columns.items()}
        self.scantlings = {name: own[name][:, None] for name in SCANTLINGS}
        self.count = 2 * own["count"]
        self.in_region = regions == np.arange(len(REGIONS))[:, None]
        self.carrying = self.count * own["effectiveness"]
        thicknesses = np.array([own[name] for _, name in PARTS])
        self.thinnest = np.where(thicknesses > 0, thicknesses, np.inf).min(0)[:, None]
        self.tonnes = STEEL_DENSITY * areas(own)
        bending = elastic(self.rows, 0)
        self.unit_stress = (own["effectiveness"] * abs(own["z"] - bending.axis) / bending.inertia)[:, None]

        # Each flange acts at its centroid.
        weights = self.in_region * own["effectiveness"] * self.tonnes
        deck, _, bottom, inner = weights @ own["z"] / np.maximum(weights.sum(1), 1e-300)
        self.depth, self.double_bottom = deck - bottom, inner - bottom if weights[3].any() else 0.0
        self.statistics = _statistics(members)
        self._key = b"".join(part.tobytes() for part in (*own.values(), regions, self.statistics))

    @property
    def is_upright(self) -> bool:
        return bool(0 <= self.double_bottom < self.depth)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hull) and self._key == other._key


class Plan:
    """A section apart from its arguments, which may differ from case to case. Equal plans are equal."""

    def __init__(self, section: Section) -> None:
        members = self.members = section.members
        self._groups = tuple(tuple(rows.tolist()) for rows, _ in section.groups)
        parts = (members.identity, self._groups, members.regions().tolist(), _statistics(members).tolist())
        self.identity = hashlib.sha256(repr(parts).encode()).hexdigest()
        if isinstance(members, Members) and not Hull(members).is_upright:
            raise InputError(
                "the deck must lie above the inner bottom, and that above the bottom. Check z and region."
            )
        self.hull = functools.lru_cache(maxsize=64)(self._hull)

    def _hull(self, arguments: tuple[float, ...]) -> Hull | None:
        """None where the section is impossible, or a flange of it is gone."""
        count = len(self.members.arguments)
        lost = by_row(self._groups, np.array([arguments[count:]]), self.members.size)
        with np.errstate(all="ignore"):
            hull = Hull(self.members, arguments[:count], lost)
        return hull if hull.is_upright else None

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.identity == other.identity
