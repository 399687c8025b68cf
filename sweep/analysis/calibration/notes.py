"""What a reader must know before trusting fitted factors."""

from __future__ import annotations

from typing import Any

import numpy as np

from sweep.analysis.calibration.factor_fit import Fit
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.readers import read_elsewhere
from sweep.analysis.calibration.rule import Rule
from sweep.analysis.calibration.search import Redesign, Search
from sweep.formula.derivative import gradient
from sweep.formula.graph import substitute

# Singular values of the fleet's response to the factors, each factor's response scaled to length 1.
_DEGENERATE = 1e-6
_CLOSE = 0.1
_IDLE = 1e-3  # a slope of beta over the design's logarithm that is as good as none
_FAR = 1.0  # a mean miss in beta of a factor of 30 or more in pf: no calibration at all
_LOW_TARGET = 1.0  # one ship in six fails


def on_bounds(rule: Rule, factors: np.ndarray) -> dict[str, str]:
    ends = {"lower": rule.low, "upper": rule.high}
    return {
        name: end
        for at, name in enumerate(rule.free)
        for end, bound in ends.items()
        if factors[at] == bound[at]
    }


def trade_offs(fit: Fit, factors: np.ndarray) -> list[dict[str, Any]]:
    """Joint changes of the factors that the ships hardly feel, and the root-mean-square change of beta."""
    response = np.sqrt(fit.weight / fit.weight.sum())[:, None] * fit.jacobian(factors)
    lengths = np.linalg.norm(response, axis=0)
    felt = lengths * np.maximum(np.abs(factors), 0.1) > 1e-4
    names = np.array(fit.rule.free)
    found = [{"change": {str(name): 0.1}, "beta_change": 0.0, "degenerate": True} for name in names[~felt]]
    scaled = response[:, felt] / lengths[felt]
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    for size, vector in zip(np.sqrt(np.maximum(values, 0)), vectors.T, strict=True):
        if size < _CLOSE:
            change = vector / lengths[felt]
            involved = np.abs(vector) > 0.01
            scale = 0.1 / change[involved][np.abs(change[involved]).argmax()]
            found.append(
                {
                    "change": dict(
                        zip(names[felt][involved].tolist(), (scale * change[involved]).tolist(), strict=True)
                    ),
                    "beta_change": 0.0 if size < _DEGENERATE else float(abs(scale) * size),
                    "degenerate": bool(size < _DEGENERATE),
                }
            )
    return found


def describe_trade_off(trade_off: dict[str, Any]) -> str:
    names = list(trade_off["change"])
    if len(names) == 1:
        return f"{names[0]} has no effect on these ships near this value, which is thus arbitrary."
    changes = _listed([f"{name} by {change:+.3f}" for name, change in trade_off["change"].items()])
    if trade_off["degenerate"]:
        return (
            f"The fit is degenerate: these ships cannot tell {_listed(names)} apart. Changing {changes} "
            "leaves every beta as it is, so these values are one choice of many. "
            f"Fix one, such as {names[-1]} at 1."
        )
    return (
        f"{_listed(names)} trade off closely: changing {changes} moves beta by only "
        f"{trade_off['beta_change']:.2g} (root mean square). Adopt them together, not one by one."
    )


def misses_by_far(search: Search, fitted: Redesign) -> float | None:
    """The mean beta less its target, if a fit to that target ended nowhere near it."""
    misses = (fitted.beta - search.fleet.target).min(1)
    miss = search.fleet.mean(misses)
    # Some objectives leave the mean well above the target, but none leaves every ship there.
    far = not miss >= -_FAR or misses.min() > _FAR
    return miss if far and search.rule.free and search.objective != "cost" else None


def like_a_margin(search: Search) -> list[str]:
    """A warning for a rule such as capacity - load or load / capacity, which tests a design and gives none.

    A rule may scale the present design or add to it. It does not fall as that grows, nor take a load from it.
    """
    fleet, name = search.fleet, search.fleet.spec.design
    if name not in search.open_rule.symbols:
        return []
    rule = substitute([search.open_rule], search.rule.values(search.rule.within(0.5)))[0]
    value, slope = (fleet.evaluate(node, fleet.design) for node in (rule, *gradient(rule, [name])))
    if not ((slope < 0) | (value - slope * fleet.design < -0.05 * np.abs(slope * fleet.design))).all():
        return []
    return [
        f"The rule reads {name} itself, as a margin or a usage factor would, but its value is taken for the "
        f"new {name}. Write the {name} at which the check is just met."
    ]


