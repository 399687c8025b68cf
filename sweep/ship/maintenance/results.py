"""The simulated fleet as study formulas see it: its strength, and the repairs that it needs."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.formula.derivative import monotone
from sweep.formula.graph import Array, Node, Whole, opaque, require
from sweep.ship.arrays import Columns, as_array, nonnegative, positive, within
from sweep.ship.maintenance.care import MOST_SURVEYS
from sweep.ship.maintenance.hull import Hull, Plan
from sweep.ship.maintenance.simulation import Policy, Simulation
from sweep.ship.sections.section import Section
from sweep.ship.sections.table import Members

__all__ = ["hogging_strength", "renewed_steel", "repaired_cracks", "sagging_strength", "simulated_fleet"]

# The normal scores at which the ranked strengths are read. They are closest among the weak ships.
_SCORES = np.r_[-4.5:-3.5:0.25, np.arange(-35, 0) / 10, 0:3.1:0.5]
_MOST_STATES = 5e6  # ships times rows of the table


@dataclass(frozen=True, eq=False)
class Fleet(Whole):
    plan: Plan
    arguments: tuple[Array, ...]  # the section's
    policy: Policy  # of arrays or nodes


def simulated_fleet(
    section: Section | Columns,
    yield_stress: Array | None = None,
    span: Array | None = None,
    *,
    elastic_modulus: Array = 207000,
    care: Array = 0,
    exponent: Array = 1,
    recoat_interval: Array = np.inf,
    survey_interval: Array = np.inf,
    detection: Array = 1,
    wastage_limit: Array = np.inf,
    look_ahead: Array = 1,
    strength_floor: Array = 0,
    moment_range: Array = 0,
    cycles: Array = 3.15e6,
    crack_start: Array = 5,
    initial_crack: Array = 1,
    paris_constant: Array = 4.349e-12,
    paris_cov: Array = 0.2,
    paris_exponent: Array = 3.07,
    design_moment: Array = 0,
    crack_limit: Array = np.inf,
    ships: Array = 2000,
    seed: Array = 0,
    rate_care: Array | None = None,
    paik_mansour: Array = 0,
) -> Fleet:
    """Sister ships built to a section, simulated as they corrode, crack, and are surveyed and repaired.

    The result is no number: pass it to `sagging_strength`, `hogging_strength`, `renewed_steel` and
    `repaired_cracks`. Each group of members draws a lognormal rate and coating life at the level of `care`.
    Every member cracks `crack_start` years after it was new, under `cycles` a year of `moment_range`, and
    breaks at the size that `design_moment` makes critical. A survey finds, with probability `detection`,
    a row wasted beyond the share `wastage_limit` of its thinnest part, or cracked beyond the share
    `crack_limit` of the critical size: now or, with `look_ahead=1`, by the next survey. It then renews the
    deck, sides or bottom until strength will stay above the share `strength_floor` of that as built.
    A `rate_care` takes the place of `care` for the rates: 0 lets care lengthen only the coatings' lives.
    Strength is by Smith's method, as in `ultimate_sagging`, or with `paik_mansour=1` by Paik and Mansour's
    formulas, which are far quicker and err high in sagging.

    Units: MPa, m, MN·m and years; cracks in mm; Paris's law as in `paris_crack_size`.
    Range: no argument may be random; at most 1,000 surveys; 100 ships or more, and 5e6 rows in all of them.
    Source: Bai (2006), chapters 5, 8 and 9, with the corrosion statistics of SSC-427.
    """
    given = dict(locals(), rate_care=care if rate_care is None else rate_care)
    # A table made for the first release may give a column such as `kind` another meaning.
    built = section if isinstance(section, Section) else Section.built(Members(section, lenient=True))
    for name in ("yield_stress", "span"):
        if given[name] is None:
            built.members.require_own(name)
            given[name] = 1  # read by no row
    return Fleet(Plan(built), built.arguments, Policy(*(as_array(given[name]) for name in Policy._fields)))


def _valid(plan: Plan, p: Policy, age: Array) -> Array:
    sizes = (p.yield_stress, p.span, p.elastic_modulus, p.initial_crack, p.paris_constant, p.paris_exponent)
    loads = (age, p.moment_range, p.cycles, p.paris_cov, p.design_moment, p.seed)
    return (
        positive(*sizes, p.recoat_interval, p.survey_interval)
        & nonnegative(*loads, p.crack_start, p.wastage_limit, p.crack_limit)
        & (sum(sizes) + sum(loads) < np.inf)
        & (age <= MOST_SURVEYS * p.survey_interval)
        & within(p.care, -1, 1)
        & within(p.rate_care, -1, 1)
        & within(p.exponent, 0.3, 1.5)
        & within(p.detection, 0, 1)
        & within(p.strength_floor, 0, 1)
        & within(p.ships, 100, _MOST_STATES / plan.members.size)
        & ((p.paik_mansour == 0) | (p.paik_mansour == 1))
    )


_simulation = functools.lru_cache(maxsize=8)(Simulation)


@functools.lru_cache(maxsize=2**14)
def _ranked(hull: Hull, policy: Policy, age: float) -> np.ndarray:
    """The strengths at `_SCORES`: now and lowest so far, in sagging and hogging, flattened."""
    from scipy.special import ndtr

    strengths = _simulation(hull, policy).strengths(age)
    return np.moveaxis(np.quantile(strengths, ndtr(_SCORES), axis=-1, method="hazen"), 0, -1).ravel()


def _strength_at(hull: Hull, policy: Policy, age: float, place: float) -> float:
    return _ranked(hull, policy, age)[int(place)]


@functools.lru_cache(maxsize=2**14)
def _work(hull: Hull, policy: Policy, age: float) -> np.ndarray:
    return _simulation(hull, policy).work(age)


def _present_value(amounts: np.ndarray, interval: float, discount: float) -> float:
    return (amounts * (1 + discount) ** (-interval * np.arange(1, len(amounts) + 1))).sum()


def _steel(hull: Hull, policy: Policy, age: float, discount: float) -> float:
    return _present_value(_work(hull, policy, age)[:, 0], policy.survey_interval, discount)


def _cracks(hull: Hull, policy: Policy, age: float, discount: float) -> float:
    return _present_value(_work(hull, policy, age)[:, 1], policy.survey_interval, discount)


@functools.lru_cache(maxsize=64)
def _reader(plan: Plan, read: Callable[[Hull, Policy, float, float], float]) -> Callable[..., Array]:
    """`read` as an elementwise function of the age, one more number, a policy and the section's arguments."""
    end = 2 + len(Policy._fields)

    def one(case: list[float]) -> float:
        hull = plan.hull(tuple(case[end:]))
        return np.nan if hull is None else read(hull, Policy(*case[2:end]), *case[:2])

    def over_arrays(*args: Array) -> Array:
        table = np.stack(np.broadcast_arrays(*args), -1).astype(float)
        cases, place = np.unique(table.reshape(-1, len(args)), return_inverse=True, axis=0)
        valid = _valid(plan, Policy(*cases.T[2:end]), cases[:, 0]) & (cases[:, 1] >= 0)
        results = np.full(len(cases), np.nan)
        # Each simulation is asked for all its ages in turn, while it is kept.
        for at in np.lexsort(cases.T):
            results[at] = one(cases[at].tolist()) if valid[at] else np.nan
        return results[place].reshape(table.shape[:-1])

    over_arrays.fixed = "simulated_fleet"  # type: ignore[attr-defined]
    return opaque(over_arrays)


