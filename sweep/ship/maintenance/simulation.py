"""Sister ships followed from survey to survey as they corrode, crack and are repaired."""

from __future__ import annotations

import functools
import threading
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, symbol
from sweep.formula.kernel import Kernel
from sweep.ship.ageing import corrosion_statistics as statistics
from sweep.ship.ageing.corrosion_statistics import lognormal_quantile
from sweep.ship.ageing.fatigue import paris_crack_size
from sweep.ship.maintenance.care import cared_coating_life, cared_rate, events_before, exposure_since
from sweep.ship.maintenance.hull_strength import collapse_moments, forces_kernel
from sweep.ship.sections.properties import neutral_axis, section_inertia
from sweep.ship.sections.rows import SCANTLINGS
from sweep.ship.sections.table import REGIONS, Members
from sweep.ship.strength.damage import critical_crack_size

STEEL_DENSITY = 7.85  # t/m³
_RENEWED_TOGETHER = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]], bool)  # deck, sides, double bottom
_BROKEN = 1e6  # mm of crack


class Policy(NamedTuple):
    """The arguments of `simulated_fleet`."""

    yield_stress: float
    span: float
    elastic_modulus: float
    care: float
    exponent: float
    recoat_interval: float
    survey_interval: float
    detection: float
    wastage_limit: float
    look_ahead: float
    strength_floor: float
    moment_range: float
    cycles: float
    crack_start: float
    initial_crack: float
    paris_constant: float
    paris_cov: float
    paris_exponent: float
    design_moment: float
    crack_limit: float
    ships: float
    seed: float


class Hull:
    """What the simulation needs of a section table, with a row for each member. Equal tables are equal."""

    def __init__(self, members: Members) -> None:
        regions = members.regions()
        self.scantlings = {name: members[name][:, None] for name in SCANTLINGS}
        self.count = 2 * members.count
        self.in_region = regions == np.arange(len(REGIONS))[:, None]
        self.carrying = self.count * members.effectiveness
        thicknesses = np.array([members[name] for name in SCANTLINGS[1::2]])
        self.thinnest = np.where(thicknesses > 0, thicknesses, np.inf).min(0)[:, None]
        area = 1e-6 * (thicknesses * [members[name] for name in SCANTLINGS[::2]]).sum(0)
        self.tonnes = STEEL_DENSITY * self.count * area
        lever = members.effectiveness * abs(members.z - neutral_axis(members.table))
        self.unit_stress = (lever / section_inertia(members.table))[:, None]

        # Each flange acts at its centroid.
        weights = self.in_region * self.carrying * area
        deck, _, bottom, inner = weights @ members.z / np.maximum(weights.sum(1), 1e-300)
        self.depth, self.double_bottom = deck - bottom, inner - bottom if weights[3].any() else 0.0
        if not 0 <= self.double_bottom < self.depth:
            raise InputError(
                "the deck must lie above the inner bottom, and that above the bottom. Check z and region."
            )

        self.statistics = np.transpose(
            [
                members.or_by_class("rate_mean", "corrosion_class", statistics.corrosion_rate_mean),
                members.or_by_class("rate_cov", "corrosion_class", statistics.corrosion_rate_cov),
                members.or_by_class("coating_mean", "coating_class", statistics.coating_life_mean),
                members.or_by_class("coating_cov", "coating_class", statistics.coating_life_cov),
            ]
        )
        for name, column, most in (("rate_cov", 1, 7), ("coating_cov", 3, 1)):
            members.check(name, self.statistics[:, column] <= most, f"at most {most}")
        parts = (members.z, self.count, self.carrying, regions, self.statistics, *self.scantlings.values())
        self._key = b"".join(part.tobytes() for part in parts)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hull) and self._key == other._key


