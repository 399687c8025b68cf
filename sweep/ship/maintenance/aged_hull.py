"""A hull in service, whose members corrode at random and are renewed. It is quick enough for whole fleets."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, Node, require
from sweep.ship.arrays import TINY, Columns, as_array
from sweep.ship.maintenance.care import cared_coating_life
from sweep.ship.maintenance.hull import STATISTICS
from sweep.ship.maintenance.member_history import Group, mean_renewals, mean_wastage
from sweep.ship.sections.rows import PARTS, STEEL_DENSITY, Elastic
from sweep.ship.sections.section import Section, as_section

__all__ = ["aged_section", "expected_steel"]

# The severities at which the hull is worked out. Between them stand logistic steps, which are smooth for
# FORM, and level off beyond the last where a polynomial would run away.
_SEVERITIES = np.arange(-2.5, 5.1, 1.25)
_MEDIAN = 2  # the place of severity 0
_STEP_WIDTH = 1.0
_STRONGER = 1.15  # the yield factor of a second solution; mean yield stress is about 1.1 of the nominal


def _steps(severity: Array) -> list[Array]:
    middles = (_SEVERITIES[1:] + _SEVERITIES[:-1]) / 2
    return [1 / (1 + np.exp((middle - severity) / _STEP_WIDTH)) for middle in middles.tolist()]


_TO_HEIGHTS = np.linalg.inv(np.diff(np.transpose(_steps(_SEVERITIES)), axis=0))


def _between(values: Sequence[Array], severity: Array) -> Array:
    """The curve through the values at `_SEVERITIES`."""
    rises = [later - earlier for earlier, later in zip(values, values[1:], strict=False)]
    heights = [sum(x * rise for x, rise in zip(row, rises, strict=True)) for row in _TO_HEIGHTS.tolist()]
    steps = zip(heights, _steps(severity), _steps(0.0), strict=True)
    return values[_MEDIAN] + sum(height * (step - at_zero) for height, step, at_zero in steps)


@dataclass(frozen=True, eq=False)
class AgedSection(Section):
    """`states` holds the section at each of `_SEVERITIES`, and `histories` each row's statistics."""

    states: tuple[Section, ...]
    severity: Array
    age: Array
    histories: tuple[Group, ...]

    @functools.cached_property
    def elastic(self) -> Elastic:
        curves = zip(*(state.elastic for state in self.states), strict=True)
        return Elastic(*(_between(values, self.severity) for values in curves))

    def strength(self, solve: Callable[[Section, Array], Array], yield_factor: Array) -> Array:
        """Between the states' own strengths, and as a power of the yield factor."""
        moments = [solve(state, 1.0) for state in self.states]
        gain = (solve(self.states[_MEDIAN], _STRONGER) + TINY) / (moments[_MEDIAN] + TINY)
        factor = require(yield_factor > 0, yield_factor ** (np.log(gain) / np.log(_STRONGER)))
        return _between(moments, self.severity) * factor


def _limits(section: Section, wastage_limit: Array | None) -> list[Array]:
    if wastage_limit is None:
        if "corrosion_addition" not in section:
            raise InputError(
                "the section has no column corrosion_addition, at which to renew its members. Add it, or "
                "give wastage_limit=0.25, say, as a share of each member's thinnest part."
            )
        return section.column("corrosion_addition")
    rows = zip(*(section.column(thickness) for _, thickness in PARTS), strict=True)
    thinnest = [functools.reduce(np.minimum, (np.where(t > 0, t, np.inf) for t in row)) for row in rows]
    return [wastage_limit * thickness for thickness in thinnest]


def _identity(group: Group) -> tuple[Any, ...]:
    return tuple(id(x) if isinstance(x, Node) else np.asarray(x, float).tobytes() for x in group)


def aged_section(
    section: Section | Columns,
    age: Array,
    severity: Array = 0,
    *,
    survey_interval: Array = 5,
    wastage_limit: Array | None = None,
    recoat_interval: Array = np.inf,
    care: Array = 0,
    correlation: Array = 0.25,
) -> Section:
    """A section at an age, whose members corrode under random coating lives and rates, and are renewed.

    Each member's life and rate are lognormal, by its class or its row's own statistics. A share `correlation`
    of their variance is common to the ship: that is `severity`, a standard normal variable, 0 for the median
    ship and 2.33 for the worst in a hundred. The rest averages out over the many members of a row, which
    loses their mean wastage. Each survey renews the members that are past their corrosion addition, or past
    the share `wastage_limit` of their thinnest part. `care`, from -1 to 1, moves the coating life by a
    deviation, and not the rate. At the age of a survey, the section is that on arrival.

    Pass the result to `ultimate_sagging`, `deck_modulus` and the like. They solve it at seven severities and
    two yield factors, and interpolate, which keeps a limit state smooth and compiled. That is within
    1.5% of Smith's method under surveys. With none, members corrode through and it errs by up to 10%:
    `corroded_section(aged, 0)` gives the section uninterpolated.

    Units: age, survey_interval and recoat_interval in year.
    Range: only severity may be random, and beyond -2.5 to 5 its effect levels off; at most 200 surveys.
    Source: the statistics of SSC-427, Tables 4.16 and 4.17; the surveys of Bai (2006), section 8.1.
    """
    before, age, severity = as_section(section), as_array(age), as_array(severity)
    columns = [
        before.column(name) if name in before else look_up(before.column(classes)).tolist()
        for name, (classes, look_up) in STATISTICS.items()
    ]
    policy = [as_array(value) for value in (survey_interval, recoat_interval, correlation)]
    rows = [
        Group(rate, rate_cov, cared_coating_life(life, life_cov, care), life_cov, limit, *policy)
        for rate, rate_cov, life, life_cov, limit in zip(
            *columns, _limits(before, as_array(wastage_limit)), strict=True
        )
    ]
    losses = {}
    for key, group in {_identity(group): group for group in rows}.items():
        valid = group.is_valid(age)
        known = [require(valid, mean_wastage(age, 0.0, *group[:-1], at)) for at in _SEVERITIES.tolist()]
        losses[key] = [*known, _between(known, severity)]
    *states, own = (before.less(each) for each in zip(*(losses[_identity(row)] for row in rows), strict=True))
    return AgedSection(own.members, own.groups, tuple(states), severity, age, tuple(rows))


def expected_steel(section: Section, *, discount: Array = 0) -> Array:
    """Expected steel renewed in an `aged_section` before its age, for each metre of a ship's length.

    It is the mean over ships of every severity. With a `discount`, each tonne counts at its present value.

    Units: discount as a share of 1 a year; gives t/m.
    Range: discount >= 0.
    Source: `expected_renewals` of each row, times its weight.
    """
    if not isinstance(section, AgedSection):
        raise InputError("the first argument must be the result of aged_section(…).")
    discount, total = as_array(discount), 0.0
    parts = [
        zip(section.column(breadth), section.column(thickness), strict=True) for breadth, thickness in PARTS
    ]
    for group, count, *sizes in zip(section.histories, section.column("count"), *parts, strict=True):
        renewals = mean_renewals(section.age, discount, *group._replace(correlation=0.0))
        total = total + renewals * 2e-6 * count * sum(breadth * thickness for breadth, thickness in sizes)
    return require(discount >= 0, STEEL_DENSITY * total)
