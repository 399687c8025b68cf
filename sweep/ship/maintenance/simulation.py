"""Sister ships followed from survey to survey as they corrode, crack and are repaired."""

from __future__ import annotations

import functools
import threading
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array, symbol
from sweep.formula.kernel import Kernel
from sweep.ship.ageing.corrosion_statistics import lognormal_quantile
from sweep.ship.ageing.fatigue import paris_crack_size
from sweep.ship.maintenance.care import cared_coating_life, cared_rate, events_before, exposure_since
from sweep.ship.maintenance.hull import Hull
from sweep.ship.maintenance.hull_strength import collapse_moments, cracks_kernel, forces_kernel
from sweep.ship.sections.calls import distinct_lines
from sweep.ship.sections.rows import collapse
from sweep.ship.strength.damage import critical_crack_size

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
    rate_care: float
    paik_mansour: float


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
            cared_rate(rate, rate_cov, policy.rate_care), rate_cov, self._scatter(0)[group]
        )
        life = cared_coating_life(life, life_cov, policy.care)
        self.coating_life = lognormal_quantile(life, life_cov, self._scatter(1)[group])

        self._steel = {"elastic_modulus": policy.elastic_modulus, **hull.scantlings}
        for name in ("yield_stress", "span"):
            own = hull.rows.columns[name].T
            self._steel[name] = np.where(np.isnan(own), getattr(policy, name), own)
        new = np.zeros((2, self.shape[0], 1))
        intact = self._run(forces_kernel(), new)
        self.as_built = self._moments(new)
        usage = policy.design_moment * hull.unit_stress * intact[0] / intact[1]
        # A member that is overloaded when intact has no critical size. Its crack still has to grow to matter.
        critical = critical_crack_size(hull.scantlings["plate_width"], usage, net_section=1)
        self.critical = np.maximum(critical, 10 * policy.initial_crack)
        self.paris = lognormal_quantile(policy.paris_constant, policy.paris_cov, self._scatter(2))

    def strengths(self, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Each ship's sagging and hogging strength on reaching an age, and its lowest so far."""
        surveys = self._until(age)
        now = self._moments(self._damage(*self._replay(surveys), age))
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

    def _run(self, kernel: Kernel, damage: np.ndarray) -> np.ndarray:
        return kernel({**self._steel, "wastage": damage[0], "crack": damage[1]}, damage.shape[1:])

    def _moments(self, damage: np.ndarray) -> np.ndarray:
        """Sagging and hogging strength by ship, from wastage and crack size by member and ship."""
        hull, policy = self.hull, self.policy
        if policy.paik_mansour:
            sums = np.einsum(
                "rm,qms->qrs", hull.in_region * hull.carrying, self._run(forces_kernel(), damage)
            )
            return collapse_moments(sums, hull.depth, hull.double_bottom)
        # Young ships are alike, and solved once.
        states, which = distinct_lines(damage.reshape(-1, damage.shape[2]).T)
        damage = states.T.reshape(2, self.shape[0], -1)
        by_row = {"wastage": damage[0].T}
        if damage[1].any():
            by_row["in_compression"], by_row["in_tension"] = (x.T for x in self._run(cracks_kernel(), damage))
        rows = hull.rows._replace(which=np.zeros(len(states), np.intp))
        steel = (policy.yield_stress, policy.span, policy.elastic_modulus)
        return np.array(
            [collapse(rows, hogging, *steel, rough=True, **by_row)[which, 0] for hogging in (False, True)]
        )

    def _survey(self, earlier: list[_Survey]) -> _Survey:
        policy, number = self.policy, len(earlier) + 1
        now = number * policy.survey_interval
        following = now + policy.survey_interval
        renewal, repair = self._replay(earlier)
        arrival = self._damage(renewal, repair, now)
        lowest = self._moments(arrival)
        forecast = self._damage(renewal, repair, following)
        wastage, crack = forecast if policy.look_ahead else arrival

        worn_seen, crack_seen = self._random(2 + number).random((2, *self.shape)) < policy.detection
        renewed = worn_seen & (wastage > policy.wastage_limit * self.hull.thinnest)
        cracked = crack > policy.crack_limit * self.critical
        repaired = cracked & crack_seen
        if policy.strength_floor > 0:
            fresh = self._damage(now, now, following)
            # Nobody plans for a crack that the survey missed.
            known = np.where([renewed, renewed | cracked], fresh, forecast)
            renewed |= self._regions_to_renew(known, fresh)
        repaired &= ~renewed
        return _Survey(
            np.packbits(renewed, axis=-1),
            np.packbits(repaired, axis=-1),
            np.minimum(lowest, earlier[-1].lowest) if earlier else lowest,
            (self.hull.tonnes * renewed.mean(1)).sum(),
            (self.hull.count * repaired.mean(1)).sum(),
        )

    def _regions_to_renew(self, damage: np.ndarray, fresh: np.ndarray) -> np.ndarray:
        """While a ship would arrive under the floor, renew the region that gains most for each tonne."""

        def shortfall(damage: np.ndarray) -> np.ndarray:
            return np.maximum(self.policy.strength_floor - self._moments(damage) / self.as_built, 0).sum(0)

        parts = _RENEWED_TOGETHER @ self.hull.in_region
        tonnes = parts @ self.hull.tonnes
        chosen, short = np.zeros((len(parts), self.shape[1]), bool), shortfall(damage)
        for _ in parts:
            after = np.full(chosen.shape, np.inf)
            for at, part in enumerate(parts):
                if len(ships := np.flatnonzero((short > 0) & ~chosen[at])):
                    renewed = parts.T @ chosen[:, ships] | part[:, None]
                    after[at, ships] = shortfall(np.where(renewed, fresh[:, :, ships], damage[:, :, ships]))
            ships = np.flatnonzero(short > 0)
            best = ((short - after) / tonnes[:, None]).argmax(0)[ships]
            chosen[best, ships], short[ships] = True, after[best, ships]
        return parts.T @ chosen