def sizes_another_state(fleet: Fleet) -> list[str]:
    """A warning where hogging, say, is fitted by the design for sagging, while its own keeps its factors."""
    meant, others = fleet.spec.limit_state, read_elsewhere(fleet.study)
    if meant is None or fleet.states == [meant] or not others:
        return []
    return [
        f"These are not the factors for {', '.join(name for name in fleet.states if name != meant)}: the "
        f"rule sizes {fleet.spec.design}, which the study calibrates for {meant}. For another requirement, "
        f"such as {next(iter(others))}, give the study that design and its rule."
    ]


def shortcomings(search: Search, fitted: Redesign, below: int) -> list[str]:
    """Why the factors may not be the ones asked for."""
    fleet, design, notes = search.fleet, search.fleet.spec.design, []
    if (miss := misses_by_far(search, fitted)) is not None:
        notes.append(
            f"These factors do not meet the target: on average beta ends {abs(miss):.2f} "
            f"{'above' if miss > 0 else 'below'} it. Check the rule, its units and the factors' bounds."
        )
    if fleet.target.max() < _LOW_TARGET and search.objective != "cost":
        notes.append(f"A target beta of {fleet.target.max():.3g} lets more than one ship in six fail.")
    if not search.settled and search.blocked is not None:
        notes.append(
            "The fit stopped short of its best factors, which leave no answer for "
            f"{fleet.name(search.blocked)}. "
            f"Check any min and max of {design}, or leave them out."
        )
    elif not search.settled:
        notes.append(f"The fit had not settled after {search.sweeps} sweeps, so better factors may exist.")
    if search.objective == "material" and below and search.rule.free:
        notes.append("No factors within the bounds bring every ship to the target. These come nearest.")
    if (infinite := np.flatnonzero(np.isinf(fitted.beta.min(1)))).size:
        notes.append(f"Left out of the fit and the means, for an infinite beta: {fleet.name(infinite)}.")
    notes += fleet.tally.notes("")
    if fitted.doubtful:
        notes.append(
            f"{fitted.doubtful:,} results of the redesigned fleet are doubtful, and are used as they stand."
        )
    return notes


def remarks(search: Search, fitted: Redesign) -> list[str]:
    """How the study was read."""
    fleet, design, notes = search.fleet, search.fleet.spec.design, []
    alike = not np.ptp(fleet.target.reshape(fleet.ships, -1, len(fleet.states)), axis=2).any()
    if len(fleet.states) > 1:
        notes.append(
            f"Each ship counts with its lowest beta among the limit states {', '.join(fleet.states)}."
            if alike
            else f"Each ship counts with whichever of {', '.join(fleet.states)} is furthest below its target."
        )
    if names := [name for name in fleet.study.limit_states if name not in fleet.states]:
        notes.append(
            f"Limit states that this calibration leaves out: {', '.join(names)}. The new {design} is not "
            "checked against them."
        )
    for reader, factors in read_elsewhere(fleet.study).items():
        notes.append(
            f"The new factors size only {design}: {reader} keeps the study's own {', '.join(factors)}."
        )
    slope = np.abs(search.curves.slope)[np.arange(fleet.ships), (fitted.beta - fleet.target).argmin(1)]
    if search.rule.free and (idle := int((slope < _IDLE).sum())):
        notes.append(
            f"For {idle:,} of {fleet.ships:,} ships, beta no longer follows {design}: some other "
            "requirement sizes them, or the design cannot help."
        )
    if np.ptp(fleet.target):
        notes.append(
            f"The target varies from {fleet.target.min():.4g} to {fleet.target.max():.4g}; its mean is shown."
        )
    if (fitted.design != fitted.design[:, :1]).any():
        notes.append(f"The rule reads an axis of worst_over, so each of its labels gets its own {design}.")
    return notes


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}"
