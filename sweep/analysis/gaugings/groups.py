"""Gaugings by kind of structure: each group's curves, scatter and forecast."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.analysis.gaugings import scatter
from sweep.analysis.gaugings.curves import CURVES, FittedModel, is_one_survey, obstacle, ranked
from sweep.analysis.gaugings.forecast import Forecast, forecast
from sweep.analysis.gaugings.readings import FEWEST, Gaugings
from sweep.errors import InputError

LISTED = 12
"""Names or readings in a note."""


@dataclass(frozen=True)
class Group:
    """The gaugings of one kind of structure. `mean` is their mean wastage at the last of their `ages`."""

    name: str
    gaugings: int
    ages: tuple[float, float]
    mean: float
    chosen: str
    models: list[FittedModel]
    forecast: Forecast

    @property
    def model(self) -> FittedModel:
        return next(fitted for fitted in self.models if fitted.model == self.chosen)


def split(data: Gaugings, labels: np.ndarray, notes: list[str]) -> tuple[dict[str, np.ndarray], bool]:
    """The readings of each group that is large enough; and whether they had to be pooled instead."""
    parts = {name: labels == name for name in dict.fromkeys(labels.tolist())}
    small = [name for name, chosen in parts.items() if chosen.sum() < FEWEST or not data.age[chosen].any()]
    if len(small) == len(parts):
        notes.append(f"No group has {FEWEST} gaugings, so all are fitted together.")
        return {"all": np.ones(len(data), bool)}, True
    if small:
        notes.append(f"No curve is fitted to groups of fewer than {FEWEST} gaugings: {some(small)}.")
    return {name: chosen for name, chosen in parts.items() if name not in small}, False


def find_strays(data: Gaugings, parts: dict[str, np.ndarray], error: float | None) -> np.ndarray:
    groups = [data.where(chosen) for chosen in parts.values()]
    means = [ranked(group, ["linear"])[0].mean(group.age) for group in groups]
    if error is None:
        samples = [(group.wastage, mean) for group, mean in zip(groups, means, strict=True)]
        error = scatter.gauge_error(samples, data.millimetre)
    flags = np.zeros(len(data), int)
    for chosen, group, mean in zip(parts.values(), groups, means, strict=True):
        if len(group) > FEWEST:
            flags[chosen] = scatter.strays(group, mean, error)
    return flags


def fit_groups(
    parts: dict[str, Gaugings], model: str | None, error: float | None, age: float, notes: list[str]
) -> tuple[list[Group], float]:
    fits, left_out = {}, []
    for name, data in parts.items():
        obstacles = {curve: obstacle(CURVES[curve], data) for curve in CURVES}
        if model is not None and obstacles[model]:
            where = f" for {name}" * (len(parts) > 1)
            raise InputError(f"{model} cannot be used{where}: {obstacles[model]}. Choose another.")
        fits[name] = ranked(data, [curve for curve, reason in obstacles.items() if not reason])
        left_out += [
            f"Left out, as {reason}: {', '.join(curve for curve in obstacles if obstacles[curve] == reason)}."
            for reason in filter(None, obstacles.values())
            if not is_one_survey(data)
        ]
    notes += dict.fromkeys(left_out)
    samples = {name: (data.wastage, fits[name][0].mean(data.age)) for name, data in parts.items()}
    if error is None:
        error = scatter.gauge_error(list(samples.values()), next(iter(parts.values())).millimetre)
    groups = []
    for name, data in parts.items():
        noise = scatter.error_share(samples[name], error) * min(one.rms_error for one in fits[name]) ** 2
        models = [replace(one, cov=_without(one.cov, noise / (one.rms_error**2 or 1))) for one in fits[name]]
        chosen = next(one for one in models if model in (None, one.model))
        ages = float(data.age.min()), float(data.age.max())
        mean = float(data.wastage[data.age > ages[1] - 1].mean())
        ahead = forecast(data, models, chosen, error, age)
        groups.append(Group(name, len(data), ages, mean, chosen.model, models, ahead))
        if is_one_survey(data):
            life = chosen.parameters["coating_life"]
            note = (
                f"One survey cannot tell a curve: a line after a coating life of {life:g} years is assumed."
            )
            notes += [note] * (note not in notes)
    return groups, error


def _without(cov: float, share: float) -> float:
    """A CoV without a share of its variance. A group that has lost nothing has none."""
    return cov * math.sqrt(1 - share) if math.isfinite(cov) else 0.0


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:LISTED]) + ", …" * (len(names) > LISTED)