@functools.cache
def _damage_kernel() -> Kernel:
    policy = Policy(*map(symbol, Policy._fields))  # type: ignore[arg-type]
    age, stress = symbol("age"), policy.moment_range * symbol("unit_stress")
    exposure = exposure_since(symbol("renewal"), age, symbol("coating_life"), policy.recoat_interval)
    cycles = policy.cycles * np.maximum(age - symbol("repair") - policy.crack_start, 0)
    crack = paris_crack_size(cycles, policy.initial_crack, stress, symbol("paris"), policy.paris_exponent)
    crack = np.where(cycles * stress > 0, np.where(crack > symbol("critical"), _BROKEN, crack), 0)
    return Kernel([symbol("rate") * exposure**policy.exponent, crack], compiled=True)


class _Survey(NamedTuple):
    """What was done, as packed bits by member and ship, and each ship's lowest strengths until then."""

    renewed: np.ndarray
    repaired: np.ndarray
    lowest: np.ndarray
    tonnes: float
    cracks: float


class Simulation:
    """The histories of `policy.ships` ships. They follow from the hull and the policy alone.

    Arrays have a row for each member and a column for each ship. The same seed gives every policy the same
    ships, so that differences between policies are not noise.
    """

    def __init__(self, hull: Hull, policy: Policy) -> None:
        self.hull, self.policy = hull, policy
        self.shape = (len(hull.count), int(policy.ships))
        self._surveys: list[_Survey] = []
        self._lock = threading.Lock()

        # Members with the same statistics are one group, and corrode alike.
        rate, rate_cov, life, life_cov = hull.statistics.T[:, :, None]
        group = np.unique(hull.statistics, return_inverse=True, axis=0)[1]
        self.rate = lognormal_quantile(
            cared_rate(rate, rate_cov, policy.care), rate_cov, self._scatter(0)[group]
        )
        life = cared_coating_life(life, life_cov, policy.care)
        self.coating_life = lognormal_quantile(life, life_cov, self._scatter(1)[group])

        everywhere = np.zeros((self.shape[0], 1))
        intact = self._forces(everywhere, everywhere)
        self.as_built = self._moments(self._sums(intact))
        usage = policy.design_moment * hull.unit_stress * intact[0] / intact[1]
        # A member that is overloaded when intact has no critical size. Its crack still has to grow to matter.
        critical = critical_crack_size(hull.scantlings["plate_width"], usage)
        self.critical = np.maximum(critical, 10 * policy.initial_crack)
        self.paris = lognormal_quantile(policy.paris_constant, policy.paris_cov, self._scatter(2))

    def strengths(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Each ship's sagging and hogging strength on reaching an age, and its lowest so far."""
        surveys = self._until(age)
        now = self._moments(self._sums(self._forces(*self._damage(*self._replay(surveys), age))))
        return now, np.minimum(now, surveys[-1].lowest) if surveys else now

    def work(self, age: float) -> np.ndarray:
        """A row for each survey before an age: the mean tonnes a metre renewed, and cracks repaired."""
        return np.reshape([(survey.tonnes, survey.cracks) for survey in self._until(age)], (-1, 2))

    def _scatter(self, stream: int) -> np.ndarray:
        """Standard normal numbers, as a Latin hypercube."""
        from scipy.special import ndtri

        scores = ndtri((np.arange(self.shape[1]) + 0.5) / self.shape[1])
        return self._random(stream).permuted(np.broadcast_to(scores, self.shape), axis=1)

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([int(self.policy.seed), stream])

    def _until(self, age: float) -> list[_Survey]:
        count = int(events_before(age, self.policy.survey_interval))
        with self._lock:
            while len(self._surveys) < count:
                self._surveys.append(self._survey(self._surveys))
        return self._surveys[:count]

    def _replay(self, surveys: list[_Survey]) -> tuple[np.ndarray, np.ndarray]:
        """The ages at which each member's steel was last new, and last free of cracks."""
        last = np.zeros((2, *self.shape))
        for number, survey in enumerate(surveys, 1):
            done = np.unpackbits([survey.renewed, survey.repaired], axis=-1, count=self.shape[1]).view(bool)
            np.copyto(last, number * self.policy.survey_interval, where=done)
        return last[0], last.max(0)

    def _damage(self, renewal: Array, repair: Array, age: float) -> np.ndarray:
        """Wastage and crack size, in mm."""
        drawn = {"rate": self.rate, "coating_life": self.coating_life, "paris": self.paris}
        members = {"unit_stress": self.hull.unit_stress, "critical": self.critical}
        values = {
            **self.policy._asdict(),
            **drawn,
            **members,
            "renewal": renewal,
            "repair": repair,
            "age": age,
        }
        return _damage_kernel()(values, self.shape)

    def _forces(self, wastage: np.ndarray, crack: np.ndarray) -> np.ndarray:
        values = {**self.policy._asdict(), **self.hull.scantlings, "wastage": wastage, "crack": crack}
        return forces_kernel()(values, wastage.shape)

    def _sums(self, forces: np.ndarray) -> np.ndarray:
        """By quantity, region and ship."""
        return np.einsum("rm,qms->qrs", self.hull.in_region * self.hull.carrying, forces)

    def _moments(self, sums: np.ndarray) -> np.ndarray:
        return collapse_moments(sums, self.hull.depth, self.hull.double_bottom)

    def _survey(self, earlier: list[_Survey]) -> _Survey:
        policy, number = self.policy, len(earlier) + 1
        now = number * policy.survey_interval
        following = now + policy.survey_interval
        renewal, repair = self._replay(earlier)
        arrival = self._damage(renewal, repair, now)
        lowest = self._moments(self._sums(self._forces(*arrival)))
        forecast = self._damage(renewal, repair, following)
        wastage, crack = forecast if policy.look_ahead else arrival

        worn_seen, crack_seen = self._random(2 + number).random((2, *self.shape)) < policy.detection
        renewed = worn_seen & (wastage > policy.wastage_limit * self.hull.thinnest)
        cracked = crack > policy.crack_limit * self.critical
        repaired = cracked & crack_seen
        if policy.strength_floor > 0:
            fresh = self._damage(now, now, following)
            # Nobody plans for a crack that the survey missed.
            known = (
                np.where(renewed, fresh[0], forecast[0]),
                np.where(renewed | cracked, fresh[1], forecast[1]),
            )
            renewed |= self._regions_to_renew(
                self._sums(self._forces(*known)), self._sums(self._forces(*fresh))
            )
        repaired &= ~renewed
        return _Survey(
            np.packbits(renewed, axis=-1),
            np.packbits(repaired, axis=-1),
            np.minimum(lowest, earlier[-1].lowest) if earlier else lowest,
            (self.hull.tonnes * renewed.mean(1)).sum(),
            (self.hull.count * repaired.mean(1)).sum(),
        )

    def _regions_to_renew(self, sums: np.ndarray, fresh: np.ndarray) -> np.ndarray:
        """While a ship would arrive under the floor, renew the region that gains most for each tonne."""

        def shortfall(sums: np.ndarray) -> np.ndarray:
            return np.maximum(self.policy.strength_floor - self._moments(sums) / self.as_built, 0).sum(0)

        tonnes = _RENEWED_TOGETHER @ (self.hull.in_region @ self.hull.tonnes)
        chosen = np.zeros((len(tonnes), self.shape[1]), bool)
        for _ in tonnes:
            short = shortfall(sums)
            gains = [short - shortfall(np.where(part[:, None], fresh, sums)) for part in _RENEWED_TOGETHER]
            best = np.where(chosen, -np.inf, gains / tonnes[:, None]).argmax(0)
            chosen[best, np.arange(self.shape[1])] |= short > 0
            sums = np.where(_RENEWED_TOGETHER.T @ chosen, fresh, sums)
        return self.hull.in_region.T @ (_RENEWED_TOGETHER.T @ chosen)
