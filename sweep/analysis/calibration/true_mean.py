"""A second opinion on the redesigned fleet: its true weighted mean beta, with the error of that estimate.

The mean by the study's own method is known exactly, so only the method's error is sampled. Ships are drawn
in proportion to their weights.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.redesigned_study import adopting
from sweep.analysis.crosscheck import second_opinion
from sweep.engine.solving.evaluate import evaluate_cases
from sweep.study.building.assembly import rebuild

_CHECK_COV = 0.01  # the ships share their samples, so the mean is as noisy as one ship: 0.003 in beta
_DRAWN = 30
_WORST = 5


def check_redesigned(
    fleet: Fleet, factors: Mapping[str, float], beta: np.ndarray, progress: Callable[[int, int], None] | None
) -> dict[str, Any]:
    """A `Crosscheck` as a dict, whose means stand for the whole fleet, with the further key `fleet`."""
    own, by_state = fleet.ship_beta(beta), fleet.by_state(beta)
    share, drawn = _draw(np.where(np.isfinite(own), fleet.weight, 0))
    ships = np.union1d(np.flatnonzero(share), np.argsort(own, kind="stable")[:_WORST])
    ships = np.union1d(ships, by_state.argmin(0))
    study = rebuild(adopting(fleet, factors), None)
    study = dataclasses.replace(study, analysis=dataclasses.replace(study.analysis, keep=()))
    cases = fleet.cases(ships)
    cases = cases.reshape(len(ships) * cases.shape[1], len(study.axes))
    results = evaluate_cases(study, cases)
    states = [list(study.limit_states).index(name) for name in fleet.states]
    each = results["beta"][:, states].reshape(len(ships), -1, len(states))
    lowest = np.arange(len(ships))[:, None] * each.shape[1] + each.argmin(1)  # by ship and limit state
    taken = np.unique(lowest)
    stored = {name: values[taken][:, states] for name, values in results.items()}
    # No case is marked as drawn, since a plain mean of them would stand for nothing.
    unmarked = np.zeros(len(taken), bool)
    checked = second_opinion(
        study, fleet.states, cases[taken], stored, unmarked, target_cov=_CHECK_COV, progress=progress
    )

    rows = {(*(row[axis.name] for axis in study.axes), row["limit_state"]): row for row in checked.rows}

    def column(name: str) -> np.ndarray:
        def labels(case: int) -> list[Any]:
            return [axis.labels[[at]].tolist()[0] for axis, at in zip(study.axes, cases[case], strict=True)]

        pairs = (zip(of_ship, fleet.states, strict=True) for of_ship in lowest)
        return np.array([[rows[(*labels(case), state)][name] for case, state in pair] for pair in pairs])

    error, noise = column("beta_error"), column("beta_noise")
    sample = (share[ships], drawn[ships])
    for at, state in enumerate(fleet.states):
        checked.limit_states[state] |= _estimate(
            fleet, by_state[:, at], by_state[ships, at] - error[:, at], noise[:, at], ships, *sample
        )
    # The error may make another limit state govern.
    margin = fleet.by_state(beta - fleet.target)[ships] - np.nan_to_num(error)
    governing = np.arange(len(ships)), margin.argmin(1)
    whole = _estimate(fleet, own, (by_state[ships] - error)[governing], noise[governing], ships, *sample)
    whole["ships"] = len(ships)
    notes = [*checked.notes, *_verdict(fleet, whole, fleet.mean((beta - fleet.target).min(1)))]
    return {**dataclasses.replace(checked, notes=notes).to_dict(), "fleet": whole}


def _draw(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of the fleet that each ship stands for, and which were drawn by chance.

    A ship too heavy to be left to chance stands for itself.
    """
    weight = weight / (weight.sum() or 1)
    sure = np.zeros(len(weight), bool)
    while (heavy := ~sure & (weight > 0) & (weight * (_DRAWN - sure.sum()) >= weight[~sure].sum())).any():
        sure |= heavy
    share, rest = np.where(sure, weight, 0), np.where(sure, 0, weight)
    if rest.any():
        random, count = np.random.default_rng(0), max(_DRAWN - int(sure.sum()), 2)
        order = random.permutation(len(weight))
        edges = np.cumsum(rest[order])
        marks = (random.random() + np.arange(count)) * edges[-1] / count
        np.add.at(share, order[np.searchsorted(edges, marks)], edges[-1] / count)
    return share, (share > 0) & ~sure


def _estimate(
    fleet: Fleet,
    beta: np.ndarray,
    true: np.ndarray,
    noise: np.ndarray,
    ships: np.ndarray,
    share: np.ndarray,
    drawn: np.ndarray,
) -> dict[str, float]:
    """`beta` is of the whole fleet; the rest is of `ships`."""
    error = beta[ships] - true
    known = np.isfinite(error)
    share, drawn = np.where(known, share, 0), drawn & known
    share = share / (share.sum() or math.nan)
    bias = float(share @ np.where(known, error, 0))
    scatter = share[drawn].sum() * error[drawn].std(ddof=1) / drawn.sum() ** 0.5 if drawn.sum() > 1 else 0
    mean = fleet.mean(beta)
    return {
        "mean_beta": mean,
        "mean_beta_auto": mean - bias,
        "mean_error": bias,
        # The ships share their random numbers, so their noise does not average out.
        "standard_error": math.hypot(scatter, share @ np.where(known, noise, 0)),
        "lowest_beta": float(beta.min()),
        # Some ship lies at or below the mean, even if none of those checked does.
        "lowest_beta_auto": float(np.fmin.reduce([*true, mean - bias])),
    }


def _verdict(fleet: Fleet, whole: Mapping[str, float], margin: float) -> list[str]:
    if math.isnan(whole["mean_error"]):
        return []
    text = (
        f"The fleet's {'weighted ' * bool(np.ptp(fleet.weight))}mean beta of {whole['mean_beta']:.3f} is "
        f"truly about {whole['mean_beta_auto']:.3f}, with a standard error of {whole['standard_error']:.3f}"
    )
    short = whole["mean_error"] - margin
    return [f"{text}: {short:.3f} below the target." if short > 2 * whole["standard_error"] else f"{text}."]
