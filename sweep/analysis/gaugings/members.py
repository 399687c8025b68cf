"""A survey updates a ship: each member's corrosion rate, from its class's statistics and its own gaugings."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from sweep import ship
from sweep.analysis.gaugings.readings import Gaugings
from sweep.ship.sections.table import REGIONS, UNITS, Members
from sweep.study.reading.bundled import bundled_tables
from sweep.tables.headers import fold
from sweep.tables.reader import read_table
from sweep.tables.sheets import text_of

if TYPE_CHECKING:
    import pandas as pd

# A class's CoV of 0.04 is one source's scatter, and no reason to disbelieve a ship's own survey.
_LEAST_PRIOR_COV = 0.5
# The CoV between the plates of a member until its readings tell, and how many readings that guess is worth.
_LOCAL_COV, _LOCAL_WEIGHT = 0.5, 4.0
_SHARED_ERROR = 0.1  # mm: a batch of plates rolled thick or thin, which no number of readings averages out
_RATES = np.linspace(-7, 7, 2801)  # deviations of the prior
_LIVES = ndtri((np.arange(101) + 0.5) / 101)
_GENERAL = re.compile(r"(^|_)(plating|plates?|shell|strakes?|main|upper|strength|all)(?=_|$)")


@dataclass(frozen=True)
class Member:
    """Rates are in mm a year. `rate_cov` is for one of its plates, and `mean_cov` for their mean alone."""

    name: str
    gaugings: int
    prior_mean: float
    prior_cov: float
    rate_mean: float
    rate_cov: float
    mean_cov: float | None


class Section:
    def __init__(self, source: str | os.PathLike[str] | pd.DataFrame) -> None:
        if isinstance(source, str) and not os.path.exists(source):
            source = bundled_tables().get(source, source)
        self.table = read_table(
            source, expected=(*UNITS, "count", "corrosion_class", "coating_class"), log=False
        )
        self._members = members = Members(self.table)
        self.names = self.table.labels(self.table.contents[0].heading)
        self._priors = np.transpose(
            [
                members.or_by_class("rate_mean", "corrosion_class", ship.corrosion_rate_mean),
                members.or_by_class("rate_cov", "corrosion_class", ship.corrosion_rate_cov),
                members.or_by_class("coating_mean", "coating_class", ship.coating_life_mean),
                members.or_by_class("coating_cov", "coating_class", ship.coating_life_cov),
            ]
        )
        regions = (
            members.words("region") if "region" in members else [REGIONS[at] for at in members.regions()]
        )
        # Each member answers to its name, to that without its number, and to its region.
        self._keys = [
            (fold(name), re.sub(r"(_\d+[a-z]?)+$", "", fold(name)), region)
            for name, region in zip(self.names, regions, strict=True)
        ]

    def places(self, words: Mapping[str, Sequence[str]]) -> list[str]:
        """For each row of a survey, the narrowest name of members that one of its words gives, or ""."""
        found = {label: self._place(label) for labels in words.values() for label in set(labels)}
        return [min(found[label] for label in labels)[1] for labels in zip(*words.values(), strict=True)]

    def _place(self, label: str) -> tuple[int, str]:
        whole = fold(label)
        forms = whole, re.sub(r"_(plating|plates?)$", "", whole), _GENERAL.sub("", whole).strip("_")
        for depth, keys in enumerate(zip(*self._keys, strict=True)):
            for form in forms:
                if form and form in keys:
                    return depth, form
        spaced = f"_{whole}_".replace("_inner_bottom_", "_inner-bottom_")
        named = {key[2] for key in self._keys if f"_{key[2].replace('_', '-')}_" in spaced}
        return (3, named.pop()) if len(named) == 1 else (4, "")

    def updated(self, data: Gaugings, places: np.ndarray, error: float) -> list[Member]:
        """A member takes its own readings; failing those, the ones of its kind or region."""
        members = []
        for name, keys, prior in zip(self.names, self._keys, self._priors.tolist(), strict=True):
            mean, cov = prior[:2]
            own = next((data.where(places == key) for key in keys if key and key in places), None)
            if own is None or not (own.age > 0).any():
                members.append(Member(name, 0, mean, cov, mean, cov, None))
                continue
            found = posterior(own.age, own.wastage / data.millimetre, error / data.millimetre, *prior)
            members.append(Member(name, len(own), mean, cov, *found))
        return members

    def text(self, members: Sequence[Member]) -> str:
        """The table as CSV, with each member's rate_mean and rate_cov."""
        replaced = [column for name in ("rate_mean", "rate_cov") for column in self.table.matches(name)]
        columns = []
        for position, column in enumerate(self.table.contents):
            if any(column is other for other in replaced):
                continue
            values, faults = self.table.read(column.heading)
            as_text = not position or any(fault.cell for fault in faults)
            cells = column.cells if as_text else ["" if math.isnan(v) else v for v in values.tolist()]
            units = None if column.inherited and fold(column.heading) not in UNITS else column.units
            columns.append([f"{column.heading} ({units})" if units else column.heading, *map(text_of, cells)])
        columns.append(["rate_mean (mm/year)", *(f"{member.rate_mean:.4g}" for member in members)])
        columns.append(["rate_cov", *(f"{member.rate_cov:.3g}" for member in members)])
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
        return text.getvalue()


def posterior(
    age: np.ndarray, wastage: np.ndarray, error: float, mean: float, cov: float, life: float, life_cov: float
) -> tuple[float, float, float]:
    """The mean rate, the CoV of one plate's rate, and that of the mean, by Bayes's rule on a grid. In mm.

    Wastage is the rate times the years since the coating failed. Both are lognormal, and the coating's life
    is integrated out. The mean of each survey's readings is taken as normal about that wastage.
    """
    _, survey, counts = np.unique(np.round(age), return_inverse=True, return_counts=True)
    ages, means = np.bincount(survey, age) / counts, np.bincount(survey, wastage) / counts
    local = _local_variance(means, np.bincount(survey, (wastage - means[survey]) ** 2), counts - 1, error)
    rates = ship.lognormal_quantile(max(mean, 1e-3), max(cov, _LEAST_PRIOR_COV), _RATES)
    lives = ship.lognormal_quantile(life, life_cov, _LIVES)
    cost = np.broadcast_to(_RATES[:, None] ** 2, (len(rates), len(lives)))
    for at, seen, count in zip(ages, means, counts, strict=True):
        expected = rates[:, None] * np.maximum(at - lives, 0)
        variance = (error**2 + local * expected**2) / count + _SHARED_ERROR**2
        cost = cost + (seen - expected) ** 2 / variance + np.log(variance)
    weights = np.exp((cost.min() - cost) / 2).sum(1)
    rate = float(np.average(rates, weights=weights))
    unsure = float(np.average((rates / rate - 1) ** 2, weights=weights))
    total = math.sqrt((1 + unsure) * (1 + local) - 1)
    # The class's CoV holds the scatter between plates already, so a survey that tells nothing leaves it.
    return rate, min(total, max(cov, math.sqrt(local), math.sqrt(unsure))), math.sqrt(unsure)


def _local_variance(means: np.ndarray, squares: np.ndarray, freedom: np.ndarray, error: float) -> float:
    """The squared CoV between plates, less the gauge's error. A survey counts as far as it shows wastage."""
    guess, level = _LOCAL_COV**2, np.maximum(means, 1e-6) ** 2
    weights = (guess * level / (error**2 + guess * level)) ** 2
    excess = (squares - freedom * error**2) / level
    return max(float((weights @ excess + _LOCAL_WEIGHT * guess) / (weights @ freedom + _LOCAL_WEIGHT)), 0.0)