def _read(fleet: Fleet, read: Callable[..., float], age: Array, extra: Array) -> Array:
    if not isinstance(fleet, Fleet):
        raise InputError("the first argument must be the result of simulated_fleet(…).")
    age, extra = (value if isinstance(value, Node) else np.asarray(value, float) for value in (age, extra))
    valid = _valid(fleet.plan, fleet.policy, age) & (extra >= 0)
    return require(valid, _reader(fleet.plan, read)(age, extra, *fleet.policy, *fleet.arguments))


def _strength(fleet: Fleet, age: Array, ship: Array, so_far: Array, hogging: int) -> Array:
    """Straight lines between the ranked strengths. They are not random, so sampling `ship` is cheap."""
    ship = ship if isinstance(ship, Node) else np.asarray(ship, float)
    first = (2 * (so_far != 0) + hogging) * len(_SCORES)
    knots = [_read(fleet, _strength_at, age, first + at) for at in range(len(_SCORES))]

    def curve(score: Array) -> Array:
        total = knots[0]
        for (low, weaker), (high, stronger) in itertools.pairwise(zip(_SCORES, knots, strict=True)):
            total = total + (stronger - weaker) / (high - low) * (np.clip(score, low, high) - low)
        return total

    return monotone(curve, ship) if isinstance(ship, Node) and ship.symbols else curve(ship)


def sagging_strength(fleet: Fleet, age: Array, ship: Array, *, so_far: Array = 0) -> Array:
    """Collapse moment in sagging of one ship of a `simulated_fleet`, ranked by strength at that age.

    `ship` is a standard normal variable: 0 is the median ship, and -2.33 the weakest in a hundred. At the
    age of a survey this is the strength on arrival; `so_far=1` gives the lowest up to that age.

    Units: years; gives MN·m.
    Range: age >= 0, not random. A history rarer than one in `ships` is not seen.
    Source: Smith's method, with cracks by Bai (2006), eq. 4.14 and 4.18.
    """
    return _strength(fleet, age, ship, so_far, 0)


def hogging_strength(fleet: Fleet, age: Array, ship: Array, *, so_far: Array = 0) -> Array:
    """Collapse moment in hogging of one ship of a `simulated_fleet`, as for `sagging_strength`.

    Units: years; gives MN·m.
    Range: as for `sagging_strength`.
    Source: as for `sagging_strength`.
    """
    return _strength(fleet, age, ship, so_far, 1)


def renewed_steel(fleet: Fleet, age: Array, *, discount: Array = 0) -> Array:
    """Expected steel renewed in a `simulated_fleet` before an age, for each metre of a ship's length.

    With a `discount`, each tonne counts at its present value: times a price, this is the discounted cost.

    Units: years, and discount as a share of 1 a year; gives t/m.
    Range: age and discount >= 0, not random.
    Source: Bai (2006), section 8.1.
    """
    return _read(fleet, _steel, age, discount)


def repaired_cracks(fleet: Fleet, age: Array, *, discount: Array = 0) -> Array:
    """Expected number of cracks repaired in one frame of a `simulated_fleet` before an age.

    Cracks in steel that is renewed anyway are not counted. `discount` is as for `renewed_steel`.

    Units: years, and discount as a share of 1 a year.
    Range: age and discount >= 0, not random.
    Source: Bai (2006), section 8.2.
    """
    return _read(fleet, _cracks, age, discount)
